"""A pumped resonator as an equation for the solver, whose x is the time in ns.

The field is in √photons, round a ring of 2π. As in a fibre, light's modes are the solver's
mirrored, so μ = −ω.
"""

import math
from typing import Any, NamedTuple

import jax
import numpy as np

from ..._model.functions import Translated
from ..._model.generalized import Generalized
from ..._simulation.arguments import choose
from ..._simulation.solve import observations
from ..._simulation.wording import Wording
from ..._space.box import Box
from ..._space.signals import field_of
from ..._support.aliases import Array
from ..._support.checks import namespace
from ..._support.host import hosted
from ..._support.numerics.elementary import phasor
from ..._support.partial import partial_as
from ..._support.precision import ENABLE_X64
from ..._tracing.compiling.compiled import compiled
from .._light.amplitude import root_of, root_or_zero
from .resonator import RATE_PER_MHZ, Resonator

_WORDING = Wording(
    place="{x:.6g} ns",
    traced_place="{share:.1%} of duration_ns",
    if_out_of_reach=f"Raise rtol; in single precision, run {ENABLE_X64} first",
    if_collapsed="Raise rtol or shorten duration_ns",
    if_blown_up="check the units of pump_w and gamma_per_w_m",
    if_derivative_unsettled="Raise rtol, or lower modes. Where a comb is chaotic, it has none",
    if_too_many_steps="raise rtol or rows",
    if_too_many_changes="raise rtol, or go on from one comb to the next with start",
    suspects="pump_w (in watts), detuning_mhz or the dispersion may be far too large.",
    profile="its function of time",
    names=(("pump", "pump_w"), ("potential", "detuning_mhz")),
)


class Pumped(NamedTuple):
    """A resonator with its pump, whose power and detuning may be functions of the time."""

    resonator: Resonator
    dispersion_mhz: Array  # of each mode, ascending
    pump_w: Any
    detuning_mhz: Any

    def solved(
        self, box: Box, rtol: Array, progress: bool, is_empty: bool, field: Array, key: Any
    ) -> tuple[jax.Array, Array, dict[str, str]]:
        """The rows, the number of steps, and the names of the scheme and the backend."""
        noise = None if key is None else hosted(_vacuum(key, box.nt))
        at, varies = Translated(self._at, noise), any(map(callable, self[2:]))
        equation = at if varies else at(0.0)
        choices = choose(box, equation=equation, rtol=rtol, data=field, wording=_WORDING)
        field = field + noise if is_empty and noise is not None else field
        steps: dict[str, Any] = {"rtol": rtol, "dx": None, "substeps": None}
        labels = {name: choices.stepping.provenance()[name] for name in ("scheme", "backend")}
        with partial_as(lambda found: (found[0], found[1]["steps"], labels)):
            rows, made = observations(None, field, choices, progress, watch_grid=False, **steps)
        return rows, made["steps"], labels

    def _at(self, noise: Array | None, time: Array) -> Generalized:
        resonator, dispersion_mhz, pump, detuning = self

        def dispersion(omega: Array) -> Array:
            xp, count = namespace(omega, dispersion_mhz), len(dispersion_mhz)
            places = (count // 2 - xp.round(omega).astype(int)) % count
            return RATE_PER_MHZ * xp.asarray(dispersion_mhz)[places]

        kappa = resonator._kappa
        amplitude = root_or_zero(pump(time)) if callable(pump) else root_of(pump, "pump_w")
        drive = amplitude * (1e3 * resonator.coupling * kappa / resonator._photon_pj) ** 0.5
        return Generalized(
            dispersion=dispersion,
            nonlinearity=resonator._kerr,
            potential=RATE_PER_MHZ * (detuning(time) if callable(detuning) else detuning),
            loss=kappa,
            # Noise that was there only at the start would die before a scan reaches the threshold.
            pump=drive if noise is None else drive + kappa / 2 * noise,
        )


@compiled(static=["modes"], hasty=True)
def _vacuum(key: jax.Array, modes: int) -> Array:
    """Half a photon in each mode, with a random phase."""
    return field_of(phasor(jax.random.uniform(key, (modes,), maxval=2 * np.pi)) / math.sqrt(2))
