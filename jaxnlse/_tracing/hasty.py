"""Programs that take far longer to compile than to run."""

from collections.abc import Callable
from typing import Any

import jax

# Without LLVM's optimiser, and with XLA's older code generator where it still has that, compiling
# takes a sixth of the time, and running up to three times as long. An unknown option is an error,
# so each is only for the releases that are known to have it.
_OPTIONS: dict[str, Any] = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 13):
    _OPTIONS |= {"xla_cpu_parallel_codegen_split_count": 1}
    _OPTIONS |= {"xla_llvm_disable_expensive_passes": True}
if jax.__version_info__ < (0, 11):
    _OPTIONS |= {"xla_cpu_use_fusion_emitters": False}


def hasty_jit(function: Callable[..., Any]) -> Callable[..., Any]:
    """`jax.jit` for such a function. JAX refuses it inside another `jit`."""
    return jax.jit(function, compiler_options=_OPTIONS)
