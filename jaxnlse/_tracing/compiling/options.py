"""How hard XLA works on our programs. The choice never depends on timing, so results repeat."""

import math
import os
from collections.abc import Sequence
from typing import Any

import jax
import numpy as np

# Along an axis that is no longer than this, one core sums as fast as several.
_SHORT = 2**16


def compiler_options(hasty: bool, careful: bool, types: Sequence[Any]) -> dict[str, Any]:
    """A `hasty` program compiles in half the time, and its own loops run up to three times as long.

    A `careful` one compiles in twice the time, and its loops over short arrays are a fifth faster.
    An unknown option is an error, so each is only for the releases that are known to have it.
    """
    options: dict[str, Any] = {"xla_backend_optimization_level": 0 if hasty else 1}
    if jax.__version_info__ < (0, 13):
        options |= {"xla_llvm_disable_expensive_passes": True}
        options |= {"xla_cpu_parallel_codegen_split_count": 4}  # of 32, which take more work
    if jax.__version_info__ < (0, 11) and not careful:  # the older code generator
        options |= {"xla_cpu_use_fusion_emitters": False}
    if all(map(_is_summed_well_in_one_loop, types)) and jax.config.read("jax_enable_x64"):
        # XLA would split each sum and maximum in stages, which doubles the time of compiling a run.
        options |= {"xla_disable_hlo_passes": "tree_reduction_rewriter"}
    users = os.environ.get("XLA_FLAGS", "")
    return {name: value for name, value in options.items() if name not in users}


def _is_summed_well_in_one_loop(kind: Any) -> bool:
    is_single = kind.dtype in (np.float32, np.complex64)
    return not is_single and math.prod(kind.shape[-1:]) <= _SHORT
