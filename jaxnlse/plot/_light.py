"""Pictures of light in a fibre or a resonator, with units. They frame it, not the whole grid."""

import operator
from typing import TYPE_CHECKING, Any

import jax
import numpy as np

from .._space.signals import spectrum_of
from .._support.aliases import Array
from .._support.checks import flag, positive_scalar, show, whole_number
from .._tracing.promotion import entry_point
from ..optics import Circulation, Comb, Propagation, Pulse
from ..optics._light.light import by_polarization, members_of
from ._canvas import (
    WAVELENGTH_LABEL,
    Panels,
    axes_or_new,
    bin_centres,
    decibel_label,
    floor_of,
    highest,
    panels_of,
    pixels,
    pooled,
    require_values,
    thinned,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TIME = "time (ps)"
_MOST_GATES = 400
_SOURCES = {
    Pulse: "such as run.output",
    Propagation: "as propagate returns",
    Comb: "as optics.comb returns",
}


@entry_point
def evolution(
    run: Propagation | Circulation,
    *,
    normalize_rows: bool = False,
    ax: Panels | None = None,
    range_db: float = 40,
    **options: Any,
) -> np.ndarray:
    """The spectrum for each nm, and the power, against distance or a laser's round trip.

    Args:
        run: What `propagate` or `circulate` returned.
        normalize_rows: Whether each row is divided by its own peak, for light that grows or fades.
        ax: Two axes to draw on.
        range_db: The span of decibels.
        **options: They go to `pcolormesh`.

    Returns:
        The two axes.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> light = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> fiber = optics.Fiber(length_m=50, gamma_per_w_m=1e-3, betas_ps_m=[-0.02])
        >>> print([ax.get_xlabel() for ax in nl.plot.evolution(optics.propagate(light, fiber))])
        ['wavelength (nm)', 'time (ps)']
    """
    is_laser = isinstance(run, Circulation)
    light = _single(run, Circulation if is_laser else Propagation, "run")
    axes = panels_of(ax, 2, sharey=True)
    upward = np.arange(len(light.field)) if is_laser else light.z_m
    grid, floor = light.grid, floor_of(range_db)
    panels = (
        (grid.wavelength_nm, light.spectrum_pj_per_nm, WAVELENGTH_LABEL, pooled),
        (grid.t_ps, light.power_w, _TIME, thinned),
    )
    for panel, (across, values, label, thin) in zip(axes, panels, strict=True):
        if flag(normalize_rows, "normalize_rows"):
            values = np.asarray(values) / highest(np.asarray(values), 1)
        lit = _frame_of(across, values, floor)
        image = _draw_decibels(
            panel, across[lit], upward, np.asarray(values)[:, lit], floor, options, thin
        )
        panel.set_xlabel(label)
    axes[0].set_ylabel("round trip" if is_laser else "distance (m)")
    axes[1].figure.colorbar(image, ax=axes[1], label=decibel_label(normalize_rows))
    return axes


@entry_point
def pulse(
    pulse: Pulse, *, ax: Panels | None = None, range_db: float = 60, **options: Any
) -> np.ndarray:
    """The power against time, and the spectrum on a log scale.

    Args:
        pulse: One pulse, such as `run.output`.
        ax: Two axes to draw on.
        range_db: The span of the spectrum.
        **options: They go to `plot`.

    Returns:
        The two axes.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> light = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> print([ax.get_ylabel() for ax in nl.plot.pulse(light)])
        ['power (W)', 'spectrum (pJ/nm)']
    """
    pulse, axes = _single(pulse, Pulse, "pulse"), panels_of(ax, 2)
    grid, floor = pulse.grid, floor_of(range_db)
    powers, spectrum = np.asarray(pulse.power_w), np.asarray(pulse.spectrum_pj_per_nm)
    lit = _frame_of(grid.t_ps, powers, 1e-3)
    axes[0].plot(grid.t_ps[lit], powers[lit], **options)
    axes[0].set(xlabel=_TIME, ylabel="power (W)")
    lit, top = _frame_of(grid.wavelength_nm, spectrum, floor), highest(spectrum)
    axes[1].plot(grid.wavelength_nm[lit], np.maximum(spectrum[lit], top * floor / 10), **options)
    tallest = max(top, axes[1].dataLim.ymax)  # other pulses may be drawn there already
    axes[1].set(
        xlabel=WAVELENGTH_LABEL,
        ylabel="spectrum (pJ/nm)",
        yscale="log",
        ylim=(top * floor, 2 * tallest),
    )
    return axes


@entry_point
def spectrogram(
    pulse: Pulse,
    *,
    ax: "Axes | None" = None,
    gate_ps: float | None = None,
    range_db: float = 40,
    **options: Any,
) -> "Axes":
    """The spectrum for each nm of what a Gaussian gate lets through, against the gate's time.

    Args:
        pulse: One pulse, such as `run.output`.
        ax: Where to draw.
        gate_ps: The gate's full width at half maximum. By default it blurs both axes alike.
        range_db: The span of decibels.
        **options: They go to `pcolormesh`.

    Returns:
        The axes.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=20, nt=256)
        >>> light = optics.sech(grid, fwhm_ps=1, peak_power_w=10)
        >>> print(nl.plot.spectrogram(light, gate_ps=0.5).get_ylabel())
        wavelength (nm)
    """
    pulse, floor = _single(pulse, Pulse, "pulse"), floor_of(range_db)
    grid, ax = pulse.grid, axes_or_new(ax)
    t, during = grid.t_ps, grid.t_ps[_frame_of(grid.t_ps, pulse.power_w, floor)]
    band = grid.frequency_thz[_frame_of(grid.wavelength_nm, pulse.spectrum_pj_per_nm, floor)]
    width = (
        np.sqrt(np.ptp(during) / np.ptp(band)) / 3
        if gate_ps is None
        else positive_scalar(gate_ps, "gate_ps")
    )
    blur = np.sqrt(-np.log2(floor)) / 2  # how far the gate reaches, in its own widths
    ends = np.clip([during[0] - blur * width, during[-1] + blur * width], t[0], t[-1])
    gates, field = np.linspace(ends[0], ends[1], _MOST_GATES), np.asarray(by_polarization(pulse))
    reach = min(np.ptp(band) / 2 + 0.22 * blur / width, band.mean() - band[0] / 2)
    lit = abs(grid.frequency_thz - band.mean()) <= reach
    band = grid.frequency_thz[lit]

    def through(gate: float) -> np.ndarray:
        apart = (t - gate + grid.window_ps / 2) % grid.window_ps - grid.window_ps / 2
        spectra = spectrum_of(field * 4 ** -((apart / width) ** 2))
        return spectra[:, lit].sum(axis=0) * band**2

    image = _draw_decibels(
        ax, gates, grid.wavelength_nm[lit], np.array(list(map(through, gates))).T, floor, options
    )
    ax.set(xlabel=_TIME, ylabel=WAVELENGTH_LABEL)
    ax.figure.colorbar(image, ax=ax, label=decibel_label(False))
    return ax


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
    run, floor = _single(run, Comb, "run"), floor_of(range_db)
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
    top, lit = lines.max() or 1e-3, _frame_of(frequencies, lines, floor)
    dbm = 10 * np.log10(1e3 * np.maximum(lines[lit], top * floor))
    lowest = 10 * np.log10(1e3 * top * floor)
    axes[2].vlines(
        frequencies[lit], lowest, dbm, **({"linewidth": 0.6, "color": line.get_color()} | options)
    )
    axes[2].set(xlabel="frequency (THz)", ylabel="power that leaves (dBm)", ylim=(lowest, None))
    return axes


def _single(light: Any, kind: Any, name: str) -> Any:
    """The argument in NumPy, if it is one member of that kind."""
    if not isinstance(light, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, {_SOURCES[kind]}, got {show(light)}")
    require_values(name, light)
    if members := light.field.shape[:-2] if kind is Comb else members_of(light):
        raise ValueError(
            f"{name} is an ensemble of shape {members}; plot one member, such as {name}[0]"
        )
    return jax.tree.map(np.asarray, light)


def _frame_of(across: Array, values: Any, floor: float) -> slice:
    """The points from the first to the last that any row lights, and a little more."""
    values = np.asarray(values).reshape(-1, len(across)).max(axis=0)
    finite = np.isfinite(across)
    lit = np.flatnonzero(finite & (values >= floor * values.max()))
    spare = max(3, (lit[-1] - lit[0]) // 25)
    return slice(max(lit[0] - spare, int(finite.argmax())), lit[-1] + spare + 1)


def _draw_decibels(
    ax: "Axes",
    across: Any,
    upward: Any,
    values: np.ndarray,
    floor: float,
    options: dict[str, Any],
    thin: Any = pooled,
) -> Any:
    rows, columns = (2 * count for count in pixels(ax))
    shares = thin(values, (rows, columns)) / highest(values)
    defaults = {
        "cmap": "magma",
        "vmin": 10 * np.log10(floor),
        "vmax": 0,
        "shading": "nearest",
        "rasterized": True,
    }
    places = bin_centres(across, columns), bin_centres(upward, rows)
    image = ax.pcolormesh(*places, 10 * np.log10(np.maximum(shares, floor)), **(defaults | options))
    ax.set(xlim=sorted(places[0][[0, -1]]), ylim=sorted(places[1][[0, -1]]))
    return image
