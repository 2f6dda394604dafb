"""Light in fibres, lasers and resonators, in laboratory units, which end each dimensional name."""

from .._support.public import public as _public
from ._elements.absorber import Absorber
from ._elements.amplifier import Amplifier
from ._elements.coupler import Coupler
from ._elements.dispersion import Dispersion
from ._elements.filter import Filter
from ._elements.jones import Jones, polarizer, waveplate
from ._fiber.fiber import Fiber
from ._fiber.gain import Gain
from ._fiber.phase_matching import beta2_ps2_m, dispersive_waves_nm, zero_dispersion_nm
from ._fiber.raman import Raman
from ._fiber.scales import Scales, scales, soliton_number
from ._light.bench import autocorrelation, transform_limited
from ._light.compress import compress
from ._light.grid import Grid
from ._light.pulse import Pulse, coherence
from ._light.shapes import continuous_wave, gaussian, sech
from ._measured.spectrometer import from_spectrum
from ._resonator.comb import comb
from ._resonator.resonator import Resonator
from ._results.circulation import Circulation
from ._results.comb import Comb
from ._results.propagation import Propagation
from ._system.laser import circulate
from ._system.propagate import backpropagate, propagate

__all__ = [
    "Absorber",
    "Amplifier",
    "Circulation",
    "Comb",
    "Coupler",
    "Dispersion",
    "Fiber",
    "Filter",
    "Gain",
    "Grid",
    "Jones",
    "Propagation",
    "Pulse",
    "Raman",
    "Resonator",
    "Scales",
    "autocorrelation",
    "backpropagate",
    "beta2_ps2_m",
    "circulate",
    "coherence",
    "comb",
    "compress",
    "continuous_wave",
    "dispersive_waves_nm",
    "from_spectrum",
    "gaussian",
    "polarizer",
    "propagate",
    "scales",
    "sech",
    "soliton_number",
    "transform_limited",
    "waveplate",
    "zero_dispersion_nm",
]

for _kind in map(globals().get, __all__):
    if isinstance(_kind, type) and not issubclass(_kind, tuple):
        _public(_kind)
