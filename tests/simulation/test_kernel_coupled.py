"""The kernel with several components, and its FFT within JAX's steps, against pure JAX."""

import jax
import jax.export
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, relative_error, thorough
from kernel_tools import ON_THE_KERNEL, each_instruction_set, noise

import jaxnlse as nl
from jaxnlse._native.fourier.binding import transformed

pytestmark = ON_THE_KERNEL
POINT = np.array([0.7, 0.9, 1.1, 0.5, 0.8, 0.6, 1.2])


def rows(point, backend, count=3, nt=72, coupling=1j, loss=1, **options):
    """With no symmetry in either matrix. Without a coupling, the dispersions differ."""
    dispersion, g, cross, kappa, depth, damping, height = point
    box, (matrix, psi0) = (
        nl.Box((0, 0.6), 4 * np.pi, nt=nt, nx=3),
        np.split(noise(count, count + 1), [count], 1),
    )
    equations = [
        nl.Generalized(
            dispersion=dispersion if coupling else dispersion * (1 - j),
            nonlinearity=g * (1 - j / 2),
            potential=depth * (np.cos(box.t + j) if j != 1 else 1),
            loss=loss * damping * j,
        )
        for j in range(count)
    ]
    shared = {"cross": cross * matrix.real * (1 - np.eye(count))}
    shared |= {"coupling": coupling * kappa * matrix} if coupling else {}
    psi0 = height * psi0 * np.exp(np.cos(box.t) + 1j * np.sin(box.t / 2))[None] / 2
    options |= {"equation": nl.Coupled(equations, **shared), "backend": backend, "check": False}
    return nl.solve(psi0, box, **options).psi


def test_values_in_every_width(monkeypatch):
    expected = rows(POINT, "jax", substeps=5)
    for _ in each_instruction_set(monkeypatch):
        assert relative_error(rows(POINT, "native", substeps=5), expected) < 1e-12


@pytest.mark.thorough
@pytest.mark.parametrize(
    "options",
    [
        {"substeps": 6, "scheme": "T4A_TJ", "coupling": 0, "nt": 1024},
        {"substeps": 6, "scheme": "T4B_TJ", "count": 2},
        {"substeps": 40, "scheme": "T2A", "loss": 200},
        {"rtol": 1e-7, "count": 5, "nt": 128},
    ],
    ids=str,
)
def test_values_and_both_modes(options):
    def loss(point, backend):
        return (rows(point, backend, **options)[1:, :, 30] ** 2).real.sum()

    def tangent(backend):
        return jax.jit(lambda at: jax.jvp(lambda point: loss(point, backend), (at,), (at,)))(POINT)

    (value, slope), tolerance = map(float, tangent("jax")), 100 * options.get("rtol", 1e-12)
    np.testing.assert_allclose(tangent("native"), (value, slope), rtol=tolerance)
    assert jax.jit(jax.grad(loss), static_argnums=1)(POINT, "native") @ POINT == pytest.approx(
        slope, rel=tolerance
    )


@pytest.mark.thorough
@pytest.mark.parametrize("nt", [72, 30720], ids=["on one core", "on all"])
def test_one_number_between_every_two_components(nt):
    box, psi0 = nl.Box((0, 0.1), nt / 4, nt=nt, nx=2), noise(3, nt)

    def last(kappa, backend):
        equation = nl.Coupled([nl.Generalized()] * 3, cross=0.4, coupling=kappa * (1 + 0.2j))
        options = {"scheme": "T2A", "substeps": 4, "check": False}
        return nl.solve(psi0, box, equation=equation, backend=backend, **options).psi[-1]

    def both(kappa, backend):
        value, pull = jax.vjp(lambda strength: last(strength, backend), kappa)
        return value, pull(psi0)[0]

    found, expected = (
        jax.jit(both, static_argnums=1)(0.7, backend) for backend in ("native", "jax")
    )
    assert relative_error(found[0], expected[0]) < 1e-13
    assert found[1] == pytest.approx(float(expected[1]), rel=1e-11)


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ({"coupling": 1}, {}, "several components and a coupling of unlike dispersions"),
        ({"cross": 1j}, {}, "several components and a complex cross"),
        ({}, {"scheme": "T4A_CMP"}, "by a symplectic splitting"),
    ],
)
def test_what_it_cannot_take_is_named(arguments, options, message):
    equation = nl.Coupled([nl.Generalized(), nl.Generalized(dispersion=2)], **arguments)
    with pytest.raises(ValueError, match=message):
        nl.solve(
            np.ones((2, 64)),
            nl.Box((0, 1), 9, nt=64),
            equation=equation,
            backend="native",
            **options,
        )


@pytest.mark.parametrize("nt", [72, thorough(64), thorough(3000), thorough(2**15)])
def test_the_fft_and_its_derivatives(nt, monkeypatch):
    field = noise(3, 2, nt)
    for lanes in each_instruction_set(monkeypatch):

        def both(rows, lanes=lanes):
            inverse, pull = jax.vjp(lambda at: transformed(at, True, lanes), rows)
            return transformed(rows, False, lanes) / nt**0.5, nt**0.5 * (
                inverse + pull(2 * rows)[0]
            ) / 3

        found = jax.jit(jax.vmap(both, 1, 1))(field)
        assert (
            distance(found, [fft(field, norm="ortho") for fft in (np.fft.fft, np.fft.ifft)]) < 1e-14
        )


@pytest.mark.thorough
def test_a_terms_own_ffts_run_there_unless_it_is_told_not_to():
    box = nl.Box((0, 0.1), 9, nt=72, nx=2)

    def term(psi, space):
        slopes = space.derivative(psi.real) + space.derivative(psi, 2) / 9
        return slopes + jnp.fft.irfft(jnp.fft.rfft(psi.imag) * 1j) + jnp.fft.fft(psi[::2])[1] / 9

    def run(backend):
        options = {"equation": nl.Generalized(term=term), "backend": backend, "check": False}
        return jax.jit(lambda psi: nl.solve(psi, box, substeps=9, **options).psi)

    texts = {backend: run(backend).lower(noise(72)).as_text() for backend in ("auto", "jax")}
    assert "length = [72]" not in texts["auto"] and "length = [72]" in texts["jax"]
    assert (
        "jaxnlse_fourier"
        not in texts["jax"] + jax.export.export(run("auto"))(noise(72)).mlir_module()
    )
    assert relative_error(run("auto")(noise(72)), run("jax")(noise(72))) < 1e-13
