"""The two modes of differentiation, as `refinement.py` needs them."""

import abc
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from ..._model.discrete import Autonomous, DiscreteEquation
from ..._model.space import Space
from ..._support.elementary import power
from .passes import Passes

# A small derivative is held to this share of those around it: of other rows, or of what a number
# does at one place, where that cancels over the run.
_FAINT = 0.03


class Trial(NamedTuple):
    """A few steps from a row, or with a leading axis from several."""

    psi: jax.Array
    whole: Any  # what `Mode.from_row` gives
    halves: Any
    count: jax.Array  # of such stretches in the run
    noise: jax.Array  # their rounding, as a share of what they give


class Mode(eqx.Module):
    """A vector is a tangent of a row, or its cotangent."""

    @abc.abstractmethod
    def over(self, passes: Passes, rows: jax.Array) -> Any:
        """The derivative."""

    @abc.abstractmethod
    def blank(self, passes: Passes, rows: jax.Array) -> Any:
        """Zeros like that."""

    @abc.abstractmethod
    def change(self, result: Any, earlier: Any, trials: Trial) -> jax.Array:
        """Between two of those, as a share of their size."""

    @abc.abstractmethod
    def samples(self, rows: jax.Array, result: Any, calmest: jax.Array) -> tuple[Any, jax.Array]:
        """Three rows and a vector for each. The `calmest` row has the longest steps."""

    @abc.abstractmethod
    def from_row(self, passes: Passes, psi: jax.Array, vector: jax.Array) -> Any:
        """The derivative over one row."""

    @abc.abstractmethod
    def error(self, equation: DiscreteEquation, trials: Trial, result: Any) -> jax.Array:
        """What the trials foretell for the run."""

    @abc.abstractmethod
    def waves(self, equation: Autonomous, psi: jax.Array, vector: jax.Array) -> jax.Array:
        """The modes of a vector, as far as they matter."""

    @abc.abstractmethod
    def is_finite(self) -> jax.Array:
        """Whether all is that it starts from."""


class Forward(Mode):
    tangent: jax.Array
    stepping: Any  # its change

    def over(self, passes: Passes, rows: jax.Array) -> jax.Array:
        return passes.jvp(rows[0], self.tangent, self.stepping)

    def blank(self, passes: Passes, rows: jax.Array) -> jax.Array:
        return jnp.zeros_like(rows)

    def change(self, result: jax.Array, earlier: jax.Array, trials: Trial) -> jax.Array:
        sizes = jax.vmap(_size)(result)
        return _share(jax.vmap(_size)(result - earlier), sizes + _FAINT * sizes.max()).max()

    def samples(self, rows: jax.Array, result: Any, calmest: jax.Array) -> tuple[Any, jax.Array]:
        vectors = result[0], result[-1], _moved_onto(rows[calmest], result[jnp.maximum(calmest, 1)])
        return jnp.array([0, len(rows) - 1, calmest]), jnp.stack(vectors)

    def from_row(self, passes: Passes, psi: jax.Array, vector: jax.Array) -> jax.Array:
        return passes.jvp(psi, vector, self.stepping)[-1]

    def error(self, equation: DiscreteEquation, trials: Trial, result: Any) -> jax.Array:
        sizes, errors = map(jax.vmap(_size), (trials.halves, trials.whole - trials.halves))
        sizes = jnp.maximum(sizes, jnp.maximum(_size(result[-1]), _FAINT * sizes.max()))
        return (trials.count * jnp.maximum(_share(errors, sizes) - trials.noise, 0)).max()

    def waves(self, equation: Autonomous, psi: jax.Array, vector: jax.Array) -> jax.Array:
        return equation.space.fft(vector)

    def is_finite(self) -> jax.Array:
        return jnp.array([jnp.isfinite(leaf).all() for leaf in jax.tree.leaves(self)]).all()


class Reverse(Mode):
    """Its result is the gradient in the stepping, and that in the first row."""

    cotangents: jax.Array
    moving: Any = eqx.field(
        static=True
    )  # for each leaf of the stepping, and last for the first row

    def over(self, passes: Passes, rows: jax.Array) -> Any:
        return passes.vjp(rows, self.cotangents, self._mask(passes))

    def blank(self, passes: Passes, rows: jax.Array) -> Any:
        return jax.tree.map(
            jnp.zeros_like, (eqx.filter(passes.stepping, self._mask(passes)), rows[0])
        )

    def change(self, result: Any, earlier: Any, trials: Trial) -> jax.Array:
        gaps = [
            _size(new - old)
            for new, old in zip(*map(jax.tree.leaves, (result, earlier)), strict=True)
        ]
        scales = [*self._scales(trials, result), _size(result[1])]
        changes = [_share(gap, scale) for gap, scale in zip(gaps, scales, strict=True)]
        return jnp.array(changes if self.moving[-1] else changes[:-1]).max()

    def samples(self, rows: jax.Array, result: Any, calmest: jax.Array) -> tuple[Any, jax.Array]:
        last = len(rows) - 1 - (abs(self.cotangents).max(axis=1) > 0)[::-1].argmax()
        later = self.cotangents[1:].sum(axis=0)
        later *= _share(jnp.maximum(_size(result[1]), _size(self.cotangents[last])), _size(later))
        # Another phase keeps a symmetry from hiding what each number does.
        vectors = (
            result[1] - self.cotangents[0],
            later,
            np.exp(1j).item() * _moved_onto(rows[calmest], later),
        )
        return jnp.array([0, last, calmest]), jnp.stack(vectors)

    def from_row(self, passes: Passes, psi: jax.Array, vector: jax.Array) -> Any:
        cotangents = jnp.stack([jnp.zeros_like(vector), vector])
        return passes.vjp(passes.values(psi), cotangents, self._mask(passes))

    def error(self, equation: DiscreteEquation, trials: Trial, result: Any) -> jax.Array:
        def of_row(psi: jax.Array, whole: jax.Array, halves: jax.Array) -> jax.Array:
            apart, size = (
                self._modes(equation.space, psi, own, equation.has_source)
                for own in (whole - halves, halves)
            )
            return _share(_size(apart), _size(size))

        errors = [
            jnp.maximum(
                jax.vmap(of_row)(trials.psi, trials.whole[1], trials.halves[1]) - trials.noise, 0
            )
        ]
        pairs = zip(*map(jax.tree.leaves, (trials.whole[0], trials.halves[0])), strict=True)
        for (whole, halves), scale in zip(pairs, self._scales(trials, result), strict=True):
            noise = trials.noise * jax.vmap(_size)(halves).max()
            errors.append(_share(jnp.maximum(jax.vmap(_size)(whole - halves) - noise, 0), scale))
        return (trials.count * jnp.array(errors)).max()

    def waves(self, equation: Autonomous, psi: jax.Array, vector: jax.Array) -> jax.Array:
        reaches_all = any(term.is_linear or term.is_source for term in equation.terms)
        return self._modes(equation.space, psi, vector, reaches_all)

    def is_finite(self) -> jax.Array:
        return jnp.isfinite(self.cotangents).all()

    def _mask(self, passes: Passes) -> Any:
        return jax.tree.structure(passes.stepping).unflatten(self.moving[:-1])

    def _modes(
        self, space: Space, psi: jax.Array, cotangent: jax.Array, reaches_all: bool
    ) -> jax.Array:
        """A coefficient moves little but the field's own modes, so the rest count for less."""
        modes = space.fft(cotangent.conj())
        if self.moving[-1] or reaches_all:
            return modes
        own = power(space.fft(psi))
        return modes * _share(own, own.max()) ** 0.25

    def _scales(self, trials: Trial, result: Any) -> list[jax.Array]:
        pairs = zip(*map(jax.tree.leaves, (result[0], trials.halves[0])), strict=True)
        return [
            _size(own) + _FAINT * (trials.count * jax.vmap(_size)(tried)).max()
            for own, tried in pairs
        ]


def _size(array: jax.Array) -> jax.Array:
    return jnp.sqrt(power(array).sum())


def _share(part: jax.Array, whole: jax.Array) -> jax.Array:
    return jnp.where(part == 0, 0, part / whole)


def _moved_onto(psi: jax.Array, vector: jax.Array) -> jax.Array:
    """With its peak on the field's, where it may come between two rows."""
    return jnp.roll(vector, power(psi).argmax() - power(vector).argmax())
