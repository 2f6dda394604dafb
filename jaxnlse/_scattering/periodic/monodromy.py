"""The matrix that carries the Lax system across one period, for loops that run in NumPy."""

import jax
import numpy as np

from ..._tracing.compiling.compiled import compiled
from ..row import Finest, Row
from ..search.function import Function

_AT_ONCE = 512  # real values, so that one program serves


class Monodromy:
    def __init__(self, row: Row) -> None:
        self.width, self._finest = float(row.width), row.finest()
        self._diagonal = [Function(row, 1, (k, k)) for k in (0, 1)]

    def on_the_axis(self, values: np.ndarray) -> np.ndarray:
        """Its second column at real λ, shape (2, values), which fixes the first."""
        padded = np.resize(values + 0j, (-(-len(values) // _AT_ONCE), _AT_ONCE))
        columns = np.concatenate([_second_column(self._finest, batch) for batch in padded])
        return columns[: len(values)].T * np.exp(-1j * values * self.width)

    @np.errstate(all="ignore")
    def discriminant(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The discriminant at these λ, and its derivative."""
        entries, slopes, growths = np.stack([entry.at(values) for entry in self._diagonal], axis=1)
        factors = np.exp(growths - 1j * values * self.width) / 2
        slopes = slopes - 1j * self.width * entries
        return (factors * entries).sum(axis=0), (factors * slopes).sum(axis=0)


@compiled
def _second_column(transfer: Finest, values: jax.Array) -> jax.Array:
    return transfer.columns(values, (1,))[..., 0]
