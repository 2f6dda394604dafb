"""A differentiable solver for nonlinear Schrödinger equations, built on JAX."""

from . import exact, plot
from ._box import Box
from ._breathers import BreatherParameters, breather_parameters, cosine_wave
from ._equation import Equation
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
    "Equation",
    "Invariants",
    "PrecisionWarning",
    "ResolutionWarning",
    "Scheme",
    "Solution",
    "__version__",
    "breather_parameters",
    "cosine_wave",
    "exact",
    "observe",
    "plot",
    "solve",
    "stepper",
]
