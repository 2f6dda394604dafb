"""Whether a state is stable."""

import contextlib

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from ..._model.functions import Label
from ..._space.resolution import spectral_tail
from ..._support.checks import whole_number
from ..._support.warnings import ConvergenceWarning, ResolutionWarning, warn
from ..._tracing.promotion import entry_point
from ..arguments import posed_again
from ..state import State, one_state
from .eigenvalues import Spectrum, cleaned, in_order, whole_spectrum
from .linearised import Linearised
from .modes import amplitudes, completed, with_a_negative_energy
from .rates import Stability
from .search import leading_spectrum

# Up to so many points in all the components, every rate is found, from the whole matrix.
MOST_FOR_A_MATRIX = 1024
_MOST_FOR_ONE_THREAD = 2**14  # points; beyond them the products are long enough to share
_MOST_MODES = 200
# Above this residual a field is no state, and above this share in the highest modes a mode is lost.
_UNSETTLED, _UNRESOLVED = 1e-6, 1e-2


@entry_point
def stability(state: State, count: int = 12) -> Stability:
    """The rates at which small changes to a state grow, and their shapes.

    Up to 1024 points, all rates are found from the whole matrix. A larger grid needs no matrix.

    Args:
        state: From `ground_state` or `stationary_state`, or a point of a branch.
        count: How many rates to give, up to 200.

    Returns:
        Those with the largest real parts, and among equals the slowest. If a mode of negative
        energy is not among them, the slowest such pair takes the last places of any that do not
        grow.

    Warns:
        ConvergenceWarning: On a large grid, the search may have missed a growing mode.
        ResolutionWarning: A growing mode is too fine for the grid.

    Example:
        >>> box = nl.Box((0, 1), 2 * np.pi, nt=16)
        >>> wave = nl.stationary_state(np.ones(16), box, nl.Generalized(), mu=-1)
        >>> found = nl.stability(wave)
        >>> print(found.stable, f"{found.rates[0].real:.6f}")
        False 0.866025
    """
    state, count = one_state(state, "stability"), whole_number(count, "count", 1)
    if count > _MOST_MODES:
        raise ValueError(f"count must be at most {_MOST_MODES}, got {count}")
    if any(map(_is_label, jax.tree.leaves(state.equation, _is_label))):
        again = "stationary_state(state.psi, state.box, equation, ...)"
        if "magnetization" in state.provenance:
            again = "ground_state(equation, state.box, guess=state.psi, magnetization=..., ...)"
        raise ValueError(
            "state came from a file, which keeps only a label of its equation's functions; pass "
            f"{again} with them, which is quick"
        )
    own, psi = posed_again(state, state.equation)
    linearised = Linearised(own.problem, psi)
    if not (linearised.residual <= _UNSETTLED or state.converged):
        raise ValueError(
            f"state did not converge, and has a residual of {linearised.residual:.1e}, so it has "
            "no rates; find it again from a closer guess"
        )
    with threads_for(linearised):
        rates, vectors, doubt = spectrum_of(linearised, count, has_vectors=True)
        u, v, energies = amplitudes(linearised, rates, vectors)
    if doubt:
        warn(f"{doubt}; check it with solve, from the state and a little noise", ConvergenceWarning)
    _warn_if_unresolved(linearised, rates, u + v.conj())
    u, v = (part.reshape(-1, *state.psi.shape).astype(state.psi.dtype) for part in (u, v))
    return Stability(state, rates, u, v, energies, np.bool_(not doubt))


def _is_label(node: object) -> bool:
    return isinstance(node, Label)


def threads_for(linearised: Linearised) -> contextlib.AbstractContextManager[object]:
    """BLAS's threads gain nothing on small matrices, and on a busy machine cost much."""
    return threadpool_limits(1 if linearised.size <= _MOST_FOR_ONE_THREAD else None, "blas")


def spectrum_of(linearised: Linearised, count: int, has_vectors: bool) -> Spectrum:
    """The first `count`, with a zero for each symmetry among them."""
    if linearised.size <= MOST_FOR_A_MATRIX:
        matrix = linearised.matrix()
        found = whole_spectrum(linearised, matrix, has_vectors)
        found = completed(linearised, found, matrix, linearised.neutral) if has_vectors else found
    else:
        found = leading_spectrum(linearised, count, has_vectors)
    rates = np.concatenate([np.zeros(len(linearised.neutral)), found.rates])
    order = in_order(linearised, rates)
    rates = cleaned(linearised, rates[order])
    if not has_vectors:
        return found._replace(rates=rates[:count])
    vectors = np.concatenate([linearised.neutral, found.vectors])[order]
    chosen = with_a_negative_energy(linearised, rates, vectors, count)
    return Spectrum(rates[chosen], vectors[chosen], found.doubt)


def _warn_if_unresolved(linearised: Linearised, rates: np.ndarray, modes: np.ndarray) -> None:
    space = linearised.space.of_one_component()
    for rate, mode in zip(rates[rates.real > 0], modes, strict=False):
        spectrum = np.linalg.norm(space.fft(mode.reshape(-1, space.size)), axis=0)
        if max(spectral_tail(space, spectrum, axis) for axis in space.axes) > _UNRESOLVED:
            return warn(
                f"the mode that grows at {rate.real:.3g} reaches the grid's highest modes, and "
                "may be the grid's own; raise nt",
                ResolutionWarning,
            )
