"""A scheme's step as a list of instructions for the kernel."""

import enum
import itertools

from ...schemes.scheme import Scheme
from ..splitting import merged


class Operation(enum.IntEnum):
    """The same numbers as in kernel.h, which says what each does."""

    SKIP = 0
    ROTATE = 1
    DISPERSE = 2
    PRUNE = 3
    FORK = 4
    END_BRANCH = 5
    JOIN = 6


class Program:
    """It mirrors `Splitting.step`.

    Attributes:
        operands: For each operation that takes one, its distinct fractions of the step or weights.
        step: Flat pairs of an operation and an index into its operands.
        pruning: The same for the pruning that may follow.
    """

    def __init__(self, scheme: Scheme) -> None:
        self.operands: dict[Operation, list[float]] = {
            Operation.ROTATE: [],
            Operation.DISPERSE: [],
            Operation.END_BRANCH: [],
        }
        first, other = Operation.ROTATE, Operation.DISPERSE
        if scheme.first == "dispersion":
            first, other = other, first

        self.step = [] if scheme.symplectic else [Operation.FORK, 0]
        for weight, outer, inner in merged(scheme):
            if not scheme.symplectic:
                self.step += self._instruction(first, outer[0])
            fractions = itertools.chain.from_iterable(zip(inner, outer[1:], strict=True))
            for operation, fraction in zip(itertools.cycle((other, first)), fractions):
                self.step += self._instruction(operation, fraction)
            if not scheme.symplectic:
                self.step += self._instruction(Operation.END_BRANCH, weight)
        self.step += [] if scheme.symplectic else [Operation.JOIN, 0]

        self.pruning = [Operation.PRUNE, 0]
        if scheme.symplectic and first is Operation.ROTATE:  # the state is one rotation ahead
            ahead = scheme.branches[0].outer[0]
            undo, redo = self._instruction(first, -ahead), self._instruction(first, ahead)
            self.pruning = undo + self.pruning + redo

    def _instruction(self, operation: Operation, value: float) -> list[int]:
        values = self.operands[operation]
        if value not in values:
            values.append(value)
        return [operation, values.index(value)]
