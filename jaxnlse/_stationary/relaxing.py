"""A better guess where loss and gain select a state: the field that a rough run settles on.

Newton's method is drawn as readily to an empty condensate as to a full one, and a run is not. This
one takes steps of ETDRK2 in the frame that turns with each group, so a state stays where it is.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from .._model.linear import applied
from .._model.terms.term import times_i
from .._support.aliases import Real
from .._tracing.quotient import ratio
from .problem import Problem

_MOST_STEPS = 4000
# A step's error may be this share of the change that it makes.
_ERROR = 0.2


class _Run(NamedTuple):
    modes: jax.Array
    length: jax.Array  # of the next step
    speed: jax.Array  # at which the fastest group changes, for its size
    steps: jax.Array


def relaxed(problem: Problem, guess: jax.Array, tolerance: Real) -> jax.Array:
    equation, space, rate = problem.equation, problem.space, problem.balance(guess).rate

    def unweighted(modes: jax.Array) -> jax.Array:
        """For the problem's products, which put in the points' weights. Modes have none."""
        return space.weighted(modes, -0.5)

    def norms_of(modes: jax.Array) -> jax.Array:
        return problem.inner(unweighted(modes), unweighted(modes))

    def step(run: _Run) -> _Run:
        modes, length = run.modes, run.length
        shares = equation.nonlinear(modes)
        slope = applied(equation.linear.factors(), modes) + shares
        mu = problem.mu_of(*map(unweighted, (modes, times_i(slope))))
        slope += problem.times(mu, times_i(modes))
        _, first, second = equation.linear.phis(length, 2)
        change = length * applied(first, slope)
        gain = equation.nonlinear(modes + change) - shares + problem.times(mu, times_i(change))
        error = length * applied(second, gain)
        norms = norms_of(modes) + norms_of(change)
        squares = (ratio(norms_of(part), norms).max() for part in (error, change, slope))
        wrong, made, speed = map(jnp.sqrt, squares)
        excess = jnp.nan_to_num(wrong / made / _ERROR, nan=np.inf)
        return _Run(
            jnp.where(excess < 1, modes + change + error, modes),
            length * jnp.clip(0.7 / excess, 0.2, 1.2),
            speed,
            run.steps + 1,
        )

    start = _Run(space.fft(guess), 0.01 / rate, rate, jnp.array(0))
    aim = problem.aim(tolerance, rate) * rate / 4
    end = lax.while_loop(lambda run: (run.speed > aim) & (run.steps < _MOST_STEPS), step, start)
    return space.ifft(end.modes)
