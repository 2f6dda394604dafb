import re

import jax
import numpy as np
import pytest
from stationary_tools import LINE

import jaxnlse as nl
from jaxnlse._simulation.arguments import choose
from jaxnlse._simulation.checks.cliffs import WallWatch

BOX = nl.Box((0, 1), 1.5, nt=384, nx=2)
OUTSIDE = abs(BOX.t) >= 0.502
JUMPS = "the potential jumps between two points"


def gas(potential, nonlinearity=-10.0):
    return nl.Generalized(nonlinearity=nonlinearity, potential=potential)


@pytest.mark.thorough
class TestGroundStates:
    @pytest.mark.parametrize("height", [1e8, 1e9])
    def test_a_hard_wall_is_named_with_what_it_costs(self, height):
        empty = gas(lambda t: height * (abs(t) >= 0.502), 0.0)
        with pytest.warns(nl.ResolutionWarning, match=JUMPS) as caught:
            state = nl.ground_state(empty, BOX, particles=1)
        said = float(re.search(r"about (\S+)", str(caught[0].message))[1])
        assert said == pytest.approx(1 - float(state.energy) / (np.pi**2 / 2 / 1.004**2), rel=0.3)

    @pytest.mark.parametrize(
        ("box", "potential"),
        [
            (BOX, lambda t: 3e4 * (1 + np.tanh((abs(t) - 0.5) / (2 * BOX.dt))) / 2),
            (BOX, lambda t: np.minimum(1e3 * (2 * t) ** 60, 1e9)),
            (LINE, lambda t: t**2 / 2 + 1e8 * (abs(t) > 10)),
            (LINE, lambda t: t**2 / 2 + 0.1 * (t > 0)),
        ],
    )
    def test_one_that_is_smooth_or_far_or_low_is_not(self, box, potential):
        assert nl.ground_state(gas(potential), box, particles=1).converged


@pytest.mark.thorough
class TestRuns:
    def test_it_is_named_before_the_run(self):
        psi0 = np.cos(np.pi * BOX.t / 1.008) * ~OUTSIDE
        with pytest.raises(nl.ResolutionWarning, match=JUMPS) as caught:
            nl.solve(psi0, BOX, equation=gas(1e8 * OUTSIDE))
        assert caught.value.partial is None

    def test_and_when_a_field_comes_near_it(self):
        with pytest.raises((nl.ResolutionWarning, nl.StepWarning), match="the potential"):
            nl.solve(np.exp(-200 * BOX.t**2), BOX, equation=gas(1e8 * OUTSIDE))

    def test_steps_that_collapse_blame_it(self):
        with pytest.raises(ValueError, match="The potential is far higher"):
            nl.solve(np.exp(-55 * BOX.t**2), BOX, equation=gas(1e13 * OUTSIDE))

    def test_but_not_if_the_field_stays_away(self):
        brief = nl.Box((0, 1e-3), 1.5, nt=384, nx=2)
        nl.solve(np.exp(-200 * BOX.t**2), brief, equation=gas(1e8 * OUTSIDE))


@pytest.mark.thorough
def test_a_traced_wall_along_the_second_axis_is_named():
    box = nl.Box((0, 1), (1, 1.5), nt=(8, 32), nx=2)
    psi0 = np.ones((8, 1)) * np.maximum(0.25 - box.t[1] ** 2, 0)
    options = {"scheme": None, "prune": 0, "dtype": None, "backend": "jax"}

    def started(height):
        choices = choose(box, equation=gas(height * (psi0 == 0)), **options)
        return WallWatch(choices.stepping, 1, True).at_the_start(choices.field(psi0, "psi0"))[0]

    with pytest.warns(nl.ResolutionWarning, match=r"potential in member \[1\] jumps"):
        jax.jit(jax.vmap(started))(np.array([1, 1e8])).block_until_ready()
