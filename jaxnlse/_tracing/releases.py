"""Names that live in different places in the releases of JAX that are supported."""

from types import ModuleType
from typing import Any

import jax
import jax.experimental
import jax.extend.core


def _from_first(name: str, *homes: ModuleType) -> Any:
    return next(getattr(home, name) for home in homes if hasattr(home, name))


enable_x64 = _from_first("enable_x64", jax, jax.experimental)
current_trace = _from_first("get_opaque_trace_state", jax.extend.core, jax.core)
jaxprs_in_params = _from_first("jaxprs_in_params", jax.extend.core, jax.core)


def differs_between_devices(value: Any) -> bool:
    """What the value's type says under `shard_map`."""
    kind: Any = jax.typeof(value)
    return bool(kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma)


# It uses up its array. Older releases cannot give its memory to one of another shape, and warn.
reshaped_in_place = jax.jit(
    jax.numpy.reshape, static_argnums=1, donate_argnums=0 if jax.__version_info__ >= (0, 10) else ()
)
