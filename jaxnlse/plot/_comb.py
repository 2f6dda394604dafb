"""The standard picture of a resonator's run."""

import operator
from typing import Any

import numpy as np

from .._support.checks import show, whole_number
from .._tracing.promotion import entry_point
from ..optics import Comb
from ._canvas import Panels, floor_of, panels_of
from ._light import frame_of, one_member


@entry_point
def comb(
    run: Comb, *, ax: Panels | None = None, row: int = -1, range_db: float = 70, **options: Any
) -> np.ndarray:
    """The transmission through a run, and in one row the power round the ring and the lines.

    The first is drawn against the detuning if that is scanned one way, and else against time.

    Args:
        run: One member of what `optics.comb` returns.
        ax: Three axes.
        row: The row that the last two show. It is marked on the first.
        range_db: The span of the lines' scale.
        **options: They go to `plot` and `vlines`.

    Returns:
        The three axes.

    Example:
        >>> guide = {"gamma_per_w_m": 1, "length_m": 7e-4, "d_mhz": 2}
        >>> ring = optics.Resonator(center_nm=1550, fsr_ghz=200, linewidth_mhz=100, **guide)
        >>> run = optics.comb(ring, pump_w=1e-6, detuning_mhz=0, duration_ns=50, modes=64)
        >>> print(nl.plot.comb(run)[0].get_xlabel())
        time (ns)
    """
    run, floor = _single(run), floor_of(range_db)
    if whole_number(row, "row", -len(run.time_ns)) >= len(run.time_ns):
        raise IndexError(f"row must be below {len(run.time_ns)}, the number of rows, got {row}")
    axes, row, steps = panels_of(ax, 3), operator.index(row), np.diff(run.detuning_mhz)
    is_scanned = (steps > 0).all() or (steps < 0).all()
    across, label = (
        (run.detuning_mhz, "detuning (MHz)") if is_scanned else (run.time_ns, "time (ns)")
    )
    transmission = np.asarray(run.transmission)
    (line,) = axes[0].plot(across, transmission, **options)
    axes[0].plot(across[row], transmission[row], "o", color=line.get_color())
    axes[0].set(xlabel=label, ylabel="transmission")

    axes[1].plot(run.t_ps, np.asarray(run.power_w)[row], **options)
    axes[1].set(xlabel="time in a round trip (ps)", ylabel="power inside (W)", ylim=(0, None))

    lines, frequencies = np.asarray(run.lines_w)[row], run.frequency_thz[row]
    top, lit = lines.max() or 1e-3, frame_of(frequencies, lines, floor)
    dbm = 10 * np.log10(1e3 * np.maximum(lines[lit], top * floor))
    lowest = 10 * np.log10(1e3 * top * floor)
    axes[2].vlines(
        frequencies[lit], lowest, dbm, **({"linewidth": 0.6, "color": line.get_color()} | options)
    )
    axes[2].set(xlabel="frequency (THz)", ylabel="power that leaves (dBm)", ylim=(lowest, None))
    return axes


def _single(run: Any) -> Comb:
    if not isinstance(run, Comb):
        raise TypeError(f"run must be a Comb, as optics.comb returns, got {show(run)}")
    return one_member(run, run.field.shape[:-2], "run")
