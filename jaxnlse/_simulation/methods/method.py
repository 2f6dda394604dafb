"""A way to step any equation, before the step's length is chosen."""

import abc
import dataclasses
from typing import Any, NamedTuple, Self

import equinox as eqx
import jax
import numpy as np

from ..._model.discrete import DiscreteEquation
from ..._support.aliases import Array
from ..._support.modules import QuickModule
from .integrator import PureIntegrator
from .pruning import Pruning

# An error indicator for each so many FFT pairs adds 2 or 3 % to a run.
_PAIRS_BETWEEN_INDICATORS = 12


class Pace(NamedTuple):
    """How chosen steps may change. Estimating a block's error by halving costs about five steps."""

    blocks: tuple[int, int] = 12, 64  # the fewest and the most steps in one
    factors: tuple[float, float] = 0.1, 1.5  # the least and the most, from block to block
    first_turn: float = 1  # of the field in the first step, in radians, over rtol^(1/(order + 1))
    draw: float = 0.25  # the most of the reserve of error that a block may take
    margin_unit: float = 8  # the nonlinear phase, in radians, for each unit of the margin on rtol
    most_margin: float = 16
    fewest: int = 1  # steps in a block whose error can be estimated
    starting: int = 0  # of those, the first few that another method takes
    samples_terms: bool = False  # so that steps must follow every wave that matters


class Method(QuickModule):
    pruning: Pruning | None  # after each step

    @property
    @abc.abstractmethod
    def order(self) -> Array | int:
        """The order of accuracy. It may be traced."""

    @property
    def highest_order(self) -> int:
        """For any equation. It is never traced."""
        return int(self.order)

    @abc.abstractmethod
    def integrator(self, equation: DiscreteEquation, dx: jax.Array) -> PureIntegrator:
        """The equation is one that `DiscreteEquation.over` gave."""

    @abc.abstractmethod
    def fft_pairs(self, equation: DiscreteEquation) -> int:
        """The cost of a step."""

    @abc.abstractmethod
    def description(self) -> dict[str, Any]:
        """The `scheme` that a solution records, with whatever else defines it."""

    @property
    def can_be_undone(self) -> bool:
        """Whether its steps can be taken back, flow by flow, from the field at their end."""
        return False

    def stride(self, equation: DiscreteEquation) -> int:
        """The steps between two error indicators."""
        return max(1, _PAIRS_BETWEEN_INDICATORS // self.fft_pairs(equation))

    def pace(self, equation: DiscreteEquation) -> Pace:
        return Pace()

    def memory(self, psi: jax.Array) -> Any:
        """Room for what `step_on` carries from step to step."""
        return None

    def pruning_only_if(self, due: Any) -> Self:
        if self.pruning is None:
            return self
        return eqx.tree_at(lambda method: method.pruning.active, self, self.pruning.active & due)

    def without_pruning(self) -> Self:
        return dataclasses.replace(self, pruning=None)

    def provenance(self) -> dict[str, Any]:
        beta = np.float64(0) if self.pruning is None else self.pruning.beta
        return self.description() | {"prune": beta}
