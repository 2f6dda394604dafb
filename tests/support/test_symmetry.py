"""Whether a real field stays real, under a response that reads a traced number."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance

import jaxnlse as nl

KEEPING_REAL = {
    "root": lambda omega, a: jnp.sqrt(a + omega**2),
    "half a derivative": lambda omega, a: (1j * a * omega) ** 0.5,
    "off the cut": lambda omega, a: jnp.log(1 + 1j * a * omega),
    "normalised": lambda omega, a: jnp.exp(-a * omega**2) / jnp.exp(-a * omega**2).sum(),
    "window": lambda omega, a: jnp.where(abs(omega) < a, jnp.cos(a * omega), 0),
    "clipped": lambda omega, a: jnp.clip(a * omega**2, 1, 3),
    "delay": lambda omega, a: jnp.exp(-1j * a * omega),
}
MAKING_COMPLEX = {
    "evanescent": lambda omega, a: jnp.sqrt(a - omega**2 + 0j),
    "logarithm": lambda omega, a: jnp.log(a - omega**2 + 0j),
    "power": lambda omega, a: (a - omega**2 + 0j) ** 1.5,
    "branch": lambda omega, a: jax.lax.cond(a > 0, lambda w: 1j * w, lambda w: w + 0j, omega**2),
    "loop": lambda omega, a: jax.lax.fori_loop(0, 1, lambda _, w: 1j * w, a * omega**2 + 0j),
    "notch": lambda omega, a: (a * jnp.asarray(omega) ** 2).at[3].set(0),
    "sorted": lambda omega, a: jnp.sort(a * omega**2),
}


@pytest.mark.parametrize("name", [*KEEPING_REAL, *MAKING_COMPLEX])
def test_no_imaginary_part_is_lost(name):
    response, space = (KEEPING_REAL | MAKING_COMPLEX)[name], nl.Space(nl.Box((0, 1), 6, nt=9))
    f = np.exp(-(space.t**2)) * (1 + space.t)
    found = jax.jit(lambda a: space.filter(f, lambda omega: response(omega, a)))(1.3)
    assert jnp.isrealobj(found) == (name in KEEPING_REAL)
    assert distance(found, space.filter(f + 0j, response(space.omega, 1.3))) < 1e-12
