"""Elements that act on the polarisation."""

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np
from jax.typing import ArrayLike

from ..._support.alerts import About, Alert, announce
from ..._support.aliases import Array
from ..._support.checks import as_constant, complex_array, namespace, real_scalar, require
from ..._support.members import replaced
from ..._support.numerics.elementary import absolute, power
from ..._support.warnings import InputWarning
from ..._tracing.promotion import entry_point
from .._light.pulse import Pulse
from .._system.parts import NO_INVERSE
from .element import Element

# A matrix whose weaker direction passes less than this share of the field has no inverse.
_SINGULAR = 1e-6


class Jones(Element):
    """It multiplies the two polarisations by a matrix. A pulse of one comes in on the first axis.

    Args:
        matrix: Shape (2, 2). It may be complex.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=4, nt=64)
        >>> swapped = optics.Jones([[0, 1], [1, 0]])(optics.continuous_wave(grid, power_w=2))
        >>> print(swapped.stokes_w[:, 0].round(6))
        [ 2. -2.  0.  0.]
    """

    matrix: Array
    _label: str = eqx.field(static=True)
    _needs_polarizations: ClassVar[bool] = True

    def __init__(self, matrix: ArrayLike | Sequence[Sequence[ArrayLike]]) -> None:
        self.matrix, self._label = complex_array(matrix, "matrix"), "Jones"
        if self.matrix.shape != (2, 2):
            raise ValueError(
                f"matrix must have shape (2, 2), got {self.matrix.shape}; to give a pulse a Jones "
                "vector, use pulse.polarize(jones)"
            )

    def _applied(self, pulse: Pulse, key: Any) -> Array:
        return _product(self.matrix, pulse.field)

    def _undone(self, pulse: Pulse) -> Array:
        (a, b), (c, d) = self.matrix
        determinant = a * d - b * c
        is_regular = abs(determinant) > _SINGULAR * power(self.matrix).sum()
        rule = "its matrix must not be singular"
        determinant = require(determinant, is_regular, rule, NO_INVERSE)
        return _product(namespace(self).array([[d, -b], [-c, a]]) / determinant, pulse.field)

    @property
    def _name(self) -> str:
        return self._label

    def __repr__(self) -> str:
        is_known = isinstance(self.matrix, np.ndarray) and self.matrix.ndim == 2
        return f"Jones({(self.matrix.round(4) + 0).tolist() if is_known else '…'})"


@entry_point
def waveplate(*, retardance: ArrayLike, angle: ArrayLike) -> Jones:
    """A plate whose slow axis gains half the retardance in phase, and whose fast axis loses half.

    Args:
        retardance: In radians: π for a half-wave plate, and π/2 for a quarter-wave plate.
        angle: Of the slow axis, in radians from the first axis toward the second.

    Returns:
        Its `Jones` element.

    Warns:
        InputWarning: An angle looks as if it were in degrees.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=4, nt=64)
        >>> quarter = optics.waveplate(retardance=np.pi / 2, angle=np.pi / 4)
        >>> print(quarter(optics.continuous_wave(grid, power_w=2)).stokes_w[3, 0].round(6))
        2.0
    """
    half = _radians(retardance, "retardance") / 2
    xp, mirror = namespace(half), _mirror(angle)
    return replaced(
        Jones(xp.cos(half) * np.eye(2) + 1j * xp.sin(half) * mirror), _label="waveplate"
    )


@entry_point
def polarizer(*, angle: ArrayLike) -> Jones:
    """An ideal linear polariser.

    Args:
        angle: Of the light that it passes, in radians from the first axis toward the second.

    Returns:
        Its `Jones` element.

    Warns:
        InputWarning: An angle looks as if it were in degrees.

    Example:
        >>> grid = optics.Grid(center_nm=1550, window_ps=4, nt=64)
        >>> passed = optics.polarizer(angle=np.pi / 3)(optics.continuous_wave(grid, power_w=2))
        >>> print(passed.power_w[0].round(6))
        0.5
    """
    return replaced(Jones((np.eye(2) + _mirror(angle)) / 2), _label="polarizer")


def _mirror(angle: Any) -> Array:
    """The matrix that keeps the direction at that angle, and turns over the one across it."""
    twice = 2 * _radians(angle, "angle")
    xp = namespace(twice)
    return xp.array([[xp.cos(twice), xp.sin(twice)], [xp.sin(twice), -xp.cos(twice)]])


def _radians(value: Any, name: str) -> Array:
    known = as_constant(number := real_scalar(value, name))
    looks_like_degrees = (absolute(known) > 2 * math.pi) & (known % 2.5 == 0)
    alert = Alert(InputWarning, About(name, _in_degrees), looks_like_degrees, value=known)
    return announce(number, [alert])


def _in_degrees(name: str, member: str, value: float) -> str:
    return f"{name}{member} is {value:g} radians; if it is in degrees, pass np.radians({value:g})"


def _product(matrix: Array, field: jax.Array) -> jax.Array:
    return field[..., :1, :] * matrix[:, :1] + field[..., 1:, :] * matrix[:, 1:]
