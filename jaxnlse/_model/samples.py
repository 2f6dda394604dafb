"""A user's samples of a field, which may carry coordinates of their own."""

from typing import Any

import numpy as np

from .._support.checks import Numeric, complex_array
from .._tracing.state import is_traced
from .box import Box, spacing_tolerance


def sampled_on(box: Box, psi: Any, name: str) -> Numeric:
    """`psi` as a complex array, unless its labels say that it lies on another grid."""
    require_labels_fit(box, psi, name)
    return complex_array(psi, name)


def require_labels_fit(box: Box, psi: Any, name: str) -> None:
    """For an array of xarray's kind, with named `dims` and their `coords`."""
    dims: tuple[str, ...] = getattr(psi, "dims", ())
    if "t" not in dims:
        return
    if dims[-1] != "t":
        raise ValueError(
            f"{name} must have t as its last dimension, got {dims}; pass {name}.transpose(..., 't')"
        )
    if "component" in dims[:-2]:
        raise ValueError(
            f"{name} must have component just before t, got {dims}; pass "
            f"{name}.transpose(..., 'component', 't')"
        )
    if "t" in psi.coords:
        require_same_t(box, np.asarray(psi.coords["t"]), name)


def require_same_t(box: Box, t: Any, name: str) -> None:
    if is_traced(box.t, t) or np.shape(t)[-1:] != (box.nt,):
        return
    if t.dtype.kind not in "iuf" or np.any(abs(t - box.t) > spacing_tolerance(t, box.dt.max())):
        raise ValueError(
            f"{name} is sampled at t = {t.flat[0]} to {t.flat[-1]}, but the box's t runs from "
            f"{box.t.flat[0]} to {box.t.flat[-1]}; build the box with Box.from_grid(x_range, t)"
        )
