"""The grid on which a field is sampled."""

from typing import Any

import equinox as eqx
import numpy as np

from .._support.checks import (
    Numeric,
    is_traced,
    namespace,
    positive_scalar,
    real_array,
    show,
    whole_number,
)


class Box(eqx.Module):
    """Where the answer is sampled: `nx` rows along x, each of `nt` points, periodic in t.

    The solver's step is not the box's business, so memory follows `nx`, never the steps.

    Args:
        x_range: The first and last x. It may descend, for a backward run.
        period: The period in t.
        nt: Points in t, at least 2. Powers of two are fastest.
        nx: Rows in x, both ends included.
        n_periods: How many periods the box is wide.
    """

    x_range: tuple[Numeric, Numeric]
    period: Numeric
    nt: int = eqx.field(static=True)
    nx: int = eqx.field(static=True)
    n_periods: int = eqx.field(static=True)

    def __init__(
        self, x_range: Any, period: Any, *, nt: int = 256, nx: int = 501, n_periods: int = 1
    ) -> None:
        ends = real_array(x_range, "x_range")
        if ends.shape != (2,):
            raise ValueError(f"x_range must be a pair (first x, last x), got {show(x_range)}")
        self.x_range = (ends[0], ends[1])
        self.period = positive_scalar(period, "period", "it is the width in t of one period")
        self.nt = whole_number(nt, "nt", 2)
        self.nx = whole_number(nx, "nx", 2)
        self.n_periods = whole_number(n_periods, "n_periods", 1)

    @property
    def width(self) -> Numeric:
        """The extent in t, `period * n_periods`."""
        return _widened(self.period) * self.n_periods

    @property
    def dt(self) -> Numeric:
        """The spacing in t."""
        return self.width / self.nt

    @property
    def x(self) -> Numeric:
        """The x of each row, shape (nx,)."""
        first, last = map(_widened, self.x_range)
        return namespace(first, last).linspace(first, last, self.nx, axis=-1)

    @property
    def t(self) -> Numeric:
        """The t of each column, shape (nt,). t = 0 is a node; the end point is not repeated."""
        return self.dt[..., None] * self._centred_indices()

    @property
    def omega(self) -> Numeric:
        """The angular frequency of each mode, ascending, shape (nt,)."""
        return (2 * np.pi / self.width)[..., None] * self._centred_indices()

    def _centred_indices(self) -> np.ndarray:
        return np.arange(self.nt, dtype=float) - self.nt // 2

    def __repr__(self) -> str:
        first, last, period = map(brief, (*self.x_range, self.period))
        periods = f", n_periods={self.n_periods}" if self.n_periods > 1 else ""
        return f"Box(({first}, {last}), {period}, nt={self.nt}, nx={self.nx}{periods})"


def brief(number: Any) -> str:
    """A pytree's numeric leaf for a repr, where it may also be traced, batched or a stand-in."""
    if is_traced(number):
        return "<traced>"
    if eqx.is_array_like(number) and np.ndim(number) == 0:
        return f"{np.asarray(number).item():.6g}"
    return "<batch>" if hasattr(number, "shape") else repr(number)


def row_spacing(box: Box) -> Numeric:
    """The signed distance in x from one row to the next."""
    first, last = map(_widened, box.x_range)
    return (last - first) / (box.nx - 1)


def single_box(box: Any) -> Box:
    if not isinstance(box, Box):
        raise TypeError(f"box must be a Box, such as Box((0, 10), 20), got {show(box)}")
    if np.ndim(box.period):
        raise ValueError(
            f"box came out of vmap and holds a batch of shape {np.shape(box.period)}; "
            "take one member's with solution[i].box"
        )
    return box


def _widened(number: Any) -> Numeric:
    return namespace(number).asarray(number, dtype=float)[()]
