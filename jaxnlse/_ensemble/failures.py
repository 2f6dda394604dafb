"""Members that fail, and what is said of them."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .._support.report import Finding, Report, report_of
from .._support.warnings import EnsembleWarning, users_line

_MOST_NAMED = 20


class Outcome(NamedTuple):
    """Each leaf has an axis for the members."""

    result: Any
    report: Report

    @property
    def failed(self) -> Array:
        return self.report.failed


def may_be_spoiled(outcome: Outcome, batch: int) -> Array:
    """Whether a member of any batch has failed. With `check=False`, only a NaN in each shows it."""
    xp = namespace(outcome)
    has_nan = xp.zeros(len(outcome.failed), bool)
    for leaf in jax.tree.leaves(outcome.result):
        if jnp.issubdtype(leaf.dtype, jnp.inexact):
            has_nan |= xp.isnan(leaf).any(axis=tuple(range(1, leaf.ndim)))
    return outcome.failed.any() | has_nan.reshape(-1, batch).all(axis=1).any()


def of_the_whole(members: Report, raises: bool) -> tuple[Report, Report]:
    """One finding for all their errors, if they can have any; and the warnings of the others."""
    failed, errors, others = members.failed, members._only("error"), members._only("warning")
    whole = Failures(failed.any(), ValueError if raises else EnsembleWarning, errors._findings)
    warnings = tuple(warning.unless(failed) for warning in others._findings)
    return report_of([whole] * bool(whole.errors), users_line()), Report(warnings, others._origins)


class Failures(Finding):
    errors: tuple[Finding, ...]  # whose next axis counts the members

    def words(self, member: str) -> str:
        return self.message()

    def message(self, within: str = "") -> str:
        """It counts the members of all the ensembles, if there are several."""
        axes = self.raised.ndim + 1
        flags = (error.raised for error in self.errors)
        hits = np.stack([raised.any(axis=tuple(range(axes, raised.ndim))) for raised in flags])
        failed, causes = hits.any(axis=0) & self.raised[..., None], hits.argmax(axis=0)
        by_check: dict[Any, list[list[int]]] = {}
        checks = [jax.tree.structure(error) for error in self.errors]
        for member in np.argwhere(failed).tolist():
            by_check.setdefault(checks[causes[*member]], []).append(member)

        def of(members: list[list[int]]) -> str:
            """The first one's message, for members that have failed one check."""
            first, *others = (str(index if index[1:] else index[0]) for index in members)
            unnamed = len(others) - _MOST_NAMED
            named = ", ".join(others[:_MOST_NAMED]) + f" and {unnamed} more" * (unnamed > 0)
            likewise = f" (and likewise in {named})" * bool(others)
            error = self.errors[causes[*members[0]]].of(tuple(members[0]))
            within = tuple(np.argwhere(error.raised)[0])  # of the function's own `vmap`, if any
            return f"in member {first}{likewise}, {error.of(within).words('')}"

        if self.is_error:
            return of(np.argwhere(failed)[:1].tolist())
        lost = np.count_nonzero(failed)
        count = f"{lost} of {failed.size} members failed, and {'are' if lost > 1 else 'is'} NaN:"
        return ("\n" if len(by_check) > 1 else " ").join([count, *map(of, by_check.values())])
