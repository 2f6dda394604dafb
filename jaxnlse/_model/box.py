"""The grid on which a field is sampled."""

import copy
from fractions import Fraction
from typing import Any

import equinox as eqx
import numpy as np

from .._support.checks import (
    Numeric,
    namespace,
    positive_scalar,
    real_array,
    require,
    requirement,
    show,
    whole_number,
)
from .._support.members import centred_multiples
from .._support.rationals import exact_reals, has_more_digits, rounded
from .._tracing.state import is_traced
from .exact_grid import ExactGrid

_PRECISE_DIGITS = 100
_REVERSE = "reverse t and the field, as in t[::-1] and psi[..., ::-1]"
_RESAMPLE = (
    "make even = np.linspace(t[0], t[-1], len(t)) and resample the field, as in "
    "scipy.interpolate.CubicSpline(t, psi)(even). If t was only rounded, just pass even"
)


class Box(eqx.Module):
    """Where the answer is sampled: `nx` rows along x, each of `nt` points, periodic in t.

    The solver's step is not the box's business, so memory follows `nx`, never the steps.
    For `digits=`, its numbers may be of python-flint or mpmath, `Fraction`s or decimal strings.

    Args:
        x_range: The first and last x. It may descend, for a backward run.
        period: The period in t.
        nt: Points in t, at least 2. Multiples of 8 with no prime factor above 5 are fast.
        nx: Rows in x, both ends included.
        n_periods: How many periods the box is wide.
    """

    x_range: tuple[Numeric, Numeric]
    period: Numeric
    t_centre: Numeric  # the t of column nt // 2
    nt: int = eqx.field(static=True)
    nx: int = eqx.field(static=True)
    n_periods: int = eqx.field(static=True)
    # Each of the four numbers above as it was given, if that was with more digits than a float's.
    _exact: tuple[Fraction | None, ...] = eqx.field(static=True)

    def __init__(
        self, x_range: Any, period: Any, *, nt: int = 256, nx: int = 501, n_periods: int = 1
    ) -> None:
        given = {"x_range": x_range, "period": period}
        x_range, period = (rounded(value, name) for name, value in given.items())
        ends = real_array(x_range, "x_range")
        if ends.shape != (2,):
            raise ValueError(f"x_range must be a pair (first x, last x), got {show(x_range)}")
        self.x_range = (ends[0], ends[1])
        if real_array(period, "period").ndim:
            raise ValueError(
                f"period must be one number, the width in t of one period, got {show(period)}; for "
                "a grid of your own use Box.from_grid(x_range, t), and to repeat it n_periods"
            )
        self.t_centre = np.float64(0)
        self.period = positive_scalar(period, "period", "it is the width in t of one period")
        self.nt = whole_number(nt, "nt", 2)
        self.nx = whole_number(nx, "nx", 2)
        self.n_periods = whole_number(n_periods, "n_periods", 1)
        self._exact = (*_as_given(given["x_range"], 2), *_as_given(given["period"], 1), None)

    @classmethod
    def from_grid(cls, x_range: Any, t: Any, *, nx: int = 501) -> "Box":
        """The box whose `t` is yours, wherever it starts.

        The field is taken to repeat one spacing after the last point, so the width is nt·dt.

        Args:
            x_range: The first and last x.
            t: Evenly spaced and ascending.
            nx: Rows in x, both ends included.
        """
        first, dt, nt = _even_grid(rounded(t, "t"))
        if has_more_digits(t):
            first, *_, last = exact_reals(t, "t")
            dt = (last - first) / (nt - 1)
        box, centre = cls(x_range, nt * dt, nt=nt, nx=nx), first + nt // 2 * dt
        box = with_exact(box, (*box._exact[:3], *_as_given(centre, 1)))
        return eqx.tree_at(lambda box: box.t_centre, box, rounded(centre, "t")[()])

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
        """The t of each column, shape (nt,). The end point is not repeated.

        t = 0 is a node, unless the box came from a grid without it.
        """
        return _widened(self.t_centre)[..., None] + centred_multiples(self.dt, self.nt)

    @property
    def precise_x(self) -> np.ndarray:
        """`x` to 100 digits, as an object array of `flint.arb`."""
        return exact_grid(self).x(_PRECISE_DIGITS)

    @property
    def precise_t(self) -> np.ndarray:
        """The same for `t`: where to sample a field for `solve(digits=)`."""
        return exact_grid(self).t(_PRECISE_DIGITS)

    @property
    def omega(self) -> Numeric:
        """The angular frequency of each mode, ascending, shape (nt,)."""
        return centred_multiples(2 * np.pi / self.width, self.nt)

    def __repr__(self) -> str:
        first, last, period = map(brief, (*self.x_range, self.period))
        if (centre := brief(self.t_centre)) not in ("0", "<traced>", "<batch>"):
            grid = f"<{self.nt} points, {period} wide, about t = {centre}>"
            return f"Box.from_grid(({first}, {last}), {grid}, nx={self.nx})"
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


def resampled(box: Box, **counts: int) -> Box:
    """The same stretch of x and t, with the same centre, with another `nt` or `nx`."""
    sizes = {"nt": box.nt, "nx": box.nx} | counts
    other = Box(box.x_range, box.period, n_periods=box.n_periods, **sizes)
    return eqx.tree_at(lambda box: box.t_centre, with_exact(other, box._exact), box.t_centre)


def with_exact(box: Box, exact: tuple[Fraction | None, ...]) -> Box:
    box = copy.copy(box)
    object.__setattr__(box, "_exact", exact)
    return box


def exact_grid(box: Box) -> ExactGrid:
    """A float means its exact binary value."""
    if is_traced(single_box(box)):
        raise TypeError("a traced box has no digits to give; ask outside jit, vmap and grad")
    # A map over the pytree may have changed a number since it was given.
    numbers = (
        exact if exact is not None and float(exact) == float(leaf) else Fraction(float(leaf))
        for exact, leaf in zip(box._exact, (*box.x_range, box.period, box.t_centre), strict=True)
    )
    first, last, period, centre = numbers
    return ExactGrid(first, last, period, centre, box.nt, box.nx, box.n_periods)


def _as_given(value: Any, count: int) -> list[Fraction | None]:
    if not has_more_digits(value):
        return [None] * count
    return [None if exact == float(exact) else exact for exact in exact_reals(value, "box")]


def spacing_tolerance(t: Numeric, dt: Numeric) -> Numeric:
    """How far a point may lie from its place on an even grid: by rounding, and little more."""
    stored = t.dtype if t.dtype.kind == "f" else float
    return 1e-6 * abs(dt) + 4 * float(np.finfo(stored).eps) * abs(t).max()


def _even_grid(given: Any) -> tuple[Numeric, Numeric, int]:
    """The first point, the spacing, and the number of points."""
    t = real_array(given, "t")
    if t.ndim != 1 or len(t) < 2:
        raise ValueError(f"t must be a flat array of at least 2 points, got shape {t.shape}")
    dt = (t[-1] - t[0]) / (len(t) - 1)
    dt = require(dt, dt > 0, "t must ascend, so its spacing must be positive", _REVERSE)
    offsets = abs(t - (t[0] + dt * np.arange(len(t), dtype=float)))
    # A tolerance as wide as the spacing would pass a grid with a point missing.
    xp = namespace(t)
    tolerance = xp.minimum(spacing_tolerance(xp.asarray(given), dt), dt / 10)
    unevenness = offsets.max() / dt
    rule = "t must be evenly spaced, so its largest offset, in spacings, must be 0"
    return t[0], requirement(unevenness, offsets.max() <= tolerance, rule, _RESAMPLE)(dt), len(t)


def _widened(number: Any) -> Numeric:
    return namespace(number).asarray(number, dtype=float)[()]
