"""The cubic term with a delayed response, ig(R ∗ |ψ|²)ψ.

An FFT's convolution wraps round the box. A *twist* tells the two parts apart at no more cost: it is
a phasor that makes a quarter turn across the box. If real values are multiplied by it before the
convolution and divided by it afterward, what has crossed the edge comes out with a factor i.
"""

import numpy as np

from ..._space.axis import plain_fft
from ..._space.space import Field, FieldSpace
from ..._support.aliases import Array
from ..._support.numerics.elementary import power
from .term import PhaseTerm


class DelayedKerr(PhaseTerm):
    g: Array
    transfer: Array  # R, as a factor on each mode of the intensity
    twist: Array | None = None

    def rate(self, field: Field) -> Array:
        return self.g * delayed(power(field.psi), self.transfer, self.twist, field.space)

    @property
    def description(self) -> str:
        return "a nonlinearity that is not local"


def delayed(values: Array, transfer: Array, twist: Array | None, space: FieldSpace) -> Array:
    """Of real values. The twist may be None."""
    transfer = transfer.astype(space.dtype)
    if twist is None:
        return space.ifft(transfer * space.fft(values)).real
    twist = twist.astype(space.dtype)
    return (twist.conj() * space.ifft(transfer * space.fft(twist * values))).real


def twist_of(nt: int) -> np.ndarray:
    """None of it is real, which is how the kernel tells it from a row of ones."""
    return np.exp(0.5j * np.pi * (np.arange(nt) + 0.5) / nt)


def twisted_transfer(within: Array, across: Array) -> Array:
    """From the weights of a value 0 to nt − 1 points earlier: in the box, and across its edge."""
    turns = np.exp(0.5j * np.pi * np.arange(len(within)) / len(within))
    return plain_fft(turns * (within - 1j * across), False)
