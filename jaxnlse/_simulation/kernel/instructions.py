"""A scheme's step as a list of instructions for the kernel."""

import enum
import itertools
from typing import Any

from ..methods.splitting import merged
from ..schemes.recipes import Recipe
from ..schemes.scheme import Scheme


class Operation(enum.IntEnum):
    """The same numbers as in program.h, which says what each does."""

    SKIP = 0
    ROTATE = 1
    DISPERSE = 2
    PRUNE = 3
    FORK = 4
    END_BRANCH = 5
    JOIN = 6


class Listing:
    """It mirrors `Composition`. Instructions are flat pairs of an operation and an operand's index.

    Each operation gathers its operands as the instructions are written, or all share one list.
    """

    def __init__(self, scheme: Scheme | Recipe, shared: bool = False) -> None:
        common: list[Any] = []
        self.operands = {
            operation: common if shared else []
            for operation in (Operation.ROTATE, Operation.DISPERSE, Operation.END_BRANCH)
        }
        self._scheme, self._first, self._other = scheme, Operation.ROTATE, Operation.DISPERSE
        if scheme.first == "dispersion":
            self._first, self._other = self._other, self._first

    def step(self) -> list[int]:
        symplectic, first = self._scheme.symplectic, self._first
        step = [] if symplectic else [Operation.FORK, 0]
        for weight, outer, inner in merged(self._scheme):
            if not symplectic:
                step += self._instruction(first, outer[0])
            fractions = itertools.chain.from_iterable(zip(inner, outer[1:], strict=True))
            for operation, fraction in zip(itertools.cycle((self._other, first)), fractions):
                step += self._instruction(operation, fraction)
            if not symplectic:
                step += self._instruction(Operation.END_BRANCH, weight)
        return step if symplectic else [*step, Operation.JOIN, 0]

    def pruning(self, has_loss: bool = False) -> list[int]:
        if (self._first is Operation.DISPERSE and not has_loss) or not self._scheme.symplectic:
            return [Operation.PRUNE, 0]
        return [*self.ahead(-1), Operation.PRUNE, 0, *self.ahead(1)]

    def ahead(self, sign: int) -> list[int]:
        """The flow by which the state is ahead of the field, or its inverse."""
        if not self._scheme.symplectic:
            return [Operation.SKIP, 0]
        return self._instruction(self._first, sign * self._scheme.branches[0].outer[0])

    def places(self, program: list[int]) -> list[float]:
        """Where each instruction begins, as a share of its step. The last follows all the steps."""
        places, place = [], 0.0
        for operation, operand in zip(program[::2], program[1::2], strict=True):
            places.append(place)
            if operation == Operation.DISPERSE:
                place += self.operands[Operation.DISPERSE][operand]
            elif operation in (Operation.END_BRANCH, Operation.JOIN):
                place = float(operation == Operation.JOIN)
        return [*places[:-1], places[-1] - 1]

    def _instruction(self, operation: Operation, value: Any) -> list[int]:
        values = self.operands[operation]
        if value not in values:
            values.append(value)
        return [operation, values.index(value)]
