"""Pictures of results. Matplotlib is imported on first use.

Each function takes a keyword `ax`, passes other keywords on to Matplotlib, never calls `show`,
and returns its axes.
"""

from ._dispersion import dispersion
from ._fields import animate, contour, heatmap, surface
from ._light import evolution, pulse, spectrogram
from ._methods import history, recursion, stages
from ._spectra import invariants, modes, spectrum

__all__ = [
    "animate",
    "contour",
    "dispersion",
    "evolution",
    "heatmap",
    "history",
    "invariants",
    "modes",
    "pulse",
    "recursion",
    "spectrogram",
    "spectrum",
    "stages",
    "surface",
]
