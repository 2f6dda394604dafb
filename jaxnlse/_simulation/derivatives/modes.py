"""The two modes of differentiation, as `refinement.py` needs them."""

import abc
from collections.abc import Sequence
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous, DiscreteEquation
from ..._model.terms.in_component import is_a
from ..._model.terms.pump import Pump
from ..._model.terms.term import Term
from ..._model.terms.user import UserTerm
from ..._space.space import FieldSpace
from ..._support.numerics.elementary import power, sum_of_sizes
from .passes import Passes

# A small derivative is held to this share of those around it: of other rows, or of what a number
# does at one place, where that cancels over the run.
_FAINT = 0.03
# A change is within a field's band if its spectrum is below this multiple of this power of the
# field's, both with a peak of 1. That leaves room for a change of a pulse's place, width or chirp.
_BAND_FACTOR, _BAND_POWER = 4, 2 / 3


class Sample(NamedTuple):
    """A row, and a tangent or a cotangent there. With a leading axis, several."""

    row: jax.Array
    vector: jax.Array
    counts: jax.Array  # whether the vector's own errors do, and not only those of the gradient


class Trial(NamedTuple):
    """A few steps from each sample, taken whole and as halves."""

    # The sizes of the difference and of the second: for the vector, and then for each gradient.
    gaps: jax.Array
    sizes: jax.Array
    repeats: jax.Array  # of such a stretch in the run
    noise: jax.Array  # their rounding, as a share of what they give


class Mode(eqx.Module):
    @abc.abstractmethod
    def over(self, passes: Passes, rows: jax.Array) -> Any:
        """The derivative over all the rows."""

    @abc.abstractmethod
    def blank(self, passes: Passes, rows: jax.Array) -> Any:
        """Zeros in the shape of what `over` gives."""

    @abc.abstractmethod
    def from_row(self, passes: Passes, psi: jax.Array, vector: jax.Array) -> Any:
        """The derivative over one row."""

    @abc.abstractmethod
    def sizes(self, equation: DiscreteEquation, psi: jax.Array, found: Any) -> jax.Array:
        """The sizes that a `Trial` keeps of what `from_row` has found."""

    @abc.abstractmethod
    def given(self) -> Sample:
        """A sample that is known before any pass."""

    @abc.abstractmethod
    def samples(
        self, equation: DiscreteEquation, rows: jax.Array, result: Any, calmest: jax.Array
    ) -> list[Sample]:
        """The samples to try after a pass. The `calmest` row has the longest steps."""

    @abc.abstractmethod
    def waves(self, equation: Autonomous, psi: jax.Array, vector: jax.Array) -> jax.Array:
        """The modes of a vector, as far as they matter."""

    @abc.abstractmethod
    def foretold(self, samples: Sample, trials: Trial, result: Any) -> jax.Array:
        """The error of the result, as a share of its size, if the whole run is like the trials."""

    @abc.abstractmethod
    def change(self, space: FieldSpace, psi0: jax.Array, results: Any, trials: Trial) -> jax.Array:
        """Between the latest result and the one before, in the same measure."""

    def is_singular(self, result: Any) -> jax.Array:
        """Whether it is not finite, and the steps are not to blame."""
        return ~is_finite(self)


class Forward(Mode):
    tangent: jax.Array
    stepping: Any  # its change

    def over(self, passes: Passes, rows: jax.Array) -> jax.Array:
        return passes.jvp(rows[0], self.tangent, self.stepping)

    def blank(self, passes: Passes, rows: jax.Array) -> jax.Array:
        return jnp.zeros_like(rows)

    def from_row(self, passes: Passes, psi: jax.Array, vector: jax.Array) -> jax.Array:
        return passes.jvp(psi, vector, self.stepping)[-1]

    def sizes(self, equation: DiscreteEquation, psi: jax.Array, found: Any) -> jax.Array:
        return _size(found)[None]

    def given(self) -> Sample:
        return _sample(0, self.tangent)

    def samples(
        self, equation: DiscreteEquation, rows: jax.Array, result: Any, calmest: jax.Array
    ) -> list[Sample]:
        # Between two rows, the tangent may meet the field's peak.
        meeting = equation.space.moved_onto(rows[calmest], result[jnp.maximum(calmest, 1)])
        return [self.given(), _sample(len(rows) - 1, result[-1]), _sample(calmest, meeting)]

    def waves(self, equation: Autonomous, psi: jax.Array, vector: jax.Array) -> jax.Array:
        return equation.space.fft(vector)

    def foretold(self, samples: Sample, trials: Trial, result: Any) -> jax.Array:
        sizes, errors = trials.sizes[:, 0], trials.gaps[:, 0]
        sizes = jnp.maximum(sizes, jnp.maximum(_size(result[-1]), _FAINT * sizes.max()))
        return (trials.repeats * jnp.maximum(_share(errors, sizes) - trials.noise, 0)).max()

    def change(self, space: FieldSpace, psi0: jax.Array, results: Any, trials: Trial) -> jax.Array:
        sizes = _sizes(results[0])
        return _share(_sizes(results[0] - results[1]), sizes + _FAINT * sizes.max()).max()


class Reverse(Mode):
    """Its result is the gradient in each leaf of the stepping that moves, and in the first row.

    A coefficient moves little but the field's own modes. If that holds for the first row too, an
    error in any other mode of a cotangent reaches nothing that is asked for.
    """

    cotangents: jax.Array
    reach: jax.Array | None  # from `reach_of`, for a first row that is not known to be `in_band`
    moving: tuple[bool, ...] = eqx.field(static=True)
    first_moves: bool = eqx.field(static=True)
    in_band: bool = eqx.field(static=True)
    is_guided: bool = eqx.field(static=True)  # so that the other modes have been seen to

    def over(self, passes: Passes, rows: jax.Array) -> Any:
        return self._vjp(passes, rows, self.cotangents)

    def blank(self, passes: Passes, rows: jax.Array) -> Any:
        moved = jax.tree.leaves(eqx.filter(passes.stepping, self._mask(passes)))
        return jax.tree.map(jnp.zeros_like, (moved, rows[0]))

    def from_row(self, passes: Passes, psi: jax.Array, vector: jax.Array) -> Any:
        return self._vjp(passes, passes.values(psi), jnp.stack([jnp.zeros_like(vector), vector]))

    def sizes(self, equation: DiscreteEquation, psi: jax.Array, found: Any) -> jax.Array:
        gradients, vector = found
        reach = self._reach([term for term in equation.form.terms if not term.is_linear])
        vector = _modes(equation.space, psi, vector, reach)
        return jnp.stack([_size(part) for part in (vector, *gradients)])

    def given(self) -> Sample:
        is_read = jax.vmap(jnp.any)(self.cotangents != 0)
        return _sample(len(is_read) - 1 - is_read[::-1].argmax(), self.cotangents[1:].sum(axis=0))

    def samples(
        self, equation: DiscreteEquation, rows: jax.Array, result: Any, calmest: jax.Array
    ) -> list[Sample]:
        last, reach = self.given(), self._reach(equation.form.terms)
        # Another phase keeps a symmetry from hiding what each number does.
        meeting = np.exp(1j).item() * equation.space.moved_onto(rows[calmest], last.vector)
        if reach is None:
            return [last, _sample(calmest, meeting, counts=False)]
        first, counts = result[1] - self.cotangents[0], jnp.all(reach == 1)
        return [last, _sample(calmest, meeting, counts), _sample(0, first, counts)]

    def waves(self, equation: Autonomous, psi: jax.Array, vector: jax.Array) -> jax.Array:
        return _modes(equation.space, psi, vector, self._reach(equation.terms))

    def foretold(self, samples: Sample, trials: Trial, result: Any) -> jax.Array:
        (of_vector, *gaps), (vector, *sizes) = trials.gaps.T, trials.sizes.T
        errors = [jnp.where(samples.counts, _share(of_vector, vector) - trials.noise, 0)]
        for gap, size, scale in zip(gaps, sizes, _scales(trials, result), strict=True):
            errors.append(_share(jnp.maximum(gap - trials.noise * size.max(), 0), scale))
        return (trials.repeats * jnp.array(errors)).max(initial=0)

    def change(self, space: FieldSpace, psi0: jax.Array, results: Any, trials: Trial) -> jax.Array:
        gaps, gap = jax.tree.map(jnp.subtract, *results)
        changes = list(map(_share, map(_size, gaps), _scales(trials, results[0])))
        if self.first_moves:
            both = (_modes(space, psi0, vector, self._reach([])) for vector in (gap, results[0][1]))
            changes.append(_share(*map(_size, both)))
        return jnp.array(changes).max()

    def is_singular(self, result: Any) -> jax.Array:
        """Steps that overflow would spoil the first row's gradient too."""
        return super().is_singular(result) | (is_finite(result[1]) & ~is_finite(result))

    def _vjp(self, passes: Passes, rows: jax.Array, cotangents: jax.Array) -> Any:
        gradient, first = passes.vjp(rows, cotangents, self._mask(passes))
        return jax.tree.leaves(gradient), first

    def _mask(self, passes: Passes) -> Any:
        return jax.tree.unflatten(jax.tree.structure(passes.stepping), self.moving)

    def _reach(self, terms: Sequence[Term]) -> Any:
        """The least that each mode of a cotangent counts, or None if only the field's own do."""
        if fills_any_mode(terms) and not self.is_guided:
            return 1
        if self.in_band:
            return None
        return 1 if self.reach is None else self.reach


def reach_of(change: jax.Array, space: FieldSpace, psi: jax.Array, rtol: Any) -> jax.Array:
    """The size of each mode of a change that lies within the field's band. Otherwise 1 for all."""
    sizes, band = (abs(space.fft(field)) for field in (change, psi))
    sizes, band = _share(sizes, sizes.max()), _share(band, band.max())
    is_within = sizes.any() & jnp.all(sizes <= _BAND_FACTOR * band**_BAND_POWER + rtol)
    return jnp.where(is_within, sizes, 1)


def fills_any_mode(terms: Sequence[Term]) -> bool:
    """A user's term can, as can a potential or a pump that depends on t."""
    outer = jax.tree.leaves([term for term in terms if term.is_linear or isinstance(term, Pump)])
    return any(leaf.ndim for leaf in outer) or any(is_a(term, UserTerm) for term in terms)


def is_finite(tree: Any) -> jax.Array:
    return jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(tree)]).all()


def _sample(row: Any, vector: jax.Array, counts: Any = True) -> Sample:
    return Sample(
        jnp.asarray(row, int), jnp.where(jnp.isfinite(vector), vector, 0), jnp.array(counts)
    )


def _modes(space: FieldSpace, psi: jax.Array, cotangent: jax.Array, reach: Any) -> jax.Array:
    modes, powers = space.fft(space.weighted(cotangent.conj(), -1)), power(space.fft(psi))
    peak = jnp.broadcast_to(space.spread(space.max(powers)), powers.shape)
    shares = jnp.where(peak > 0, jnp.sqrt(powers / peak), 1)
    return modes * (shares if reach is None else jnp.maximum(shares, reach))


def _scales(trials: Trial, result: Any) -> list[jax.Array]:
    """The size against which each leaf's gradient is judged."""
    pairs = zip(result[0], trials.sizes.T[1:], strict=True)
    return [_size(gradient) + _FAINT * (trials.repeats * tried).max() for gradient, tried in pairs]


def _size(array: jax.Array) -> jax.Array:
    return jnp.sqrt(sum_of_sizes(power(array).ravel()))


_sizes = jax.vmap(_size)


def _share(part: jax.Array, whole: jax.Array) -> jax.Array:
    return jnp.where(part == 0, 0, part / whole)
