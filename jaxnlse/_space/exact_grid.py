"""A box in exact arithmetic, for work with more digits."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._support.numerics.digits import each, real_ball, working_digits


class ExactGrid(NamedTuple):
    first_x: Fraction
    last_x: Fraction
    period: Fraction
    t_centre: Fraction
    nt: int
    nx: int
    n_periods: int

    @property
    def width(self) -> Fraction:
        return self.period * self.n_periods

    @property
    def row_spacing(self) -> Fraction:
        return (self.last_x - self.first_x) / max(1, self.nx - 1)

    def x(self, digits: int) -> np.ndarray:
        """An object array of `flint.arb`, as `t` gives too."""
        return _spaced(self.first_x, self.row_spacing, np.arange(self.nx), digits)

    def t(self, digits: int) -> np.ndarray:
        indices = np.arange(self.nt) - self.nt // 2
        return _spaced(self.t_centre, self.width / self.nt, indices, digits)


def _spaced(origin: Fraction, spacing: Fraction, indices: np.ndarray, digits: int) -> np.ndarray:
    with working_digits(digits) as flint:
        return each(lambda index: real_ball(flint, origin + spacing * index), indices)
