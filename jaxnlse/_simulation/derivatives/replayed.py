"""A run's steps again in pure JAX, which defines its derivatives."""

from typing import Any

import jax
import jax.numpy as jnp

from ..control.control import StepsTaken
from ..loop import Run


def replayed(run: Run, steps: StepsTaken, psi0: jax.Array) -> tuple[jax.Array, Any]:
    """The last field, and what is seen of every row."""
    last, later = steps.replay(run.stepping, psi0, run.read)
    return last, after(run.read(psi0), later)


def after(first: Any, later: Any) -> Any:
    """What is seen of one row, and then of the rest."""
    return jax.tree.map(
        lambda one, rest: jnp.concatenate([jnp.asarray(one)[None], rest]), first, later
    )
