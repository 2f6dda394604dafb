"""A descent that gives up as soon as it cannot get below a rival."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from ..._support.aliases import Flag, Real
from ..descent import descended
from ..preconditioner import Landscape
from ..problem import Problem

# It goes in stages, each as long as all before it. What is left to fall is taken to be less than
# so many times the last stage's drop. It is more for vortices, which are slow to find their places.
_FIRST_STAGE, _STILL_TO_FALL, _WITH_VORTICES = 8, 3, 8
# One that has lost may finish within so many iterations, so that its minimum can be listed, if what
# is left to fall is below this share of its height above the rival.
_BRIEF, _NEAR = 32, 3e-3


class Finish(NamedTuple):
    psi: jax.Array
    energy: jax.Array
    doubt: jax.Array  # how much lower its minimum may be
    iterations: jax.Array
    is_settled: jax.Array  # whether it met the tolerance


def raced(
    landscape: Landscape,
    problem: Problem,
    psi: jax.Array,
    tolerance: Real,
    most: Real,
    rival: Real,
    is_alone: Flag = False,
) -> Finish:
    """`rival` is an energy. One that `is_alone` goes the whole way at once, and finds none."""
    margin = _WITH_VORTICES if problem.equation.rotation else _STILL_TO_FALL

    def stage(last: Finish) -> Finish:
        left = most - last.iterations
        length = jnp.where(is_alone, left, jnp.clip(last.iterations, _FIRST_STAGE, left))
        psi, taken = descended(landscape, problem, last.psi, tolerance, length)
        energy = lax.cond(is_alone, lambda: last.energy, lambda: problem.energy(psi))
        is_settled = taken < length
        doubt = jnp.where(is_settled, 0, margin * (last.energy - energy))
        return Finish(psi, energy, doubt, last.iterations + taken, is_settled)

    def goes_on(finish: Finish) -> jax.Array:
        has_lost = finish.energy - finish.doubt > rival
        is_all_but_there = (finish.energy - finish.doubt / _NEAR > rival) & (
            finish.iterations < _BRIEF
        )
        return ~finish.is_settled & (finish.iterations < most) & (~has_lost | is_all_but_there)

    unknown = jnp.array(jnp.inf, psi.real.dtype)
    start = Finish(psi, unknown, unknown, jnp.array(0), jnp.array(False))
    return lax.while_loop(goes_on, stage, start)
