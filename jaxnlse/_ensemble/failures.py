"""Members that fail: what stands in their place, and what is said of them."""

from typing import Any, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh, PartitionSpec

from .._results.files import Result
from .._results.solution import Solution
from .._support.checks import Numeric, as_constant, namespace, spoiled_if
from .._support.members import replaced
from .._support.warnings import EnsembleWarning, Origin, warn
from .._tracing.lifting import Outcome
from .._tracing.notices import Notice, posted
from .._tracing.state import is_traced

_T = TypeVar("_T")

_MOST_NAMED = 20


def without_failed(outcome: Outcome) -> Outcome:
    """For one member: if it has failed, it is NaN, and has no warnings of its own."""
    if not is_traced(outcome.failure):  # it has no checks
        return outcome
    failed = outcome.failure[0] > 0

    def spoiled(node: Any) -> Any:
        """A result keeps its grid and its settings, so that it can still be drawn and saved."""
        if isinstance(node, Solution):
            return replaced(node, psi=spoiled_if(node.psi, failed))
        return node if isinstance(node, Result) else spoiled_if(node, failed)

    result = jax.tree.map(spoiled, outcome.result, is_leaf=lambda node: isinstance(node, Result))
    return Outcome(result, [own.unless(failed) for own in outcome.notices], outcome.failure)


def may_be_spoiled(outcome: Outcome, batch: int) -> Numeric:
    """Whether a member of any batch has failed. With `check=False`, only a NaN in each shows it."""
    xp = namespace(outcome)
    has_nan = xp.zeros(len(outcome.failure), bool)
    for leaf in jax.tree.leaves(outcome.result):
        if jnp.issubdtype(leaf.dtype, jnp.inexact):
            has_nan |= xp.isnan(leaf).any(axis=tuple(range(1, leaf.ndim)))
    return outcome.failure[:, 0].any() | has_nan.reshape(-1, batch).all(axis=1).any()


class Failures(Notice):
    """`codes` has each member's `Outcome.failure`."""

    codes: Any
    causes: tuple[Any, ...] = eqx.field(static=True)
    raises: bool = eqx.field(static=True)
    origin: Origin = eqx.field(static=True)

    def before(self, result: _T, mesh: Mesh | None = None) -> _T:
        """`result`, after the warning or the error."""
        if not self.causes:
            return result
        if not is_traced(self):
            as_constant(self).give(in_ensemble=False)
            return result
        if not self.raises or mesh is None or mesh.size == 1:
            return spoiled_if(result, posted(self))
        # Every device must raise, once they have shared all they need, or one would wait for ever.
        own, result = jax.lax.optimization_barrier((self, result))
        whole = PartitionSpec()
        on_each = jax.shard_map(posted, mesh=mesh, in_specs=whole, out_specs=whole, check_vma=False)
        return spoiled_if(result, on_each(own))

    def unless(self, excused: Any) -> "Failures":
        """For an ensemble within a member of another."""
        return replaced(self, codes=jnp.where(excused, 0, self.codes))

    def is_due(self) -> jax.Array:
        return self.codes[..., 0].any()

    def give(self, in_ensemble: bool) -> None:
        causes = self.codes[..., 0]
        if not causes.any():
            return
        if self.raises:
            raise ValueError(self._of(np.argwhere(causes)[:1]))
        kinds = dict.fromkeys(causes[causes > 0].tolist())
        lost = np.count_nonzero(causes)
        lines = [f"{lost} of {causes.size} members failed, and {'are' if lost > 1 else 'is'} NaN:"]
        lines += [self._of(np.argwhere(causes == kind)) for kind in kinds]
        warn(("\n" if len(kinds) > 1 else " ").join(lines), EnsembleWarning, self.origin)

    def _of(self, members: np.ndarray) -> str:
        """The first one's message, for members that have failed one check."""
        cause, index = self.codes[tuple(members[0])].tolist()
        first, *others = (str(own if own[1:] else own[0]) for own in members.tolist())
        unnamed = len(others) - _MOST_NAMED
        named = ", ".join(others[:_MOST_NAMED]) + f" and {unnamed} more" * (unnamed > 0)
        likewise = f" (and likewise in {named})" * bool(others)
        return f"in member {first}{likewise}, {self.causes[cause - 1][index]}"
