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
set_current_trace = _from_first("set_current_trace", jax.extend.core, jax.core)
new_jaxpr_eqn = _from_first("new_jaxpr_eqn", jax.extend.core, jax.core)
jaxprs_in_params = _from_first("jaxprs_in_params", jax.extend.core, jax.core)


def differs_between_devices(value: Any) -> bool:
    """What the value's type says under `shard_map`."""
    kind: Any = jax.typeof(value)
    return bool(kind.manual_axis_type.varying if hasattr(kind, "manual_axis_type") else kind.vma)


def scan_counts(settings: Any) -> tuple[int, int]:
    """How many of a scan's operands are constants, and how many of the next are carried."""
    if "num_carry" in settings:
        return settings["num_consts"], settings["num_carry"]
    constants, carried, _ = settings["ft_in"].unpack()
    return len(constants), len(carried)


def keys_of(bits: jax.Array, dtype: Any) -> jax.Array:
    """Random keys of that type. Only newer releases take the type itself."""
    return jax.random.wrap_key_data(bits, impl=dtype._impl)
