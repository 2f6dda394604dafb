import functools

import jax
import numpy as np
import pytest
from grid_tools import trap
from helpers import distance, with_warnings
from stationary_tools import cavity, cavity_soliton, condensate, messages, sech, uniform_branch

import jaxnlse as nl

BOX = nl.Box((0, 1), 16, nt=96, nx=2)
T = BOX.t


def double_well(g, tilt):
    return condensate(-g, potential=trap(T) + 3 * np.exp(-(T**2)) + tilt * np.sin(T * np.pi / 8))


@pytest.mark.thorough
def test_a_uniform_cavity_is_followed_round_both_folds():
    branch = uniform_branch()
    powers = abs(branch.psi[:, 0]) ** 2
    assert distance(powers * (1 + (branch.parameter - powers) ** 2), 4) < 1e-9
    turning = sorted(own.real for own in np.roots([1, -4, 0, 0, 4]) if not own.imag)[::-1]
    assert distance(branch.folds, [own + np.sqrt(4 / own - 1) for own in turning]) < 1e-9
    is_clear = ~np.isin(branch.parameter, branch.folds)
    is_middle = (turning[1] < powers) & (powers < np.minimum(turning[0], branch.parameter))
    assert np.all((branch.stable != is_middle)[is_clear])
    assert branch.complete and branch.parameter[[0, -1]].tolist() == [0, 5]


@pytest.mark.thorough
class TestBranches:
    def test_the_cavity_soliton_folds_and_comes_back_unstable(self):
        branch = nl.follow(cavity, cavity_soliton(), (6, 12))
        turn = branch.parameter.argmax()
        assert branch.folds.tolist() == pytest.approx([11.102815], abs=1e-6)
        assert branch.stable[:turn].all() and not branch.stable[turn + 1 :].any()
        assert branch.parameter[-1] == 6 and branch.residual.max() < 1e-10 and not branch.mu.any()

    def test_two_folds_within_one_step(self):
        def family(pump):
            return cavity(1.75, pump)

        state = nl.stationary_state(np.zeros(8), nl.Box((0, 1), 0.5, nt=8), family(0.1))
        branch = nl.follow(family, state, (0.1, 5), step=0.3, stability=False)
        pumps = [np.sqrt(own * (1 + (1.75 - own) ** 2)) for own in (13 / 12, 5 / 4)]
        assert distance(branch.folds, pumps) < 1e-9
        with pytest.raises(AttributeError, match="stability=False"):
            _ = branch.stable

    @pytest.mark.parametrize("tilt", [0, 1e-3, 1e-6])
    def test_it_does_not_jump_where_two_branches_nearly_cross(self, tilt):
        wells = functools.partial(double_well, tilt=tilt)
        state = nl.stationary_state(np.exp(-((abs(T) - 1.3) ** 2)), BOX, wells(0.0), particles=1)
        branch = nl.follow(wells, state, (0, 2))
        if tilt:
            assert branch.stable.all() and np.sum(T * abs(branch.psi[-1]) ** 2) * BOX.dt < -1
        else:
            (crossing,) = branch.bifurcations
            assert np.all(branch.stable == (branch.parameter < crossing)) and 0.1 < crossing < 1
            assert distance(branch.psi[-1, 1:], branch.psi[-1, :0:-1]) < 1e-9

    @pytest.mark.parametrize(("tilt", "stability"), [(0, True), (0, False), (1e-6, True)])
    def test_a_lopsided_state_meets_the_even_one_unless_a_tilt_parts_them(self, tilt, stability):
        wells = functools.partial(double_well, tilt=tilt)
        state = nl.stationary_state(np.exp(-((T - 1.3) ** 2)), BOX, wells(2.0), particles=1)
        branch = nl.follow(wells, state, (2, 0), stability=stability)
        centres = (T * abs(branch.psi) ** 2).sum(axis=1) * BOX.dt
        if tilt:
            assert len(branch.folds) == 1 and not len(branch.bifurcations)
            assert abs(centres[-1]) < 1e-3 and not branch.stable[-1]
        else:
            turn = branch.parameter.argmin()
            assert not len(branch.folds) and abs(centres[turn]) < 1e-2
            assert branch.bifurcations.tolist() == [branch.parameter[turn]]

    def test_a_pattern_meets_the_plane_wave_where_that_turns_unstable(self):
        def ring(g):
            return nl.Generalized(nonlinearity=g)

        box = nl.Box((0, 1), 2 * np.pi, nt=32)
        state = nl.stationary_state(1 + 0.6 * np.cos(box.t), box, ring(0.3), particles=2 * np.pi)
        branch = nl.follow(ring, state, (0.3, 0.1), stability=False)
        assert branch.bifurcations.tolist() == pytest.approx([1 / 4]) and not len(branch.folds)

    def test_a_soliton_that_the_grid_comes_to_push(self):
        box = nl.Box((0, 1), 40, nt=160, nx=2)
        state = nl.stationary_state(sech(box.t - 0.11), box, nl.Generalized(), particles=2)
        branch = nl.follow(lambda g: nl.Generalized(nonlinearity=g), state, (1, 1.5))
        assert distance(branch.mu, -(branch.parameter**2) / 2) < 1e-6 and branch.stable.all()
        assert branch.complete and branch.residual.max() <= 1e-10

    def test_a_mixture_on_a_plane_backward(self):
        def family(cross):
            return nl.Coupled([condensate(5)] * 2, cross=cross)

        box = nl.Box((0, 1), 12, nt=(40, 40), nx=2)
        state = nl.ground_state(family(-1.0), box, particles=[1, 1])
        branch = nl.follow(family, state, (-1, -3), step=0.5)
        alone = nl.ground_state(condensate(8), box, particles=1)
        assert distance(branch[-1].mu, alone.mu) < 1e-9 and branch.stable.all()

    def test_it_ends_where_the_state_falls_to_zero(self):
        def shifted(level):
            return nl.Generalized(potential=trap(T) + level)

        state = nl.stationary_state(np.exp(-(T**2)), BOX, shifted(0.0), mu=0)
        with pytest.warns(nl.ConvergenceWarning, match="stops at p = -0.5.*falls to zero"):
            branch = nl.follow(shifted, state, (0, -1))
        assert not branch.complete and np.all(np.diff(branch.particles) < 0) and len(branch) > 10

    def test_it_keeps_what_it_has(self):
        state = nl.ground_state(condensate(-1), BOX, particles=1)
        branch, caught = with_warnings(nl.follow, condensate, state, (-1, -40), stability=False)
        stop, grid = messages(caught)
        assert "no longer resolves" in stop and grid.startswith("ResolutionWarning")
        assert not branch.complete and -15 < branch.parameter[-1] < -5
        with pytest.warns(nl.ConvergenceWarning, match="max_points"):
            assert len(nl.follow(condensate, state, (-1, -2), max_points=3)) == 3

    @pytest.mark.parametrize(
        ("family", "span", "error", "rule"),
        [
            (condensate(-1), (-1, 1), TypeError, "must be a function"),
            (lambda p: p, (-1, 1), TypeError, "must return a Generalized"),
            (lambda p: condensate(-1), (-1, 1), ValueError, "must depend on its parameter"),
            (lambda p: condensate(float(p)), (-1, 1), TypeError, "jax.numpy"),
            (condensate, (-1, -1), ValueError, "two different numbers"),
            (condensate, (1, 2), ValueError, r"converged state of equation\(1\)"),
            (lambda p: condensate(-1, pump=p), (0, 1), ValueError, "switch on a pump"),
        ],
    )
    def test_bad_input(self, family, span, error, rule):
        with pytest.raises(error, match=rule):
            nl.follow(family, nl.ground_state(condensate(-1), BOX, particles=1), span)

    def test_it_cannot_be_traced(self):
        state = cavity_soliton()
        with pytest.raises(TypeError, match="outside jit"):
            jax.jit(lambda end: nl.follow(cavity, state, (6, end)))(7.0)
