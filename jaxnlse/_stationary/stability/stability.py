"""Whether a state is stable."""

import contextlib
from collections.abc import Iterator

import jax
import numpy as np
from threadpoolctl import threadpool_limits

from ..._model.functions import Label
from ..._space.box_arguments import winding_argument
from ..._space.resolution import spectral_tail
from ..._support.checks import whole_number
from ..._support.warnings import ConvergenceWarning, ResolutionWarning, warn
from ..._tracing.promotion import entry_point
from ..arguments import posed_again
from ..problem import Problem
from ..state import State, one_state
from .eigenvalues import Spectrum, cleaned, in_order, whole_spectrum
from .linearised import Linearised
from .modes import amplitudes, completed, of_one_sense, with_a_negative_energy
from .rates import Stability
from .search import energy_falls, leading_spectrum
from .winding import is_local

# Up to so many points in all the components, every rate is found, from the whole matrix.
MOST_FOR_A_MATRIX = 1024
_MOST_FOR_ONE_THREAD = 2**14  # points; beyond them the products are long enough to share
_MOST_MODES, _MOST_WINDING = 200, 100
# Above this residual a field is no state, and above this share in the highest modes a mode is lost.
_UNSETTLED, _UNRESOLVED = 1e-6, 1e-2
_NOT_LOCAL = "a term reaches from one radius to another, and was written for a round field"


@entry_point
def stability(state: State, count: int = 12, *, winding: int | None = None) -> Stability:
    """The rates at which small changes to a state grow, and their shapes.

    Up to 1024 points, all rates are found from the whole matrix. A larger grid needs no matrix.

    Args:
        state: From `ground_state` or `stationary_state`, or a point of a branch.
        count: How many rates to give, up to 200.
        winding: In a radial box, the l of disturbances that go round it as e^{±ilφ}; in a spherical
            one, their harmonic's degree. The default is the one that grows fastest, or 0 if none
            grows.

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
    setup, psi = posed_again(state, state.equation)
    linearised = Linearised(setup.problem, psi, checked_winding(winding, setup.problem, psi) or 0)
    if not (linearised.residual <= _UNSETTLED or state.converged):
        raise ValueError(
            f"state did not converge, and has a residual of {linearised.residual:.1e}, so it has "
            "no rates; find it again from a closer guess"
        )
    with threads_for(linearised):
        spectrum = spectrum_of(linearised, count, has_vectors=True)
        growth, doubts = max(spectrum.rates.real.max(), 0), [spectrum.doubt]
        fastest = linearised
        for other, found in by_winding(setup.problem, psi, 2) if winding is None else ():
            doubts.append(found.doubt)
            if other and found.rates.real.max() > growth + other.floor:
                fastest, growth = other, found.rates.real.max()
        if fastest is not linearised:
            linearised, spectrum = fastest, spectrum_of(fastest, count, has_vectors=True)
        rates, doubt = spectrum.rates, next(filter(None, doubts), "")
        u, v, energies = amplitudes(linearised, rates, spectrum.vectors)
    if doubt:
        warn(f"{doubt}; check it with solve, from the state and a little noise", ConvergenceWarning)
    _warn_if_unresolved(linearised, rates, spectrum.vectors)
    u, v = (part.reshape(-1, *state.psi.shape).astype(state.psi.dtype) for part in (u, v))
    return Stability(state, rates, u, v, energies, np.bool_(not doubt), linearised.winding)


def checked_winding(winding: int | None, problem: Problem, psi: jax.Array) -> int | None:
    if winding is None or not (winding := winding_argument(winding)):
        return winding
    if (axis := problem.space.round_axis) is None:
        raise ValueError(
            "winding is for a box with a radial or a spherical axis; in any other, the modes of "
            "every winding are found together, so leave it out"
        )
    if not is_local(problem, psi, axis):
        raise ValueError(f"winding must be 0, as {_NOT_LOCAL}; use a plane or a volume")
    return winding


def by_winding(
    problem: Problem, psi: jax.Array, count: int
) -> Iterator[tuple[Linearised | None, Spectrum]]:
    """The leading rates of each winding above 0 that may grow, if the box is round.

    A band of them may grow far above some that do not, as a pattern on a wide ring does. But a mode
    needs a direction in which the energy falls, and beyond the state's own winding that only rises.
    """
    if (index := problem.space.round_axis) is None:
        return
    if not is_local(problem, psi, index):
        doubt = (
            f"only round disturbances were tried, as {_NOT_LOCAL} (winding=0 asks for just those)"
        )
        yield None, _doubt(doubt)
        return
    axis, last = problem.space.axes[index], np.inf
    # Beyond π times the points, the grid holds no wave even at the rim.
    for winding in range(1, min(abs(axis.winding) + 3 * axis.size, _MOST_WINDING) + 1):
        linearised = Linearised(problem, psi, winding)
        yield linearised, (found := spectrum_of(linearised, count, has_vectors=False))
        before, last = last, found.rates.real.max()
        is_quiet = last <= min(before + linearised.floor, 0)
        if winding > abs(axis.winding) + 1 and is_quiet and not _has_a_falling_energy(linearised):
            return
    if winding == _MOST_WINDING:
        yield None, _doubt(f"windings beyond {winding} were not tried, and may grow faster")


def _doubt(words: str) -> Spectrum:
    return Spectrum(np.empty(0, complex), np.empty((0, 0)), words)


def _has_a_falling_energy(linearised: Linearised) -> bool:
    if linearised.size > MOST_FOR_A_MATRIX:
        return energy_falls(linearised)
    slopes = linearised.matrix()
    forces = linearised.sign * np.stack([-slopes[1::2], slopes[::2]], axis=1).reshape(slopes.shape)
    return bool(np.linalg.eigvalsh(forces + forces.T)[0] < -2 * linearised.floor)


def _is_label(node: object) -> bool:
    return isinstance(node, Label)


def threads_for(linearised: Linearised) -> contextlib.AbstractContextManager[object]:
    """BLAS's threads gain nothing on small matrices, and on a busy machine cost much."""
    return threadpool_limits(1 if linearised.size <= _MOST_FOR_ONE_THREAD else None, "blas")


def spectrum_of(linearised: Linearised, count: int, has_vectors: bool) -> Spectrum:
    """The first `count`, with a zero for each symmetry among them."""
    if has_vectors and linearised.has_two_sides:
        rates, vectors, doubt = of_one_sense(linearised, _with_twins(linearised, 2 * count, True))
        return Spectrum(rates[:count], vectors[:count], doubt)
    return _with_twins(linearised, count, has_vectors)


def _with_twins(linearised: Linearised, count: int, has_vectors: bool) -> Spectrum:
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


def _warn_if_unresolved(linearised: Linearised, rates: np.ndarray, vectors: np.ndarray) -> None:
    space = linearised.space.of_one_component()
    for rate, vector in zip(rates[rates.real > 0], vectors, strict=False):
        modes = linearised.modes_of(np.stack([vector[::2], vector[1::2]]))
        spectrum = np.linalg.norm(modes.reshape(-1, *space.grid), axis=0)
        if max(spectral_tail(space, spectrum, axis) for axis in range(space.ndim)) > _UNRESOLVED:
            return warn(
                f"the mode that grows at {rate.real:.3g} reaches the grid's highest modes, and "
                "may be the grid's own; raise nt",
                ResolutionWarning,
            )
