"""The kernel for planes and volumes, held to pure JAX."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough
from kernel_tools import ON_THE_KERNEL, each_instruction_set, noise, on_a_grid

import jaxnlse as nl
from jaxnlse._native.fourier.binding import transformed_grid

pytestmark = ON_THE_KERNEL


@pytest.mark.parametrize(
    ("grid", "axes"),
    [((24, 40), (0, 1)), ((8, 8), (1,)), ((16, 120, 72), (0, 2)), ((8, 512, 16), (0, 1, 2))],
)
def test_its_fft_is_numpys(grid, axes, monkeypatch):
    fields = noise(2, *grid)
    for lanes in each_instruction_set(monkeypatch):
        for inverse, exact in enumerate((np.fft.fftn, np.fft.ifftn)):
            fft = jax.jit(transformed_grid, static_argnums=(1, 2, 3, 4))
            found = fft(fields, bool(inverse), lanes, grid, axes)
            expected = exact(fields, axes=np.add(axes, 1))
            assert distance(found, expected) < 2e-15 * abs(expected).max()


def solution_of(p, grid, kinds, **options):
    box = nl.Box((0, 0.1), [p[6] * width for width in (14, 12, 13)[: len(grid)]], nt=grid, nx=3)
    psi0 = p[7] * noise(*[2] * ("pair" in kinds), *grid)
    return nl.solve(psi0, box, equation=on_a_grid(p, kinds), substeps=3, check=False, **options)


@pytest.mark.parametrize(
    ("grid", "kinds", "scheme"),
    [
        ((24, 40), "", "T2A"),
        ((16, 8), "rotating varying", "T2A"),
        thorough((1024, 24), "hyperbolic", "T2B"),
        thorough((144, 160), "saturable", "T2A"),
        thorough((8, 8), "pair", "T6A_BMs11"),
        thorough((40, 24, 32), "pair rotating", "T2A"),
        thorough((8, 120, 72), "hyperbolic pair", "T4B_TJ"),
        thorough((144, 160), "rotating", "T1B"),
    ],
)
def test_its_steps_in_every_instruction_set(grid, kinds, scheme, monkeypatch):
    expected = solution_of(np.ones(8), grid, kinds, scheme=scheme, backend="jax").psi
    for _ in each_instruction_set(monkeypatch):
        found = solution_of(np.ones(8), grid, kinds, scheme=scheme)
        assert found.provenance["backend"] == "native" and distance(found.psi, expected) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("grid", "kinds", "scheme"),
    [
        ((144, 160), "", "T2A"),
        ((24, 16, 48), "saturable rotating", "T2A"),
        ((24, 16, 40), "hyperbolic pair", "T2B"),
        ((24, 16, 48), "rotating", "T2B"),
        ((32, 40), "rotating varying pair", "T2A"),
        ((16, 8, 24), "varying hyperbolic", "T2B"),
    ],
)
def test_its_derivatives(grid, kinds, scheme):
    def of(backend):
        def loss(p):
            psi = solution_of(p, grid, kinds, scheme=scheme, backend=backend).psi
            return jnp.sum(psi * noise(*psi.shape)[::-1]).real

        return loss

    point = np.linspace(0.9, 1.1, 8)
    expected = jax.jit(jax.grad(of("jax")))(point)
    for derivative in (jax.grad, jax.jacfwd):
        found = jax.jit(derivative(of("native")))(point)
        assert distance(found, expected) < 1e-11 * abs(expected).max()


@pytest.mark.thorough
def test_it_finds_the_worst_states_that_pure_jax_does_and_so_takes_as_many_steps():
    box = nl.Box((0, 1), (14, 12), nt=(64, 48), nx=2)
    a, b = box.t
    psi0, equation = 2 * np.exp(-(a**2) / 3 - b**2), nl.Generalized(potential=np.cos(a) + b**2 / 4)
    runs = [
        nl.solve(psi0, box, equation=equation, rtol=1e-6, backend=backend)
        for backend in ("native", "jax")
    ]
    native, plain = (run.provenance["steps"] for run in runs)
    assert plain > 80 and abs(native - plain) <= 0.02 * plain


@pytest.mark.parametrize(
    ("nt", "equation", "scheme", "reason"),
    [
        ((20, 16), nl.Generalized(), None, r"multiple of 8 .* got \(20, 16\)"),
        ((16, 16), nl.Generalized(), "T4A_CMP", "only by a symplectic splitting"),
        ((16, 16), nl.Generalized(pump=1), None, "several axes and a pump"),
        ((16, 16), nl.Generalized(nonlinearity=jnp.tanh), None, "a function for its nonlinearity"),
        ((16, 16), nl.Coupled([nl.Generalized()] * 2, coupling=1), None, "axes and a coupling"),
    ],
)
def test_it_says_what_it_cannot_take(nt, equation, scheme, reason):
    with pytest.raises(ValueError, match=reason):
        box = nl.Box((0, 1), 10, nt=nt)
        nl.solve(np.ones((2, *nt)), box, equation=equation, scheme=scheme, backend="native")
