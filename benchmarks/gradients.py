"""What a long gradient costs, in time and in memory."""

import jax
import jax.numpy as jnp
import numpy as np
from measuring import in_fresh_process, race

import jaxnlse as nl

PSI0 = 0.5 + 0.1j * np.sin(2 * np.pi * np.arange(1024) / 1024)


def loss(psi0, steps, scheme):
    box = nl.Box((0, steps * 1e-4), 80, nt=1024, nx=11)
    return jnp.sum(nl.solve(psi0, box, dx=1e-4, scheme=scheme, backend="jax").psi[-1].real ** 2)


forward = jax.jit(loss, static_argnums=(1, 2))
gradient = jax.jit(jax.grad(loss), static_argnums=(1, 2))

if __name__ == "__main__":
    for scheme, steps in (
        ("T2A", 100_000),
        ("T4A_TJ", 10_000),
        ("T4B_CMP", 10_000),
        ("T6A_BMs11", 5_000),
    ):
        arguments = PSI0, steps, scheme
        best = race(
            {f: lambda f=f, arguments=arguments: f(*arguments) for f in (forward, gradient)}, 1
        )
        print(
            f"{scheme}, {steps} steps: a gradient costs {best[gradient] / best[forward]:.1f} runs"
        )
    taken, megabytes = in_fresh_process("from gradients import *", "gradient(PSI0, 10**5, None)")
    print(f"default scheme, 100,000 steps: {taken:.0f} s, {megabytes:.0f} MB for the whole process")
