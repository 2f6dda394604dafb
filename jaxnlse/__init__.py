"""A differentiable solver for nonlinear Schrödinger equations, built on JAX."""

from . import exact, plot
from ._box import Box
from ._breathers import BreatherParameters, breather_parameters, cosine_wave
from ._darboux.families import (
    conversion_eigenvalues,
    matched_eigenvalue,
    maximal_eigenvalues,
    peak_height,
)
from ._darboux.seeds import Cnoidal, Dnoidal, PlaneWave, Zero
from ._darboux.transform import darboux, darboux_at, rogue_wave
from ._equation import Equation, SasaSatsuma
from ._residual import residual
from ._simulation.catalogue import SCHEMES
from ._simulation.scheme import Scheme
from ._simulation.solve import observe, solve, stepper
from ._solution import Invariants, Solution
from ._version import __version__
from ._warnings import PrecisionWarning, ResolutionWarning

__all__ = [
    "SCHEMES",
    "Box",
    "BreatherParameters",
    "Cnoidal",
    "Dnoidal",
    "Equation",
    "Invariants",
    "PlaneWave",
    "PrecisionWarning",
    "ResolutionWarning",
    "SasaSatsuma",
    "Scheme",
    "Solution",
    "Zero",
    "__version__",
    "breather_parameters",
    "conversion_eigenvalues",
    "cosine_wave",
    "darboux",
    "darboux_at",
    "exact",
    "matched_eigenvalue",
    "maximal_eigenvalues",
    "observe",
    "peak_height",
    "plot",
    "residual",
    "rogue_wave",
    "solve",
    "stepper",
]
