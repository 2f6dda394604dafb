"""A large grid in bands of rows, one for each core. XLA would run its loops on a single one."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import jax
import numpy as np

from .._support.precision import widest_complex
from .._support.threads import in_callers_precision
from .._tracing.compiling.naming import usable_cores
from .._tracing.state import is_transformed
from .field import Prepared, on_grid

_FEWEST_POINTS_A_BAND = 2**16


def on_grid_in_bands(prepared: Prepared, x: Any, t: Any) -> Any:
    bands = min(usable_cores(), len(x), len(x) * len(t) // _FEWEST_POINTS_A_BAND)
    if bands < 2 or is_transformed() or jax.default_backend() != "cpu":
        return on_grid(prepared, x, t)
    # All bands get one height, so that one compiled program serves them. They may overlap by a row.
    height = -(-len(x) // bands)
    psi = _aligned_empty((len(x), len(t)), widest_complex())
    x, t = (np.asarray(axis, psi.real.dtype) for axis in (x, t))
    on_grid.make_ready(prepared, x[:height], t)

    @in_callers_precision
    def fill(top: int) -> None:
        psi[top : top + height] = on_grid(prepared, x[top : top + height], t)

    with ThreadPoolExecutor(bands) as pool:
        list(pool.map(fill, np.linspace(0, len(x) - height, bands).round().astype(int)))
    return jax.device_put(psi)


def _aligned_empty(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    """On a 64-byte boundary, where JAX adopts an array instead of copying it."""
    size = shape[0] * shape[1] * dtype.itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)
