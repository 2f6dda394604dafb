"""What the checks of a run have seen, as numbers, and the one place that words it."""

import abc
import contextlib
import contextvars
import copy
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Self

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax.sharding import Mesh

from .._tracing.primitives.notices import Notice, posted
from .._tracing.releases import current_trace
from .._tracing.state import is_traced
from .public import public
from .warnings import Origin, warn


class Finding(eqx.Module):
    """An error or a warning that is due for each member of a batch where `raised` is true.

    Every leaf begins with the axes of `raised`.
    """

    raised: Any
    category: type[Exception] = eqx.field(static=True)

    @abc.abstractmethod
    def words(self, member: str) -> str:
        """For one member's leaves, and a phrase such as " in member [3]", which may be empty."""

    def message(self, within: str = "") -> str:
        """Its words for the first member that has it."""
        first, *others = np.argwhere(self.raised).tolist()
        more = f" (and {len(others)} more)" * bool(others)
        return self.of(tuple(first)).words(f" in member {first}{within}{more}" * bool(first))

    @property
    def is_error(self) -> bool:
        return not issubclass(self.category, Warning)

    def of(self, index: Any) -> Self:
        return jax.tree.map(operator.itemgetter(index), self)

    def unless(self, excused: Any) -> Self:
        """`excused` has the first axes of `raised`."""
        other = copy.copy(self)
        vars(other)["raised"] = self.raised & ~with_axes(excused, self.raised)
        return other


@public
class Report(Notice):
    """The errors and warnings of a function, as `with_report` returns them. It is a pytree.

    Example:
        >>> import jax
        >>> height = nl.with_report(lambda nu: abs(nl.exact.soliton(0, 0, nu)))
        >>> heights, report = jax.vmap(height)(np.array([0.5, np.inf]))
        >>> print(heights, report.ok, report)
        [ 1. nan] [ True False] Report(1 error)
        >>> print(report.messages[0])
        in member [1], nu must be finite; remove the NaN or inf
    """

    _findings: tuple[Finding, ...] = ()  # in the order of their checks
    _origins: tuple[Origin | None, ...] = eqx.field(static=True, default=())
    _members: Any = None  # False, with the axes that a `vmap` or a `scan` adds around it

    @property
    def ok(self) -> Any:
        """Whether it has no error and no warning. From `vmap` or `scan`, one for each member."""
        return ~self._any(self._findings)

    @property
    def failed(self) -> Any:
        """Whether it has an error, so that the result is NaN."""
        return self._any([finding for finding in self._findings if finding.is_error])

    @property
    def messages(self) -> list[str]:
        """The words of each error and warning."""
        return [finding.message() for finding, _ in self._due()]

    def give(self) -> None:
        """Give its warnings, and then raise its first error as a `ValueError`.

        Example:
            >>> height, report = nl.with_report(lambda nu: abs(nl.exact.soliton(0, 0, nu)))(0.5)
            >>> report.give()
        """
        self._give(in_ensemble=False)

    def __repr__(self) -> str:
        if not all(map(_is_known, jax.tree.leaves(self))):
            return "Report(…)"
        kinds = ["error" if finding.is_error else "warning" for finding, _ in self._due()]
        counts = {kind: kinds.count(kind) for kind in sorted(kinds)}
        parts = [f"{count} {kind}{'s' * (count > 1)}" for kind, count in counts.items()]
        return f"Report({', '.join(parts) or 'ok'})"

    def _give(self, in_ensemble: bool) -> None:
        within = " of one of the ensemble's batches" * in_ensemble
        for finding, origin in sorted(self._due(), key=lambda due: due[0].is_error):
            if not issubclass(finding.category, Warning):
                raise finding.category(finding.message(within))
            warn(finding.message(within), finding.category, origin)

    def _due(self) -> list[tuple[Finding, Origin | None]]:
        """In NumPy. What a member's checks see after its first error is due to that."""
        if is_traced(self):
            raise TypeError(
                "this report is traced, so it has no words yet; return it from jit, vmap or grad, "
                "and read it there"
            )
        report, due = _in_numpy(self), []
        failed = report._any([])
        for finding, origin in zip(report._findings, self._origins, strict=True):
            if finding.raised.any() and (finding := finding.unless(failed)).raised.any():
                due.append((finding, origin))
                failed = failed | (report._any([finding]) & finding.is_error)
        return due

    def _any(self, findings: Sequence[Finding]) -> Any:
        none = np.False_ if self._members is None else self._members
        flags: list[Any] = [none, *(finding.raised for finding in findings)]
        flags = flags if is_traced(flags) else _in_numpy(flags)
        each = (raised.any(axis=tuple(range(np.ndim(none), raised.ndim))) for raised in flags)
        return functools.reduce(operator.or_, each)

    def _only(self, kind: str) -> Self:
        pairs = zip(self._findings, self._origins, strict=True)
        chosen = [pair for pair in pairs if pair[0].is_error == (kind == "error")]
        return type(self)(*zip(*chosen, strict=True))

    def _kinds(self) -> frozenset[str]:
        return frozenset("error" if finding.is_error else "warning" for finding in self._findings)

    def _is_due(self) -> Any:
        return self._any(self._findings).any()

    def _beside(self, later: Self) -> Self:
        return type(self)(self._findings + later._findings, self._origins + later._origins)

    def _then(self, later: Self) -> Self:
        xp, failed = jnp if is_traced(self, later) else np, self.failed

        def first(one: Finding, other: Finding) -> Finding:
            def leaf(kept: Any, new: Any) -> Any:
                return xp.where(with_axes(one.raised, kept), kept, new)

            return jax.tree.map(leaf, one, other.unless(failed))

        return type(self)(tuple(map(first, self._findings, later._findings)), self._origins)


def report_of(findings: Sequence[Finding], origin: Origin | None = None) -> Report:
    """`origin` is the user's line that its warnings are to point at."""
    return Report(tuple(findings), (origin,) * len(findings))


def with_axes(flags: Any, like: Any) -> Any:
    """The flags with as many axes as `like` has, the new ones last."""
    return flags.reshape(flags.shape + (1,) * (like.ndim - flags.ndim))


def _in_numpy(tree: Any) -> Any:
    return jax.tree.map(np.asarray, jax.block_until_ready(tree))


def _is_known(leaf: Any) -> bool:
    return isinstance(leaf, np.ndarray | np.generic | jax.Array) and not is_traced(leaf)


_RECEIVER: contextvars.ContextVar[Any] = contextvars.ContextVar("receiver", default=(None, None))


@contextlib.contextmanager
def diverted(receiver: Callable[[Report], Any]) -> Iterator[None]:
    """Within it, reports go to `receiver`. Those of an inner transformation cannot leave that."""
    token = _RECEIVER.set((receiver, current_trace()))
    try:
        yield
    finally:
        _RECEIVER.reset(token)


def filed(report: Report, mesh: Mesh | None = None) -> Any:
    """Give it: now if it is concrete, and else as the program runs.

    Unless this returns None, it is a False that the program must depend on, as for `posted`.
    """
    receiver, trace = _RECEIVER.get()
    if not (traced := is_traced(report)) and not report._is_due():
        return None
    if receiver is not None and trace == current_trace() and (traced or not report.failed):
        receiver(report)
    elif traced:
        return posted(report, mesh)
    else:
        report.give()
    return None
