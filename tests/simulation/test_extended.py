import numpy as np
import pytest
from helpers import assert_derivatives, distance

import jaxnlse as nl

BOX = nl.Box((0, 1), 50, nt=256, nx=3)


@pytest.mark.thorough
@pytest.mark.parametrize(
    "equation",
    [
        nl.Equation(),
        nl.Equation(alpha=0.2),
        nl.Equation(gamma=0.05),
        nl.Equation(delta=0.02),
        nl.Equation(0.75, -0.12, -0.13),
        nl.Equation(higher=[2e-3, -5e-4]),
    ],
    ids=repr,
)
def test_each_follows_its_darboux_soliton(equation):
    exact = nl.darboux(0.1 + 0.5j, BOX, equation=equation).psi
    found = nl.solve(exact[0], BOX, dx=1e-3, equation=equation, scheme="ETDRK4")
    assert distance(found.psi, exact) < 1e-7


@pytest.mark.thorough
def test_sasa_satsuma_follows_its_soliton():
    exact = nl.exact.sasa_satsuma_soliton(BOX.x[:, None], BOX.t, 1.0, 0.2)
    solution = nl.solve(exact[0], BOX, equation=nl.SasaSatsuma(0.2))
    assert solution.provenance["scheme"] == "ETDRK4"
    assert distance(solution.psi, exact) < 1e-7


def test_a_hirota_breather_at_fourth_order():
    equation = nl.Equation(alpha=0.1)
    box = nl.Box((-2, -1), nl.breather_parameters(eigenvalue=0.8j).period, nt=64, nx=2)
    exact = nl.darboux(0.8j, box, seed=nl.PlaneWave(), equation=equation).psi
    steps = [1e-3, 2e-3, 4e-3]
    errors = [
        distance(nl.solve(exact[0], box, dx=dx, equation=equation).psi, exact) for dx in steps
    ]
    assert errors[0] < 1e-7
    assert np.polyfit(np.log(steps), np.log(errors), 1)[0] == pytest.approx(4, abs=0.35)


@pytest.mark.thorough
@pytest.mark.parametrize("equation", [nl.Equation(0.1, 0.02), nl.SasaSatsuma(0.1)], ids=repr)
def test_which_invariants_are_kept(equation):
    box = nl.Box((0, 0.5), 40, nt=512, nx=3)
    psi0 = np.exp(0.3j * box.t + 0.1j * box.t**2) / np.cosh(box.t)
    errors = nl.solve(psi0, box, dx=2e-4, equation=equation).errors
    kept = [abs(error).max() < 1e-8 for error in (errors.norm, errors.momentum, errors.energy)]
    assert kept == ([True] * 3 if isinstance(equation, nl.Equation) else [True, False, False])


@pytest.mark.thorough
def test_stepper_observe_pruning_and_single_precision():
    box = nl.Box((0, 0.02), 6, nt=32, nx=3, n_periods=2)
    psi0 = 1 + 1e-6 * np.cos(np.pi * box.t / 6)
    options = {"equation": nl.Equation(alpha=0.1), "prune": 1e6}
    psi = nl.solve(psi0, box, dx=0.01, **options).psi
    assert distance(nl.stepper(box, 0.01, **options)(psi0), psi[1]) < 1e-14
    assert distance(nl.observe(abs, psi0, box, dx=0.01, **options), abs(psi)) < 1e-14
    assert abs(np.fft.fft(psi[1])[1]) / 32 == pytest.approx(5e-7 * np.exp(-0.5), rel=1e-3)
    single = nl.solve(psi0, box, dx=0.01, dtype=np.complex64, **options).psi
    assert single.dtype == np.complex64
    assert distance(single, psi) < 1e-5


@pytest.mark.thorough
@pytest.mark.parametrize(
    "kind", [lambda a, b: nl.Equation(a, b), lambda a, b: nl.SasaSatsuma(a + b)]
)
def test_gradients_in_the_field_and_the_coefficients(kind):
    def real_part(point):
        box = nl.Box((0, 0.2), point[3], nt=16, nx=2)
        psi0 = nl.cosine_wave(box, [point[0]])
        return nl.solve(psi0, box, dx=0.01, equation=kind(*point[1:3]), check=False).psi[-1, 3].real

    assert_derivatives(real_part, [0.1, 0.2, 0.0, 9.0])


def test_a_splitting_scheme_is_refused():
    with pytest.raises(ValueError, match=r"cubic equation only.*ETDRK4"):
        nl.solve(np.ones(256), BOX, equation=nl.Equation(gamma=0.1), scheme="T4A_TJ")


def test_a_run_that_blows_up():
    with pytest.raises(ValueError, match=r"blew up by x = 0\.5.*dx must shrink"):
        nl.solve(3 / np.cosh(BOX.t), BOX, dx=0.05, equation=nl.Equation(delta=1))
