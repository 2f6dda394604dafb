"""What derivatives cost: in forward runs of the kernel, beside plain JAX, and in memory."""

import jax
import jax.numpy as jnp
import numpy as np
from measuring import Pinned, in_fresh_process, race, time_ratio

import jaxnlse as nl

SIZES, SCHEMES = (256, 1024, 4096), ("T6A_BMs11", "T4A_TJ")
LENGTH, PERIOD, ROWS = 5.0, 40.0, 20


def pulse(nt):
    return 1.1 / np.cosh(nl.Box((0, 1), PERIOD, nt=nt).t) + 0j


def loss(psi0, length=LENGTH, period=PERIOD, observed=False, nx=ROWS + 1, **options):
    box = nl.Box((0, length), period, nt=psi0.shape[-1], nx=nx)
    if observed:
        return nl.observe(lambda row: jnp.sum(row.real**2), psi0, box, **options).sum()
    return jnp.sum(nl.solve(psi0, box, **options).psi.real ** 2)


def plain_loss(psi0, scheme, substeps):
    """The textbook method in a `lax.scan`, whose gradient keeps every stage."""
    _, outer, inner = nl.SCHEMES[scheme].branches[0]
    dx, omega = LENGTH / ROWS / substeps, 2 * np.pi * np.fft.fftfreq(len(psi0), PERIOD / len(psi0))

    def rotated(psi, fraction):
        return psi * jnp.exp(1j * fraction * dx * (psi.real**2 + psi.imag**2))

    def step(psi, _):
        for turn, span in zip(outer, inner, strict=False):
            propagator = np.exp(-0.5j * span * dx * omega**2)
            psi = jnp.fft.ifft(propagator * jnp.fft.fft(rotated(psi, turn)))
        return rotated(psi, outer[-1]), None

    def row(psi, _):
        psi = jax.lax.scan(step, psi, length=substeps)[0]
        return psi, jnp.sum(psi.real**2)

    return jnp.sum(psi0.real**2) + jax.lax.scan(row, psi0, length=ROWS)[1].sum()


def cost_in_runs(nt, **options):
    """The gradient in the field; in the field, the step and the period; and one tangent in all."""

    def function(psi0, length, period):
        return loss(psi0, length, period, **options)

    point = pulse(nt), LENGTH, PERIOD
    derivatives = (
        jax.grad(function),
        jax.grad(function, (0, 1, 2)),
        lambda *point: jax.jvp(function, point, point),
    )
    forward = jax.jit(function)
    return [
        time_ratio(lambda f=f: f(*point), lambda: forward(*point), 7)
        for f in map(jax.jit, derivatives)
    ]


def cost_of_a_direction(nt):
    """For `jacfwd` in the step and the period."""
    psi0, point = pulse(nt), np.array([LENGTH, PERIOD])

    def function(point):
        return loss(psi0, *point, substeps=100)

    forward, slopes = jax.jit(function), jax.jit(jax.jacfwd(function))
    return time_ratio(lambda: slopes(point), lambda: forward(point), 7) / len(point)


def beside_plain_jax(nt, scheme, substeps=50):
    options, psi0 = {"scheme": scheme, "substeps": substeps}, pulse(nt)
    gradients = {
        "kernel": jax.jit(jax.grad(lambda psi: loss(psi, **options))),
        "pure": jax.jit(jax.grad(lambda psi: loss(psi, backend="jax", **options))),
        "plain": jax.jit(jax.grad(lambda psi: plain_loss(psi, scheme, substeps))),
    }
    np.testing.assert_allclose(gradients["kernel"](psi0), gradients["plain"](psi0), atol=1e-5)
    best = race({name: lambda f=f: f(psi0) for name, f in gradients.items()}, 2)
    return best["plain"] / best["kernel"], best["pure"] / best["kernel"]


def gain_from_two_cores():
    batch = np.outer(np.linspace(0.5, 1, 16), pulse(256))
    gradient = jax.jit(jax.grad(lambda psi: loss(psi, substeps=50)))
    both = race({0: lambda: gradient(batch)})[0]
    with Pinned(1):
        return race({0: lambda: gradient(batch)})[0] / both


def long_gradient(**options):
    return jax.grad(lambda psi: loss(psi, nx=501, substeps=200, **options))(pulse(1024))


if __name__ == "__main__":
    jax.devices()  # XLA counts the cores as it starts
    print("In forward runs, on one core: gradient in the field; in everything; one tangent")
    with Pinned(1):
        for scheme in SCHEMES:
            for nt in SIZES:
                for options in ({"substeps": 100}, {"rtol": 1e-7, "observed": True}):
                    costs = cost_in_runs(nt, scheme=scheme, **options)
                    print(scheme, nt, options, "; ".join(f"{cost:.2f}" for cost in costs))
        print(
            "jacfwd, each of two directions:", *(f"{cost_of_a_direction(nt):.2f}" for nt in SIZES)
        )
    for scheme in SCHEMES:
        for nt in SIZES:
            plain, pure = beside_plain_jax(nt, scheme)
            print(
                f"{scheme} {nt}: a gradient is {plain:.1f}× a plain scan's, {pure:.1f}× pure JAX's"
            )
    print(f"a batch's gradient on two cores: {gain_from_two_cores():.2f}× one")
    for options in ("", "scheme='T6A_CMP'", "backend='jax'"):
        taken, megabytes = in_fresh_process("from gradients import *", f"long_gradient({options})")
        print(f"100,000 steps at nt = 1024 {options}: {taken:.0f} s, {megabytes:.0f} MB in all")
