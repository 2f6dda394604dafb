"""Light in a single-mode fibre, in laboratory units. Every dimensional name ends in its unit."""

from ._fiber import Fiber
from ._grid import Grid
from ._measured.spectrum import from_spectrum
from ._phase_matching import beta2_ps2_m, dispersive_waves_nm, zero_dispersion_nm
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
    "beta2_ps2_m",
    "coherence",
    "continuous_wave",
    "dispersive_waves_nm",
    "from_spectrum",
    "gaussian",
    "propagate",
    "scales",
    "sech",
    "soliton_number",
    "zero_dispersion_nm",
]
