"""The front door for resonators: `comb`."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeAlias

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..._model.functions import called
from ..._simulation.arguments import default_rtol
from ..._simulation.control.adaptive import allowed_error
from ..._space.box import Box
from ..._support.alerts import announce
from ..._support.aliases import Array
from ..._support.checks import (
    complex_array,
    failing_as_nan,
    positive_scalar,
    real_scalar,
    require,
    whole_number,
)
from ..._support.host import hosted
from ..._support.memory import require_memory
from ..._support.partial import concluded
from ..._tracing.promotion import entry_point
from .._fiber.route import at_each
from .._light.pulse import require_key_for_each, typed_key
from .._light.units import not_negative
from .._results.comb import Comb, Ring
from .._system.parts import require_no_batch
from .equation import Pumped
from .resonator import Resonator
from .watch import alerts_for

Setting: TypeAlias = ArrayLike | Callable[[jax.Array], ArrayLike]

_FEWEST_MODES, _MOST_MODES = 8, 2**20
_MOST_LIFETIMES = 1e7


@entry_point
def comb(
    resonator: Resonator,
    *,
    pump_w: Setting,
    detuning_mhz: Setting,
    duration_ns: ArrayLike,
    modes: int,
    start: Comb | ArrayLike | None = None,
    key: jax.Array | None = None,
    rows: int = 201,
    rtol: ArrayLike | None = None,
    progress: bool = False,
) -> Comb:
    """Pump a resonator with a continuous wave, and follow it by the Lugiato–Lefever equation.

    Args:
        resonator: What is pumped.
        pump_w: The power in the bus: a number, or a function of the time in ns that is written
            with `jax.numpy`.
        detuning_mhz: The resonance less the pump, which is positive on the red side. It may be
            such a function too.
        duration_ns: How long it runs.
        modes: How many are followed, with the pumped one in the middle.
        start: An earlier `Comb` to go on from, or a field in √photons of shape (..., modes), whose
            leading axes are an ensemble. By default the resonator is empty.
        key: A random key for the vacuum's noise, from which a comb grows. An array of them adds
            leading axes.
        rows: The times that are kept, both ends included.
        rtol: As for `propagate`.
        progress: Draw a bar.

    Returns:
        The field inside and the lines that leave, at each of those times. If an error or Ctrl-C
        stops a plain call with at most one key, the error's `partial` is the comb so far.

    Warns:
        ResolutionWarning: The comb is wider than `modes`, or than the measured resonances.
        InputWarning: A comb would begin, but has no noise to begin from.

    Example:
        >>> guide = {"gamma_per_w_m": 1, "length_m": 7e-4, "d_mhz": 2}
        >>> ring = optics.Resonator(center_nm=1550, fsr_ghz=200, linewidth_mhz=100, **guide)
        >>> weak = optics.comb(ring, pump_w=1e-9, detuning_mhz=50, duration_ns=50, modes=64)
        >>> print(f"{weak.transmission[-1]:.3f}")
        0.500
    """
    if not isinstance(resonator, Resonator):
        raise TypeError(f"resonator must be a Resonator, got {type(resonator).__name__}")
    require_no_batch(resonator.fsr_ghz, "resonator")
    modes = whole_number(modes, "modes", _FEWEST_MODES)
    if modes > _MOST_MODES:
        raise ValueError(f"modes must be at most {_MOST_MODES}, got {modes}")
    span, rows = (0, _duration(duration_ns, resonator)), whole_number(rows, "rows", 2)
    box = Box(span, 2 * np.pi, nt=modes, nx=rows)
    numbers = np.arange(modes, dtype=float) - modes // 2
    pumped_thz, dispersion_mhz = resonator._modes(numbers)
    field, keys = _first_field(start, modes), None if key is None else typed_key(key)
    members = _members(field, keys)
    what = f"the result, {rows} rows for a field of shape {(*members, modes)},"
    require_memory(rows * modes * 16 * math.prod(members), what, "lower rows")

    pump, detuning = _reader(pump_w, "pump_w"), _reader(detuning_mhz, "detuning_mhz")
    pumps, detunings = (_at_rows(setting, box.x) for setting in (pump, detuning))
    field = require(field, pumps >= 0, "pump_w must not be negative") if callable(pump) else field
    rtol = allowed_error(default_rtol(None) if rtol is None else rtol)
    pumped = Pumped(resonator, dispersion_mhz, pump, detuning)
    solve = functools.partial(pumped.solved, box, rtol, progress, start is None)
    to_bus = resonator.coupling * resonator._kappa
    ring = Ring(pumped_thz, resonator.fsr_ghz, resonator._photon_pj, to_bus)

    def result_of(found: tuple[jax.Array, Array, dict[str, str]]) -> Comb:
        (field, steps, labels), count = found, found[0].shape[-2]
        times, powers, detuned = (values[:count] for values in (box.x, pumps, detunings))
        if count > 1 and not failing_as_nan.value:
            known = resonator, dispersion_mhz, times, detuned
            field = announce(field, alerts_for(field, *known, key is not None))
        return Comb(field, times, powers, detuned, ring, labels | {"rtol": rtol, "steps": steps})

    def run() -> tuple[jax.Array, Array, dict[str, str]]:
        if keys is None or not keys.ndim:
            return solve(field, keys)
        each = jnp.broadcast_to(field, (*members, modes)).reshape(-1, modes)
        fields, steps, labels = eqx.filter_vmap(solve)(each, keys.ravel())
        return fields.reshape(*members, rows, modes), steps.max(), labels

    return concluded(run, result_of)


def _duration(value: Any, resonator: Resonator) -> Array:
    duration = positive_scalar(value, "duration_ns")
    lifetimes = duration * resonator._kappa
    rule = (
        f"duration_ns must be in nanoseconds, from 1e-6 to {_MOST_LIFETIMES:.0e} photon lifetimes"
    )
    is_possible = (lifetimes > 1e-6) & (lifetimes < _MOST_LIFETIMES)
    return require(duration, is_possible, rule, "write 1000 for 1e-6 s")


def _first_field(start: Any, modes: int) -> Array:
    if start is None:
        return np.zeros(modes, complex)
    is_comb = isinstance(start, Comb)
    field = hosted(start.field)[..., -1, :] if is_comb else complex_array(start, "start")
    if field.shape[-1:] != (modes,):
        raise ValueError(
            f"start must have shape (..., {modes}) to match modes, got {field.shape}; pass the "
            "field at that many points round the ring, or an earlier Comb with as many modes"
        )
    return field


def _members(field: Array, keys: jax.Array | None) -> tuple[int, ...]:
    if keys is None or not keys.ndim:
        return field.shape[:-1]
    require_key_for_each(field.shape[:-1], keys)
    return keys.shape


def _reader(setting: Any, name: str) -> Any:
    """A number, or a function of the time that gives one."""
    way_out = "for a scan, pass a function of the time in ns"
    if callable(setting):
        return lambda time: real_scalar(
            called(setting, time, name, "the time in ns"), name, way_out
        )
    number = real_scalar(setting, name, way_out)
    return not_negative(number, name) if name == "pump_w" else number


def _at_rows(setting: Any, times: Array) -> Array:
    if not callable(setting):
        return setting + 0 * times
    with failing_as_nan(True):  # the run checks these values
        return hosted(at_each(setting, times))
