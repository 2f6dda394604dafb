"""The zeros of a(λ): located by a Fourier method, then polished by Newton's."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from .._support.warnings import ResolutionWarning, warn
from .transfer import at_gauss_nodes, centred_modes, transfer_matrix

_LEAST_HEIGHT = 1e-6  # of the pulse's peak
_NEWTON_STEPS = 80
_MOST_MODES = 2048  # on each side, in the matrix that gives the guesses
# Any soliton's Fourier transform peaks at π. Frequencies where the pulse's is below this hold no
# soliton, and are left out of the search.
_FAINT = 0.2
# Even the weakest soliton gives the periodic problem an Im λ of about 1/width. Guesses below this
# share of that are dropped.
_LOWEST_GUESS = 0.25


def bound_states(psi: np.ndarray, width: float) -> np.ndarray:
    nodes, found = at_gauss_nodes(psi), np.zeros(0, complex)
    for guess in _guesses(psi, width):
        zero = _polished(nodes, width, guess, found)
        if zero is not None and zero.imag > _LEAST_HEIGHT * np.abs(psi).max():
            found = np.append(found, zero)
    return found[np.argsort(-found.imag, kind="stable")]


def _guesses(psi: np.ndarray, width: float) -> np.ndarray:
    """The complex eigenvalues of the periodic problem, highest first.

    Truncating the modes, rather than wrapping them as collocation does, leaves no spurious ones at
    the Nyquist frequency. Those that radiation makes are harmless: Newton's method drops them.
    """
    nt, spacing = len(psi), 2 * np.pi / width
    strong = np.abs(np.asarray(centred_modes(psi, 2 * nt))) * width > _FAINT
    band = np.abs(np.fft.fftfreq(2 * nt, 1 / (2 * nt)))[strong].max(initial=0)
    # An eigenfunction can turn as fast as the pulse is high, even beyond the grid's highest mode.
    height = np.abs(psi).max() / spacing
    if height > _MOST_MODES:
        warn(
            f"psi's peak times the box's width is above {2 * np.pi * _MOST_MODES:.0f}, so some "
            "eigenvalues may be missed; crop the box around the pulse",
            ResolutionWarning,
        )
    reach = math.ceil(min(band + 2 * height, max(nt // 2, band + height), _MOST_MODES)) + 8
    modes = np.asarray(centred_modes(psi, 4 * max(nt, reach) + 64), complex)
    index = np.arange(-reach, reach + 1)
    coupling, frequencies = modes[index[:, None] - index], np.diag(spacing * index)
    values = np.linalg.eigvals(
        np.block([[frequencies, -coupling.conj().T], [coupling, -frequencies]])
    )
    values = values[values.imag * width > _LOWEST_GUESS]
    return values[np.argsort(-values.imag)]


def _polished(nodes: jax.Array, width: float, guess: complex, found: np.ndarray) -> complex | None:
    """A zero of a(λ) with those already found divided out, so that none is found twice."""
    eps, last_step = np.finfo(nodes.dtype).eps, math.inf
    for _ in range(_NEWTON_STEPS):
        a, slope = map(complex, _a_and_slope(nodes, width, guess))
        with np.errstate(all="ignore"):
            step = a / (slope - a * np.sum(1 / (guess - found) - 1 / (guess - found.conj())))
        guess = complex(guess - step)
        if not (guess.imag * width > -2 and abs(guess) * width < nodes.shape[1]):
            return None
        # Near a multiple zero, rounding ends the progress while the steps are still large.
        stuck = last_step <= abs(step) and abs(a) < 1e4 * eps
        if stuck or abs(step) < 100 * eps * abs(guess):
            return guess
        last_step = abs(step)
    return None


@jax.jit
def _a_and_slope(
    nodes: jax.Array, width: jax.Array, eigenvalue: jax.Array
) -> tuple[jax.Array, ...]:
    def a(eigenvalue: jax.Array) -> jax.Array:
        return transfer_matrix(nodes, width, eigenvalue)[1, 1]

    return jax.jvp(a, (eigenvalue,), (jnp.ones_like(eigenvalue),))
