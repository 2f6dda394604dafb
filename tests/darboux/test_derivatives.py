import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import assert_derivatives, distance, finite_differences, quick_only

import jaxnlse as nl

SEEDS = {
    "zero": lambda m: nl.Zero(),
    "plane wave": lambda m: nl.PlaneWave(),
    "dn": nl.Dnoidal,
    "cn": nl.Cnoidal,
}
X, T = np.random.default_rng(0).uniform(-1, 1, (2, 4))


@pytest.mark.thorough
@pytest.mark.parametrize("name", SEEDS)
def test_every_continuous_argument(name):
    def real_part(point):
        real, imaginary, x_shift, t_shift, m, alpha, gamma, delta, period = point
        psi = nl.darboux(
            [real + 1j * imaginary, 1j],
            nl.Box((-0.3, m), period, nt=4, nx=2),
            seed=SEEDS[name](m),
            x_shifts=[x_shift, 0],
            t_shifts=[0.2, t_shift],
            equation=nl.Equation(alpha, gamma, delta),
            check=False,
        ).psi
        return psi.real.sum() + psi[0, 1].imag

    assert_derivatives(real_part, [0.3, 0.6, 0.1, -0.4, 0.5, 0.1, -0.05, 0.02, 3.0], 1e-6)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "multiplicities"),
    [("zero", [1] * 5), ("plane wave", [2, 1])],
)
def test_through_pivoting(name, multiplicities):
    def real_part(point):
        eigenvalues = point[0] + 1j * point[1] + 0.3 * np.arange(len(multiplicities))
        options = {"seed": SEEDS[name](0), "multiplicities": multiplicities, "t_shifts": point[2]}
        return nl.darboux_at(eigenvalues, X, T, **options).real.sum()

    assert_derivatives(real_part, [0.0, 1.0, 0.3])


@pytest.mark.parametrize("name", quick_only(SEEDS, "plane wave"))
def test_right_at_i_and_finite_far_out(name):
    @jax.jit
    def real_part(nu, t):
        return nl.darboux_at([1j * nu, 0.2 + 0.5j], 0.3, t, seed=SEEDS[name](0.5)).real

    t = np.array([0.4, 900.0, -900.0])
    slopes = jax.jit(jax.vmap(jax.grad(real_part), (None, 0)))(1.0, t)
    expected = [
        finite_differences(lambda nu, at=at: real_part(nu[0], at), [1.0], 2e-8)[0] for at in t
    ]
    np.testing.assert_allclose(slopes, expected, rtol=1e-4, atol=1e-5)


@pytest.mark.thorough
def test_a_second_derivative_on_a_periodic_seed():
    def real_part(point):
        seed = nl.Dnoidal(point[0] / 2)
        return nl.darboux_at(1j * point[0], 0.3, 0.2, seed=seed, check=False).real

    expected = finite_differences(jax.jit(jax.grad(real_part)), [0.8])
    assert distance(jax.jit(jax.hessian(real_part))(np.array([0.8])), expected) < 1e-7


@pytest.mark.thorough
def test_vmap_equals_a_loop():
    def field(eigenvalue, m):
        return nl.darboux(eigenvalue, nl.Box((0, 1), 9, nt=8, nx=3), seed=nl.Cnoidal(m)).psi

    eigenvalues, m = np.array([0.5j, 0.2 + 1j]), np.array([0.3, 0.8])
    assert distance(jax.vmap(field)(eigenvalues, m), list(map(field, eigenvalues, m))) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize("name", SEEDS)
def test_high_derivatives_in_t_are_those_of_the_values(name):
    """They come from an ODE, so a residual says nothing about them until this holds."""

    def field(t):
        options = {"seed": SEEDS[name](0.5), "t_shifts": [0, 0.5], "check": False}
        return nl.darboux_at([0.2 + 0.6j, 1.1j], 0.3, t, **options)

    fit = np.polynomial.Chebyshev.interpolate(lambda z: np.asarray(field(z / 2)), 60)
    third = jax.jit(jax.jacfwd(jax.jacfwd(jax.jacfwd(field))))(0.1)
    assert third == pytest.approx(8 * fit.deriv(3)(0.2), rel=1e-7)


@pytest.mark.thorough
@pytest.mark.parametrize("name", SEEDS)
def test_the_residual_is_near_rounding(name):
    @jax.jit
    def residual(coefficients):
        equation = nl.Equation(*coefficients[:3], higher=coefficients[3:])
        options = {"seed": SEEDS[name](0.6), "equation": equation, "x_shifts": [0.2, -0.1]}

        def field(x, t):
            return nl.darboux_at([0.2 + 0.6j, -0.1 + 0.8j], x, t, check=name == "zero", **options)

        return jnp.abs(nl.residual(field, X, T, equation=equation)).max()

    for coefficients in (np.zeros(5), *np.diag([0.3, -0.2, 0.1, 0.02, -0.01])):
        assert residual(coefficients) < 1e-10
