"""A term that the user has written as a function of the field."""

import dataclasses
import functools
from typing import ClassVar, Self

import jax.numpy as jnp
import numpy as np

from ..._space.space import Field
from ..._support.aliases import Array
from ..._support.numerics.elementary import power
from ..._tracing.reading.ffts import with_ffts
from ..functions import TracedTerm
from .term import FunctionTerm


class UserTerm(FunctionTerm):
    """For all that one knows, it may be a source, depend on t, or heed the field's phase."""

    phasor: complex | None = None  # by which the field is turned
    caution: ClassVar[str] = (
        "Or its term may be NaN or infinite for a field reached there, or too stiff; a part of it "
        "that is linear, such as a second derivative, belongs in dispersion or loss."
    )

    def share(self, field: Field) -> Array:
        function, space = self.function, field.space
        if space.lanes:
            function = functools.partial(with_ffts, space.grid, space.fourier, function)
        if self.phasor is None:
            return function(field.psi)
        return self.phasor * function(field.psi / self.phasor)

    def rate(self, field: Field) -> Array:
        """One rough rate for all points, as the share over ψ is meaningless where ψ is faint."""
        share, peak = (power(values).max() for values in (self.share(field), field.psi))
        return jnp.where(peak > 0, jnp.sqrt(share / jnp.where(peak > 0, peak, 1)), 0) + 0j

    @property
    def description(self) -> str:
        return "a term of its own"

    @property
    def mixes(self) -> bool:
        return True

    def turned(self, phasor: complex) -> Self:
        return dataclasses.replace(self, phasor=phasor)


class TurningTerm(UserTerm):
    """One that is known to be i·R(|ψ|)·ψ with a real R, as a nonlocal medium is."""

    def rate(self, field: Field) -> Array:
        """R is the same for the field's sizes, which a tiny floor keeps clear of 0/0."""
        sizes = jnp.sqrt(power(field.psi) + np.finfo(field.psi.dtype).tiny ** 0.4)
        return self.share(Field(field.space, psi=sizes.astype(field.psi.dtype))).imag / sizes

    @property
    def only_turns(self) -> bool:
        return True

    @property
    def mixes(self) -> bool:
        return False

    def turned(self, phasor: complex) -> Self:
        return self


def user_term(function: TracedTerm) -> UserTerm:
    return (TurningTerm if function.only_turns else UserTerm)(function)
