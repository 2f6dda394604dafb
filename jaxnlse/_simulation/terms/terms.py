"""What methods, step control and checks need of an equation."""

import abc
import dataclasses
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

import equinox as eqx
import jax
import numpy as np

from ..._model.equation import CUBIC
from ..._model.hierarchy import Operator
from ..._support.checks import Numeric
from ..pruning import Pruning
from .coefficients import Coefficients


class Traits(NamedTuple):
    """What is known of an equation before any of its numbers. The defaults are the cubic one's."""

    generalized: bool = False
    keeps_norm: bool = True
    pumped: bool = False
    varies: bool = False  # along x
    quadratic: bool = True  # E(ω) is
    drifts_steadily: bool = True  # the centre of mass does
    against_splitting: str | None = None  # as in "an equation with …"
    against_kernel: str | None = None  # the same
    suspects: str = ""  # what else than its steps may stop a run, as a sentence

    @property
    def driven(self) -> bool:
        """Whether some parts of the field may grow or fade while others do not."""
        return self.against_splitting is not None


class Terms(eqx.Module):
    """ψ_x = −iEψ − ½·loss·ψ + i·forcing, with any pruning after each step."""

    omega: Numeric  # in the order of an FFT's output
    pruning: Pruning | None
    dtype: np.dtype = eqx.field(static=True)
    traits: Traits = eqx.field(static=True)
    fewest_steps: ClassVar[int] = 1  # that `rtol` may choose for a run

    @property
    def nt(self) -> int:
        return len(self.omega)

    @abc.abstractmethod
    def coefficients(self) -> Coefficients:
        """Where the steps begin."""

    def polynomial(self) -> Operator:
        """The nonlinear part, which the number `coefficients().nonlinearity` multiplies."""
        return Operator(CUBIC)

    def forcing(self) -> Callable[[jax.Array], jax.Array]:
        """A pytree that takes the field's FFT to the forcing's."""
        return jax.tree_util.Partial(Coefficients.forcing, self.coefficients())

    def rotation(self) -> Callable[[jax.Array, jax.Array], jax.Array]:
        """A pytree that gives what the forcing alone adds to a field over a length."""
        return jax.tree_util.Partial(Coefficients.rotation, self.coefficients())

    def after(self, distance: Numeric) -> Self:
        """For steps that begin so much farther along x."""
        return self

    def turned(self, phasor: complex) -> Self:
        """What the field obeys once it is multiplied by `phasor`."""
        return self

    def without_pruning(self) -> Self:
        return dataclasses.replace(self, pruning=None)
