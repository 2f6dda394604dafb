"""A differentiable solver for nonlinear Schrödinger equations, built on JAX."""

import lazy_loader as _lazy_loader

from ._results.solution import Solution as Solution
from ._support.precision import default_to_double as _default_to_double

_default_to_double()

# Boxes, equations and solutions are loaded by now. A script pays for the rest only if it uses them.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
