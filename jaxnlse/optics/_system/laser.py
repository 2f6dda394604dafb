"""The front door for cavities: `circulate`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.typing import ArrayLike

from ..._support.alerts import announce
from ..._support.aliases import Array
from ..._support.checks import positive_scalar, whole_number
from ..._support.host import hosted, library_of, on_device
from ..._support.partial import concluded
from ..._tracing.promotion import entry_point
from ..._tracing.state import is_transformed
from .._light.light import members_of
from .._light.pulse import Pulse
from .._results.circulation import Circulation
from .line import Line, require_rows
from .parts import Elements, Port, listed
from .repeating import Repeated, repeated
from .rows import Passage
from .settling import judged


@entry_point
def circulate(
    pulse: Pulse,
    elements: Elements,
    *,
    round_trips: int,
    key: jax.Array | None = None,
    nz: int = 17,
    rtol: ArrayLike | None = None,
    step_m: float | None = None,
    tolerance: ArrayLike = 1e-3,
    progress: bool = False,
) -> Circulation:
    """Send light round a ring of elements again and again, as in a laser.

    The window is periodic, so a pulse may drift round it.

    Args:
        pulse: The seed, before the first element. It may be noise. Leading axes are an ensemble.
        elements: As for `propagate`.
        round_trips: How many to take.
        key: As for `propagate`. Each trip draws its own noise.
        nz: The rows of `last_trip`. Every trip stops at those places, so fewer are quicker.
        rtol: As for `propagate`, but for each trip, as a laser that settles forgets its errors.
        step_m: As for `propagate`.
        tolerance: It has `converged` if in its last five trips the power differs from the last by
            less than this share of its root-mean-square, apart from a drift and amplifiers' noise.
        progress: Draw a bar.

    Returns:
        The light after each trip, with what the laser lets out in the last. If an error or Ctrl-C
        stops a plain call, the error's `partial` has the trips that were finished.

    Warns:
        ConvergenceWarning: The laser has not settled.
        ResolutionWarning: The grid does not hold the light. It gives the other warnings of
            `propagate` too.

    Example:
        >>> grid = optics.Grid(center_nm=1030, window_ps=10, nt=64)
        >>> seed = optics.continuous_wave(grid, power_w=1)
        >>> gain = optics.Gain(small_signal_db_per_m=20, saturation_energy_pj=100)
        >>> doped = optics.Fiber(length_m=1, gamma_per_w_m=0, betas_ps_m=[0.02], gain=gain)
        >>> laser = optics.circulate(seed, [doped, optics.Coupler(output=0.5)], round_trips=30)
        >>> print(laser.converged, f"{laser.output.energy_pj:.1f} pJ")
        True 391.2 pJ
    """
    trips, nz = whole_number(round_trips, "round_trips", 1), whole_number(nz, "nz", 2)
    tolerance = positive_scalar(tolerance, "tolerance")
    line = Line(pulse, listed(elements), key, trips, rtol, step_m, is_ring=True)
    seed, axis = line.pulse, len(members_of(line.pulse))
    require_rows(seed, trips + 1 + nz, "lower round_trips and go on from last_trip.output")
    ports = [(index, part) for index, part in enumerate(line.parts) if isinstance(part, Port)]

    def keeping(entering: Array, passages: list[Passage], along: Array) -> Any:
        trip = jnp.concatenate([jnp.expand_dims(entering, axis), along], axis)
        fields = [entering, *(passage.field for passage in passages)]
        output = next((port._let_out(fields[index]) for index, port in ports), None)
        return jnp.expand_dims(fields[-1], axis), (trip, output)

    xp = jnp if is_transformed() else library_of(hosted(seed.field))
    blank = xp.zeros_like(seed.field)
    nothing_yet = xp.repeat(xp.expand_dims(blank, axis), nz, axis), blank if ports else None
    places = np.arange(trips)[:, None]
    noise_w = sum(line.effect(part).added for part in line.parts) * seed.grid.nt

    def result_of(run: Repeated) -> Circulation:
        if run.passes:
            change, converged, alerts = judged(seed, run.field, run.last[0], noise_w, tolerance)
            field, (trip, output), change = announce((run.field, run.last, change), alerts)
            z_m = library_of(run.z_m).append(np.zeros(1), run.z_m)
        else:
            field, trip, output, z_m = run.field, run.field, run.last[1], np.zeros(1)
            change, converged = np.full(members_of(seed), np.inf), np.zeros(members_of(seed), bool)
        arrays = on_device((field, output, trip, z_m, change, converged))
        parts: Any = seed.grid, *arrays, run.provenance, seed.polarized, seed._in_band.holds
        return Circulation(*parts)

    return concluded(
        lambda: repeated(line, nz - 1, keeping, nothing_yet, places, progress), result_of
    )
