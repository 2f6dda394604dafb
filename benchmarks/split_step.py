"""The pure-JAX solver beside a NumPy loop and plain JAX; its first call; its memory."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from measuring import in_fresh_process, race

import jaxnlse as nl

DX = 1e-3
SIDE = 1 / (2 - 2 ** (1 / 3))
WEIGHTS = (SIDE, 1 - 2 * SIDE, SIDE)


def textbook_step(xp, psi, propagators):
    for weight, propagator in zip(WEIGHTS, propagators, strict=True):
        psi = psi * xp.exp(0.5j * weight * DX * xp.abs(psi) ** 2)
        psi = xp.fft.ifft(propagator * xp.fft.fft(psi))
        psi = psi * xp.exp(0.5j * weight * DX * xp.abs(psi) ** 2)
    return psi


def numpy_loop(psi, propagators, steps):
    for _ in range(steps):
        psi = textbook_step(np, psi, propagators)
    return psi


@functools.partial(jax.jit, static_argnums=2)
def plain_jax(psi, propagators, steps):
    return jax.lax.scan(
        lambda psi, _: (textbook_step(jnp, psi, propagators), None), psi, length=steps
    )[0]


def compare(nt):
    steps = 2**20 // nt
    box = nl.Box((0, steps * DX), 0.08 * nt, nt=nt, nx=2)
    psi0 = np.asarray(nl.cosine_wave(box, [0.05]))
    propagators = np.exp(-0.5j * DX * np.outer(WEIGHTS, np.fft.ifftshift(box.omega) ** 2))
    contenders = {
        "NumPy": lambda: numpy_loop(psi0, propagators, steps),
        "plain JAX": lambda: plain_jax(psi0, propagators, steps),
        "ours": lambda: nl.solve(psi0, box, dx=DX, scheme="T4A_TJ", backend="jax").psi[-1],
    }
    np.testing.assert_allclose(contenders["ours"](), contenders["NumPy"](), atol=1e-9)
    best = race(contenders)
    ours = best.pop("ours")
    ratios = ", ".join(f"{time / ours:.1f}× {name}" for name, time in best.items())
    print(f"T4A_TJ, nt = {nt}: {1e6 * ours / (3 * steps):.1f} µs a stage, {ratios}")


if __name__ == "__main__":
    for nt in (256, 1024, 4096):
        compare(nt)
    for scheme in ("T4A_TJ", "T8A_SF", "T8B_CMP"):
        first, _ = in_fresh_process(
            "box = nl.Box((0, 0.01), 20, nx=11)",
            f"nl.solve(np.ones(256), box, scheme={scheme!r}, backend='jax')",
        )
        print(f"first call of {scheme}: {first:.2f} s")
    taken, megabytes = in_fresh_process(
        "box = nl.Box((0, 60), nl.breather_parameters(a=0.36).period, nt=512, n_periods=5)",
        "nl.solve(nl.cosine_wave(box, [0.027 + 0.046j]), box, dx=1e-4, scheme='T4A_TJ', prune=10,"
        " backend='jax')",
    )
    print(f"Example 3 with pruning: {taken:.1f} s, {megabytes:.0f} MB for the whole process")
