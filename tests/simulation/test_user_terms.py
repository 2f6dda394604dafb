"""A term of the user's own: closed forms, derivatives, and what is said when it is at fault."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from generalized_tools import integrated, pulse, right_side, xp
from helpers import assert_derivatives, distance, quick_only, relative_error, thorough
from scipy.special import lambertw

import jaxnlse as nl

BOX = nl.Box((0, 1), 24, nt=96, nx=3)


def power(psi):
    return psi.real**2 + psi.imag**2


def steepening(s=0.3, k=0.5):
    box = nl.Box((0, 2), 50, nt=512, nx=3)
    r = np.sqrt(1 + 2 * s**2 * k)
    intensity = 4 * k / (1 + r * np.cosh(np.sqrt(8 * k) * box.t))
    phase = -3 * np.arctan(np.sqrt((r - 1) / (r + 1)) * np.tanh(np.sqrt(2 * k) * box.t))
    arguments = {"term": lambda psi, space: -s * space.derivative(power(psi) * psi)}
    return box, arguments, np.sqrt(intensity) * np.exp(1j * (k * box.x[:, None] + phase))


def nonlocal_medium(sigma=0.8):
    def term(psi, space):
        return 1j * psi * space.filter(power(psi), lambda omega: 1 / (1 + (sigma * omega) ** 2))

    box = nl.Box((0, 2), 50, nt=256, nx=3)
    profile = 3 / (8**0.5 * sigma) / np.cosh(box.t / (2 * sigma)) ** 2
    return (
        box,
        {"nonlinearity": 0, "term": term},
        profile * np.exp(0.5j * box.x / sigma**2)[:, None],
    )


def saturated(gain, saturation):
    return lambda psi, space: gain / 2 * psi / (1 + space.integral(power(psi)) / saturation)


@pytest.mark.parametrize("case", quick_only([steepening, nonlocal_medium], steepening))
def test_closed_forms(case):
    box, arguments, exact = case()
    found = nl.solve(exact[0], box, equation=nl.Generalized(**arguments), rtol=1e-7)
    assert relative_error(found.psi, exact) < 1e-7


@pytest.mark.parametrize("derivative", [thorough(jax.jacfwd), thorough(jax.grad)])
def test_saturated_gain_follows_lambert_with_its_derivatives(derivative):
    def energy(point):
        equation = nl.Generalized(term=saturated(*point))
        return nl.observe(power, pulse(BOX), BOX, equation=equation, rtol=1e-8)[-1].sum() * BOX.dt

    share = power(pulse(BOX)).sum() * BOX.dt / 3
    w = lambertw(share * np.exp(share + 0.8)).real
    expected = 3 * w / (1 + w), w - (1 + share) * w / (1 + w)
    assert energy((0.8, 3.0)) == pytest.approx(3 * w, rel=1e-8)
    np.testing.assert_allclose(derivative(energy)(np.array([0.8, 3])), expected, rtol=1e-6)


@pytest.mark.thorough
def test_one_that_changes_along_x_and_jumps():
    def strength(x, place):
        return xp(x).where(x < place, 0.2, -0.3) * xp(x).cos(3 * x)

    def last(point, **options):
        def equation(x):
            return nl.Generalized(term=lambda psi, _: point[0] * strength(x, point[1]) * psi.imag)

        return nl.solve(pulse(BOX), BOX, equation=equation, **options).psi

    def slope(x, psi):
        return right_side(psi, BOX, {}) + strength(x, 0.37) * psi.imag

    assert relative_error(last((1, 0.37)), integrated(slope, pulse(BOX), BOX, [0.37])) < 1e-6
    assert_derivatives(lambda at: last(at, substeps=40, check=False)[-1, 48].real, [1, 0.37], 1e-6)


@pytest.mark.thorough
def test_the_weights_of_a_network_and_the_period_have_derivatives():
    class Medium(eqx.Module):
        weights: jax.Array

        def __call__(self, psi, space):
            blurred = space.filter(power(psi), lambda w: 1 / (1 + (self.weights[0] * w) ** 2))
            return 1j * psi * jax.nn.softplus(self.weights[1] * blurred + space.t / 9)

    def peak(point):
        box, equation = nl.Box((0, 1), point[2], nt=96, nx=2), nl.Generalized(term=Medium(point))
        return (
            nl.solve(pulse(BOX), box, equation=equation, substeps=30, check=False).psi[-1, 48].real
        )

    assert_derivatives(peak, [0.7, 0.5, 24])


@pytest.mark.thorough
def test_with_an_ensemble_a_stepper_and_single_precision():
    equation, heights = nl.Generalized(term=saturated(0.8, 3)), np.array([[0.5], [1]])
    share = power(heights * pulse(BOX)).sum(axis=1) * BOX.dt / 3
    expected = 3 * lambertw(share * np.exp(share + 0.8)).real
    step = nl.stepper(BOX, 0.02, equation=equation)
    for psi in (
        nl.solve(heights * pulse(BOX), BOX, equation=equation, dtype=jnp.complex64).psi[:, -1],
        nl.ensemble(lambda h: nl.solve(h * pulse(BOX), BOX, equation=equation), heights).psi[:, -1],
        jax.lax.fori_loop(0, 50, lambda _, psi: step(psi), heights * pulse(BOX)),
    ):
        np.testing.assert_allclose(power(psi).sum(axis=1) * BOX.dt, expected, rtol=1e-5)


@pytest.mark.thorough
def test_one_that_heeds_the_phase_or_fills_the_box_gives_no_false_alarm():
    equation = nl.Generalized(term=lambda psi, _: 0.3 * psi.conj() + 0.1)
    found = nl.solve(pulse(BOX), BOX, equation=equation, dtype=jnp.complex64)
    expected = integrated(
        lambda _, psi: right_side(psi, BOX, {}) + 0.3 * psi.conj() + 0.1, pulse(BOX), BOX
    )
    assert relative_error(found.psi, expected) < 1e-4


@pytest.mark.thorough
@pytest.mark.parametrize("held", [False, True], ids=["reads the grid", "holds an array"])
def test_convergence(held):
    def term(psi, space):
        return -0.1 * jnp.cos(np.pi / 12 * (BOX.t if held else space.t)) * space.derivative(psi)

    assert nl.check_convergence(pulse(BOX) / 3, BOX, equation=nl.Generalized(term=term)).converged


@pytest.mark.thorough
@pytest.mark.parametrize(
    "edge", [lambda i: xp(i).maximum(i - 0.8, 0), lambda i: 0.3 * (i > 0.8)], ids=["kink", "jump"]
)
def test_one_that_is_not_smooth_in_the_field_still_meets_rtol(edge):
    def term(psi, _):
        return -edge(power(psi)) * psi

    equation = nl.Generalized(dispersion=0, term=term)
    found = nl.solve(pulse(BOX), BOX, equation=equation, rtol=1e-5, check=False)
    expected = integrated(lambda _, psi: 1j * power(psi) * psi + term(psi, None), pulse(BOX), BOX)
    assert relative_error(found.psi, expected) < 1e-5


@pytest.mark.thorough
def test_one_that_closes_over_a_random_key():
    key, box = jax.random.key(0), nl.Box((0, 1), 24, nt=16, nx=2)
    equation = nl.Generalized(
        dispersion=0, nonlinearity=0, term=lambda *_: jax.random.normal(key, (16,))
    )
    with pytest.warns(nl.ResolutionWarning):
        found = nl.solve(np.zeros(16), box, equation=equation)
    assert distance(found.psi[-1], jax.random.normal(key, (16,))) < 1e-12


@pytest.mark.thorough
def test_a_second_derivative_is_solved():
    box = nl.Box((0, 1), 24, nt=256, nx=3)
    equation = nl.Generalized(term=lambda psi, space: (0.3 + 1j) * space.derivative(psi, 2))
    same = nl.Generalized(dispersion=3, loss=lambda omega: 0.6 * omega**2)
    found, expected = (nl.solve(pulse(box), box, equation=own) for own in (equation, same))
    assert relative_error(found.psi, expected.psi) < 2e-6 and found.provenance["steps"] < 10_000


@pytest.mark.parametrize(
    ("term", "kind", "message"),
    [
        (0.1, TypeError, "term must be a function such as"),
        (lambda psi: psi, TypeError, "term, a function of psi and space, gets"),
        (lambda psi, _: np.abs(psi), TypeError, "term, .* uses NumPy.*write it with jax.numpy"),
        (
            lambda psi, space: space.integral(psi),
            ValueError,
            r"psi's shape \(96,\), got shape \(\)",
        ),
        (lambda psi, _: None, TypeError, "what term returns must hold numbers"),
        (lambda psi, space: psi / space.t, ValueError, "term must be finite.*jnp.where"),
        (lambda psi, space: space.derivative(psi, 8), ValueError, "term is too stiff.*dispersion"),
    ],
)
def test_a_fault_is_named(term, kind, message):
    with pytest.raises(kind, match=message):
        nl.solve(pulse(BOX), BOX, equation=nl.Generalized(term=term))


@pytest.mark.thorough
def test_a_nan_is_named_under_jit_and_along_the_run():
    def run(limit):
        equation = nl.Generalized(term=lambda psi, _: psi + jnp.sqrt(limit - power(psi)) * psi)
        return nl.solve(pulse(BOX), BOX, equation=equation).psi

    with pytest.raises(Exception, match="term must be finite"):
        jax.block_until_ready(jax.jit(run)(1.0))
    with pytest.raises(ValueError, match=r"collapsed at x = 0\.\d.*its term may be NaN"):
        run(3.0)
