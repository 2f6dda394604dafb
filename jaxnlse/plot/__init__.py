"""Pictures of results. Matplotlib is imported on first use.

Each function takes a keyword `ax`, passes other keywords on to Matplotlib, never calls `show`,
and returns its axes. Of a solution with components it shows them together, as √Σ|ψ_j|²; for one of
them, pass `solution.component(j)`.
"""

from ._dispersion import dispersion
from ._fields import animate, contour, heatmap, surface
from ._fits import history, residuals
from ._light import comb, evolution, pulse, spectrogram
from ._methods import recursion, stages
from ._scattering import bands, scattering
from ._spectra import invariants, modes, spectrum
from ._states import branch, rates, state

__all__ = [
    "animate",
    "bands",
    "branch",
    "comb",
    "contour",
    "dispersion",
    "evolution",
    "heatmap",
    "history",
    "invariants",
    "modes",
    "pulse",
    "rates",
    "recursion",
    "residuals",
    "scattering",
    "spectrogram",
    "spectrum",
    "stages",
    "state",
    "surface",
]
