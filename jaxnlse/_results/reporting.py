"""The front door for a report as a value: `with_report`."""

import functools
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

from .._support.checks import function_argument, spoiled_if
from .._support.members import replaced
from .._support.report import Report, diverted
from .._tracing.compiling.compiled import compiled
from .._tracing.primitives.lifting import Lifted
from .._tracing.primitives.notices import posted
from .._tracing.program import Program
from .._tracing.promotion import entry_point
from .._tracing.state import is_traced, is_transformed
from .files import Result
from .solution import Solution

_P = ParamSpec("_P")
_T = TypeVar("_T")


@entry_point
def with_report(function: Callable[_P, _T]) -> Callable[_P, tuple[_T, Report]]:
    """The same function, which returns its errors and warnings as a value, and gives none.

    So its program never calls back to Python, and JAX can cache it on disk and export it. An
    argument that is not traced is still refused, or gets its hint, at once.

    Args:
        function: Any that `jax.jit` could take. Put `jax.grad` within, so that the report has the
            derivative's warnings too, and `jax.vmap` around, for a verdict on each member.

    Returns:
        A function of the same arguments that returns the result and its `Report`. If that has an
        error, the result is NaN, or 0 in whole numbers.

    Example:
        >>> import jax
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> run = jax.jit(nl.with_report(lambda psi0: nl.solve(psi0, box, dx=0.01).psi))
        >>> psi, report = run(1 / np.cosh(box.t))
        >>> print(report.ok, run(1 / np.cosh(9 * box.t))[1])
        True Report(2 warnings)
    """
    function_argument(function, "function", "lambda psi0: solve(psi0, box).psi")

    @entry_point
    @functools.wraps(function, updated=())
    def reporting(*arguments: _P.args, **options: _P.kwargs) -> tuple[_T, Report]:
        def posting(_: None) -> _T:
            with diverted(posted):  # even what is known already
                return function(*arguments, **options)

        def both(_: None) -> tuple[_T, Report]:
            return reported(Lifted(posting, None, within_rules=True), None)

        return both(None) if is_transformed() else _run(Program(both, None, free_numbers=True))

    return reporting


@compiled
def _run(program: Program) -> Any:
    return program(None)


def reported(lifted: Lifted, argument: Any) -> tuple[Any, Report]:
    """Its result, which is NaN if it has failed, and its report."""
    result, report = lifted(argument)
    report = replaced(report or Report(), _members=np.False_)
    if not is_traced(failed := report.failed):
        return result, report

    def spoiled(node: Any) -> Any:
        """A result keeps its grid and its settings, so that it can still be drawn and saved."""
        if isinstance(node, Solution):
            return replaced(node, psi=spoiled_if(node.psi, failed))
        return node if isinstance(node, Result) else spoiled_if(node, failed)

    return jax.tree.map(spoiled, result, is_leaf=lambda node: isinstance(node, Result)), report
