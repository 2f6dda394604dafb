"""Noticing that a row's samples do not hold the field that they stand for."""

import numpy as np

from .._space.resolution import Outset, spectral_tail
from .._space.space import FieldSpace
from .._support.alerts import Alert
from .._support.aliases import Array
from .._support.checks import as_constant, namespace
from .._support.numerics.elementary import absolute
from .._support.warnings import ResolutionWarning

# Of the pulse's peak at the box's edges, and of the strongest mode at the grid's highest.
DECAYED, _RESOLVED = 1e-3, 1e-3


def at_the_edges(row: Array) -> Array:
    """The largest size beside the point where the box's two edges meet."""
    return absolute(row[np.array([0, 1, -1])]).max()


@np.errstate(invalid="ignore")
def cut_off(psi: Array) -> Alert:
    size = absolute(as_constant(psi))
    peak = namespace(size).maximum(size.max(), np.finfo(size.dtype).tiny)
    edge = at_the_edges(size) / peak
    return Alert(ResolutionWarning, _write_cut_off, edge > DECAYED, edge=edge)


@np.errstate(invalid="ignore")
def unresolved(psi: Array, is_periodic: bool = False) -> Alert:
    psi = as_constant(psi)
    space = FieldSpace.of_row(psi)
    modes = space.fft(psi)
    tail = spectral_tail(space, modes)
    raised = (tail > _RESOLVED) & (tail > Outset.of(space, modes).tolerated_tail())
    write = _write_not_periodic if is_periodic else _write_unresolved
    return Alert(ResolutionWarning, write, raised, tail=tail, nt=len(psi))


def _write_cut_off(member: str, edge: float) -> str:
    return (
        f"psi has not decayed at the box's edges{member}, where it is {edge:.1e} of its peak, so "
        "this is the spectrum of a pulse cut off there; widen the box, or use "
        "periodic_spectrum or floquet_discriminant for a periodic field"
    )


def _write_unresolved(member: str, tail: float, nt: int) -> str:
    return (
        f"the grid does not resolve psi{member}: its highest modes are {tail:.1e} of the "
        f"strongest, so eigenvalues may be shifted, lost or spurious. Raise nt from {nt} and "
        "sample psi again; a fast carrier may instead be divided out, which only shifts Re λ"
    )


def _write_not_periodic(member: str, tail: float, nt: int) -> str:
    return (
        f"{_write_unresolved(member, tail, nt)}. If psi gains a phase over the period, pass that "
        "as phase_shift"
    )
