"""a(λ), or another entry of the transfer matrix, on some cells, for a search that runs in NumPy."""

import jax
import jax.numpy as jnp
import numpy as np

from ..._tracing.compiling.compiled import compiled
from ..cells import cell_count
from ..newton import MOST_STEPS, Newton
from ..row import Row, Transfer
from ..transfer import ENTRY_OF_A, Entry, Sloped
from .series import Series

# Every call has one size, so that one program serves. The kernel spends nothing on the padding.
_AT_ONCE_NATIVELY, _AT_ONCE_PLAINLY = 256, 2
# So many cells, for values of λ within so many 1/width of the axis, show that a series will pay.
_WORTH_A_SERIES, _NEAR, _PLAINLY_DEARER = 3e7, 30, 20


@compiled(static=["entry"])
def _sloped(transfer: Transfer, eigenvalues: jax.Array, wanted: int, entry: Entry) -> jax.Array:
    return jnp.stack(transfer.sloped(eigenvalues, wanted, entry))


class Function:
    def __init__(self, row: Row, stride: int, entry: Entry = ENTRY_OF_A) -> None:
        self.stride, self.width = stride, float(row.width)
        self._transfer, self._entry = row.transfer(stride), entry
        self.is_native, self._cells = row.lanes is not None, cell_count(len(row.psi))
        self._at_once = _AT_ONCE_NATIVELY if self.is_native else _AT_ONCE_PLAINLY
        self._row, self._spent = row, 0.0
        self.series: Series | None = None
        self.searched: tuple[float, float] | None = None
        """The range of Re λ for which it may turn to a `series`, once it has been asked often."""

    def at(self, values: np.ndarray) -> Sloped:
        near_the_axis = (values.imag * self.width < _NEAR).sum()
        price = 1 if self.is_native else _PLAINLY_DEARER
        self._spent += near_the_axis * price * self._cells / self.stride
        if self.searched and not self.series and self._spent > _WORTH_A_SERIES:
            self.series = Series(self._row, *self.searched)
        found, is_left = np.zeros((3, len(values)), complex), np.ones(len(values), bool)
        if self.series:
            is_served, sums = self.series.at(values)
            found[:2, is_served], is_left = sums, ~is_served
        if is_left.any():
            found[:, is_left] = self._carried(values[is_left])
        return Sloped(*found)

    def refined(self, stride: int) -> "Function":
        """On other cells. A series is on the finest already."""
        other = Function(self._row, stride, self._entry)
        other.series = self.series
        return other

    def _carried(self, values: np.ndarray) -> np.ndarray:
        size = self._at_once
        padded = np.append(values, np.full(-len(values) % size, values[-1]))
        parts = [
            _sloped(self._transfer, padded[first : first + size], len(values) - first, self._entry)
            for first in range(0, len(values), size)
        ]
        return np.concatenate(parts, axis=1)[:, : len(values)]

    @np.errstate(all="ignore")
    def logarithm(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """log a, and its derivative."""
        a, slope, growth = self.at(values)
        return np.log(a) + growth, slope / a

    @np.errstate(all="ignore")
    def polished(self, guesses: np.ndarray, steps: int = MOST_STEPS, apart: bool = True) -> Newton:
        """Guesses that are not kept `apart` may lead to the same zero."""
        newton = Newton.of(guesses)
        a, slope = np.zeros((2, len(guesses)), complex)
        for _ in range(steps):
            if not (busy := newton.busy).any():
                break
            a[busy], slope[busy], _ = self.at(newton.zeros[busy])
            deflated = slope - a * newton.repulsion() if apart else slope
            newton = newton.after(a, deflated, self.width, self._cells)
        return newton
