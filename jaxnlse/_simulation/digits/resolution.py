"""The check of the spectrum for a run in double-double, whose grid must hold all the digits."""

import math
from typing import Self

import equinox as eqx
import numpy as np

from ..._space.box import Box
from ..._space.resolution import Outset, spectral_tail
from ..._space.space import FieldSpace
from ..._support.alerts import About, Alert
from ..._support.aliases import Array, Flag, Real
from ..checks.spectral_tail import Spectrum
from ..places import at_or_between

# Each stage adds up to half this share of the strongest mode to the highest ones, at random.
_ROUNDING = 1e-31
# A field of floats has this much noise in each mode, at most, and no grid can mend that.
_NOISE_OF_FLOATS = 1e-15


class PreciseSpectrum(Spectrum):
    """In place of a field it is shown its FFT, as a rounded field would have lost the tail."""

    digits: int = eqx.field(static=True)

    @classmethod
    def holding(
        cls, digits: int, space: FieldSpace, modes: np.ndarray, stages: int, from_floats: bool
    ) -> Self:
        rounding = _ROUNDING * (1 + math.sqrt(stages))
        tolerated = Outset.of(space, modes).tolerated_tail(max(10.0**-digits, rounding))
        if from_floats and spectral_tail(space, modes) > tolerated:
            tolerated = np.maximum(tolerated, _NOISE_OF_FLOATS)
        return cls(tolerated, 0.0, np.inf, 0.0, digits).having_seen(space, modes, 0.0)

    def having_seen(self, space: FieldSpace, psi: Array, place: Real) -> Self:
        tail = spectral_tail(space, psi)
        return self._noting(tail > self.tolerated, tail, place)

    def alert(self, box: Box, excused: Flag) -> Alert:
        return self._alert(box, excused, About(self.digits, _write))


def _write(digits: int, member: str, first: float, x: float, tail: float, nt: int) -> str:
    where = at_or_between(first, x)
    return (
        f"the grid does not hold {digits} digits of the spectrum {where}{member}, where its "
        f"highest modes are {tail:.1e} of the strongest; raise nt from {nt} to {2 * nt}, or lower "
        "digits. If that does not help, shorten the step, and check that psi0 is smooth across "
        "the box's edges to as many digits: a period or a carrier that is a float has only 16"
    )
