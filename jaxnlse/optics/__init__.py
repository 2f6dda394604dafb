"""Light in a single-mode fibre, in laboratory units. Every dimensional name ends in its unit."""

from ._fiber import Fiber
from ._grid import Grid
from ._measured import from_spectrum
from ._propagate import propagate
from ._propagation import Propagation
from ._pulse import Pulse, coherence
from ._raman import Raman
from ._scales import Scales, scales, soliton_number
from ._shapes import continuous_wave, gaussian, sech

__all__ = [
    "Fiber",
    "Grid",
    "Propagation",
    "Pulse",
    "Raman",
    "Scales",
    "coherence",
    "continuous_wave",
    "from_spectrum",
    "gaussian",
    "propagate",
    "scales",
    "sech",
    "soliton_number",
]
