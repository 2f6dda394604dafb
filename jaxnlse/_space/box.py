"""The grid on which a field is sampled."""

import functools
import operator
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Annotated, Any, TypeAlias

import equinox as eqx
import numpy as np

from .._support.aliases import Array, Numbers, Precise
from .._support.checks import (
    namespace,
    positive_scalar,
    real_array,
    require,
    requirement,
    show,
    whole_number,
)
from .._support.members import replaced
from .._support.numerics.elementary import absolute
from .._support.numerics.rationals import exact_reals, has_more_digits, rounded
from .._support.public import public
from .._tracing.state import is_traced
from .axis import KINDS, Axis
from .box_arguments import (
    across,
    count_of_axes,
    default_rows,
    kinds_of_axes,
    names_of_axes,
    sizes_of_axes,
    widths_of_axes,
    winding_argument,
)
from .exact_grid import ExactGrid

ByAxis: TypeAlias = Annotated[Any, "an array, or with several axes a tuple of one for each"]

_PRECISE_DIGITS = 100
_REVERSE = "reverse t and the field, as in t[::-1] and psi[..., ::-1]"
_RESAMPLE = (
    "make even = np.linspace(t[0], t[-1], len(t)) and resample the field, as in "
    "scipy.interpolate.CubicSpline(t, psi)(even). If t was only rounded, just pass even"
)


@public
class Box(eqx.Module):
    """Where the answer is sampled: `nx` rows along x, each of `nt` points in t.

    The solver's step is not the box's business, so memory follows `nx`, never the steps.
    For `digits=`, its numbers may be of python-flint or mpmath, `Fraction`s or decimal strings.

    With two or three axes in place of t, a row is a plane or a volume. `period`, `nt`, `width`,
    `dt`, `t` and `omega` are then tuples, and the arrays of the last two broadcast together.

    Args:
        x_range: The first and last x. It may descend, for a backward run.
        period: The period in t, or the width of each axis. That of a radial or a spherical one is
            its radius.
        nt: Points in t or along each axis, at least 2. The default is 256, or 64 with three axes.
            Multiples of 8 with no prime factor above 5 are fast.
        nx: Rows in x, both ends included. The default is 501. With more axes it is 101, or fewer
            if those would take more than 0.5 GB.
        n_periods: How many periods the box is wide, if it has one axis.
        names: Those of two or three axes, for messages, plots and xarray. The default is a, b, c.
        boundary: One word, or one for each axis. A `"periodic"` axis joins its ends.
            `"dirichlet"` has hard walls at ± half the width, and at `"neumann"` walls the field has
            no slope. `"radial"` is the radius of a disc or a cylinder, and `"spherical"` that of a
            ball; both end in a hard wall. A radial axis has at most 4096 points, not quite evenly
            spaced.
        winding: The m of a factor e^{imφ}, which a field on a radial axis is understood to have.

    Example:
        >>> box = nl.Box((0, 10), (24, 12), nt=(128, 64))
        >>> a, b = box.t
        >>> print(a.shape, b.shape, (a**2 + b**2).shape)
        (128, 1) (1, 64) (128, 64)
        >>> disc = nl.Box((0, 10), 8, nt=32, boundary="radial")
        >>> print(f"{(np.exp(-disc.t**2) * disc.weights).sum():.8f}")
        3.14159265
    """

    x_range: tuple[Array, Array]
    period: ByAxis
    t_centre: ByAxis  # the t of column nt // 2
    nt: Any = eqx.field(static=True)
    nx: int = eqx.field(static=True)
    n_periods: int = eqx.field(static=True)
    names: tuple[str, ...] = eqx.field(static=True)
    _kinds: tuple[str, ...] = eqx.field(static=True)
    winding: int = eqx.field(static=True)
    # Each of the four numbers above as it was given, if that was with more digits than a float's.
    _exact: tuple[Fraction | None, ...] = eqx.field(static=True)

    __getattribute__ = object.__getattribute__  # see `QuickModule`

    def __init__(
        self,
        x_range: Precise,
        period: Precise,
        *,
        nt: int | Sequence[int] | None = None,
        nx: int | None = None,
        n_periods: int = 1,
        names: Sequence[str] | None = None,
        boundary: str | Sequence[str] = "periodic",
        winding: int = 0,
    ) -> None:
        ends = real_array(rounded(x_range, "x_range"), "x_range")
        if ends.shape != (2,):
            raise ValueError(f"x_range must be a pair (first x, last x), got {show(x_range)}")
        self.x_range = (ends[0], ends[1])
        self.n_periods = whole_number(n_periods, "n_periods", 1)
        widths = real_array(rounded(period, "period"), "period")
        if (count := count_of_axes(widths, nt, boundary)) == 1:
            if names is not None:
                raise ValueError("names labels two or three axes; a box with one calls it t")
            self.period = positive_scalar(widths, "period", "it is the width in t of one period")
            self.nt = whole_number(256 if nt is None else nt, "nt", 2)
            self.t_centre, self.names, rows = np.float64(0), ("t",), 501
            self._exact = (*_as_given(x_range, 2), *_as_given(period, 1), None)
        else:
            if self.n_periods != 1:
                raise ValueError(f"n_periods must be 1 with {count} axes; multiply the widths")
            self.period, self.nt = widths_of_axes(widths, count), sizes_of_axes(nt, count)
            self.t_centre, self.names = (np.float64(0),) * count, names_of_axes(names, count)
            self._exact, rows = (None,) * 4, default_rows(self.nt)
        self.nx = whole_number(rows if nx is None else nx, "nx", 2)
        self.winding = winding_argument(winding)
        self._kinds = kinds_of_axes(boundary, for_each_axis(self.nt), self.winding)
        if self.n_periods != 1 and not is_periodic(self):
            raise ValueError(f"n_periods must be 1 with boundary={boundary!r}; multiply the width")

    @classmethod
    def from_grid(
        cls,
        x_range: Numbers,
        t: Numbers,
        *,
        nx: int | None = None,
        names: Sequence[str] | None = None,
    ) -> "Box":
        """The periodic box whose `t` is yours, wherever it starts.

        The field is taken to repeat one spacing after the last point, so the width is nt·dt.

        Args:
            x_range: The first and last x.
            t: Evenly spaced and ascending; or a tuple of two or three such axes.
            nx: Rows in x, both ends included, with the default of `Box`.
            names: Those of the axes, if there are several.
        """
        if isinstance(t, tuple | list) and len(t) in (2, 3) and all(map(_is_an_axis, t)):
            lines = [cls.from_grid(x_range, _as_a_line(row)) for row in t]
            widths, sizes = [line.period for line in lines], [line.nt for line in lines]
            box = cls(x_range, widths, nt=sizes, nx=nx, names=names)
            return replaced(box, t_centre=tuple(line.t_centre for line in lines))
        first, dt, nt = _even_grid(rounded(t, "t"))
        if has_more_digits(t):
            first, *_, last = exact_reals(t, "t")
            dt = (last - first) / (nt - 1)
        box, centre = cls(x_range, nt * dt, nt=nt, nx=nx, names=names), first + nt // 2 * dt
        box = with_exact(box, (*box._exact[:3], *_as_given(centre, 1)))
        return eqx.tree_at(lambda box: box.t_centre, box, rounded(centre, "t")[()])

    @property
    def boundary(self) -> Any:
        """The word for its axis, or a tuple with one for each."""
        return self._kinds[0] if is_a_line(self) else self._kinds

    @property
    def width(self) -> ByAxis:
        """The extent in t, `period * n_periods`."""
        return self._by_axis(lambda axis: axis.width)

    @property
    def dt(self) -> ByAxis:
        """The spacing in t, `width / nt`. Along a radial axis it is only roughly that."""
        return self._by_axis(lambda axis: axis.width / axis.size)

    @property
    def volume(self) -> Array:
        """The length, area or volume that the box stands for, as πR² for a disc."""
        return functools.reduce(operator.mul, (axis.volume for axis in axes_of(self)))

    @property
    def weights(self) -> Array:
        """The volume of each point, shaped like a field: `(f * box.weights).sum()` is ∫f.

        Along a radius that is exact for an f that falls to 0 at the rim, as a field's powers do.
        """
        return functools.reduce(
            operator.mul, for_each_axis(self._by_point(lambda axis: axis.weights))
        )

    @property
    def x(self) -> Array:
        """The x of each row, shape (nx,)."""
        first, last = map(_widened, self.x_range)
        return namespace(first, last).linspace(first, last, self.nx, axis=-1)

    @property
    def t(self) -> ByAxis:
        """The t of each column, shape (nt,). The end point is not repeated.

        On a periodic axis t = 0 is a node, unless the box came from a grid without it. No node lies
        on a wall, or at the centre of a disc.
        """
        return self._by_point(lambda axis: axis.points)

    @property
    def precise_x(self) -> np.ndarray:
        """`x` to 100 digits, as an object array of `flint.arb`."""
        return exact_grid(self).x(_PRECISE_DIGITS)

    @property
    def precise_t(self) -> np.ndarray:
        """`t` to 100 digits: where to sample a field for `solve(digits=)`."""
        return exact_grid(self).t(_PRECISE_DIGITS)

    @property
    def omega(self) -> ByAxis:
        """The angular frequency of each mode, ascending, shape (nt,)."""
        return self._by_point(lambda axis: axis.ascending_omega)

    def _by_axis(self, read: Callable[[Axis], Array]) -> Any:
        values = tuple(map(read, axes_of(self)))
        return values[0] if is_a_line(self) else values

    def _by_point(self, read: Callable[[Axis], Array]) -> Any:
        if is_a_line(self):
            return self._by_axis(read)
        return tuple(across(row, k, len(self.nt)) for k, row in enumerate(self._by_axis(read)))

    def __repr__(self) -> str:
        first, last = map(brief, self.x_range)
        period, centre = _listed(self.period), _listed(self.t_centre)
        rest = f", nx={self.nx}" + f", n_periods={self.n_periods}" * (self.n_periods > 1)
        if not is_a_line(self) and self.names != names_of_axes(None, len(self.nt)):
            rest += f", names={self.names}"
        rest += f", boundary={self.boundary!r}" * (not is_periodic(self))
        rest += f", winding={self.winding}" * bool(self.winding)
        if set(map(brief, for_each_axis(self.t_centre))) - {"0", "<traced>", "<batch>"}:
            grid = f"<{self.nt} points, {period} wide, about t = {centre}>"
            return f"Box.from_grid(({first}, {last}), {grid}{rest})"
        return f"Box(({first}, {last}), {period}, nt={self.nt}{rest})"


def is_a_line(box: Box) -> bool:
    """Whether it has one axis."""
    return len(box.names) == 1


def is_periodic(box: Box) -> bool:
    """Whether all its axes are."""
    return all(KINDS[kind].is_periodic for kind in box._kinds)


def is_a_ring(box: Box) -> bool:
    """Whether it has one axis, which is periodic. Only there are the integrable equations so."""
    return is_a_line(box) and is_periodic(box)


def axes_of(box: Box) -> tuple[Axis, ...]:
    periods, centres = for_each_axis(box.period), for_each_axis(box.t_centre)
    return tuple(
        KINDS[kind](_widened(period) * box.n_periods, _widened(centre), size, box.winding)
        for kind, period, centre, size in zip(
            box._kinds, periods, centres, grid_of(box), strict=True
        )
    )


def for_each_axis(value: Any) -> tuple[Any, ...]:
    """A box's `nt`, `t` or the like as a tuple, even if there is one axis."""
    return value if isinstance(value, tuple) else (value,)


def grid_of(box: Box) -> tuple[int, ...]:
    """The shape of one field."""
    return for_each_axis(box.nt)


def batch_of(box: Box) -> tuple[int, ...]:
    """The leading axes of each of its numbers, if it came out of vmap."""
    return np.shape(box.x_range[0])


def lines_of(box: Box) -> tuple[Box, ...]:
    """A box for each axis alone."""
    if is_a_line(box):
        return (box,)
    each = zip(box.period, box.t_centre, box.nt, box.names, box._kinds, strict=True)
    return tuple(
        replaced(box, period=period, t_centre=centre, nt=nt, names=(name,), _kinds=(kind,))
        for period, centre, nt, name, kind in each
    )


def _listed(numbers: Any) -> str:
    return f"({', '.join(map(brief, numbers))})" if isinstance(numbers, tuple) else brief(numbers)


def _is_an_axis(t: Any) -> bool:
    return isinstance(t, tuple | list | range) or bool(getattr(t, "ndim", 0))


def _as_a_line(t: Any) -> Any:
    """An axis of a box's own `t` has others of length 1."""
    return t.ravel() if getattr(t, "ndim", 1) > 1 and max(t.shape) == t.size else t


def brief(number: Any) -> str:
    """A pytree's numeric leaf for a repr, where it may also be traced, batched or a stand-in."""
    if is_traced(number):
        return "<traced>"
    if eqx.is_array_like(number) and np.ndim(number) == 0:
        return f"{np.asarray(number).item():.6g}"
    return "<batch>" if hasattr(number, "shape") else repr(number)


def row_spacing(box: Box) -> Array:
    """The signed distance in x from one row to the next."""
    first, last = map(_widened, box.x_range)
    return (last - first) / max(1, box.nx - 1)


def first_rows(box: Box, count: int) -> Box:
    """That of a run which stopped early. It may have only one row."""
    if count == box.nx:
        return box
    first, _, *others = box._exact
    last, exact = box.x[count - 1], None
    if any(box._exact[:2]):
        grid = exact_grid(box)
        exact = grid.first_x + (count - 1) * grid.row_spacing
        last = np.float64(exact)
    return replaced(box, x_range=(box.x_range[0], last), nx=count, _exact=(first, exact, *others))


def single_box(box: Any) -> Box:
    if not isinstance(box, Box):
        raise TypeError(f"box must be a Box, such as Box((0, 10), 20), got {show(box)}")
    if batch := batch_of(box):
        raise ValueError(
            f"box came out of vmap and holds a batch of shape {batch}; "
            "take one member's with solution[i].box"
        )
    return box


def box_with_one_axis(box: Any, purpose: str) -> Box:
    if not is_a_line(single_box(box)):
        raise ValueError(
            f"{purpose} is for one dimension, but the box has {len(box.nt)} axes; "
            "pass a box with one, such as Box((0, 10), 20)"
        )
    return box


def periodic_line(box: Any, purpose: str) -> Box:
    if not is_periodic(box_with_one_axis(box, purpose)):
        raise ValueError(
            f"{purpose} needs a periodic box, but this one has boundary={box.boundary!r}; leave "
            "boundary out. A field between walls is half of one that is mirrored about a wall, "
            "in a periodic box of twice the width"
        )
    return box


def with_exact(box: Box, exact: tuple[Fraction | None, ...]) -> Box:
    return replaced(box, _exact=exact)


def exact_grid(box: Box) -> ExactGrid:
    """A float means its exact binary value."""
    if is_traced(periodic_line(box, "a grid with more digits")):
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


def spacing_tolerance(t: Array, dt: Array) -> Array:
    """How far a point may lie from its place on an even grid: by rounding, and little more."""
    stored = t.dtype if t.dtype.kind == "f" else float
    return 1e-6 * absolute(dt) + 4 * float(np.finfo(stored).eps) * absolute(t).max()


def _even_grid(given: Any) -> tuple[Any, Any, int]:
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


def _widened(number: Any) -> Array:
    return namespace(number).asarray(number, dtype=float)[()]
