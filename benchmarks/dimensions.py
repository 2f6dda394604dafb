"""Planes and volumes: a split step beside NumPy and plain JAX, the second core, and memory."""

import sys

import jax
import jax.numpy as jnp
import numpy as np
from measuring import Pinned, in_fresh_process, race

import jaxnlse as nl

# Each with the steps of one run.
GRIDS = {(256, 256): 2000, (1024, 1024): 200, (64, 64, 64): 500, (128, 128, 128): 100}
DX = 1e-3


def trap(*t, strength=1.0):
    return strength * sum(own**2 for own in t) / 2


def cloud(grid, length, nx=2):
    box = nl.Box((0, length), 20, nt=grid, nx=nx)
    return np.exp(-trap(*box.t) / 2) / 3 + 0j, box


def condensate(strength=1.0, **others):
    return nl.Generalized(
        nonlinearity=-100, potential=lambda *t: trap(*t, strength=strength), **others
    )


def split_steps(grid, steps, equation=None):
    """A whole call of `solve`, with its checks."""
    psi0, box = cloud(grid, DX * steps / 10)
    equation = equation or condensate()
    return lambda: nl.solve(psi0, box, equation=equation, scheme="T2A", substeps=steps).psi


def baselines(grid, steps):
    psi0, box = cloud(grid, 1)
    potential, propagator = trap(*box.t), np.fft.ifftshift(np.exp(-1j * DX * trap(*box.omega)))

    def step(xp, psi, potential, propagator):
        psi = psi * xp.exp(-1j * DX * (100 * (psi.real**2 + psi.imag**2) + potential))
        return xp.fft.ifftn(propagator * xp.fft.fftn(psi))

    def in_numpy():
        psi = psi0
        for _ in range(steps):
            psi = step(np, psi, potential, propagator)

    @jax.jit
    def in_jax(psi, *tables):
        return jax.lax.fori_loop(0, steps, lambda _, psi: step(jnp, psi, *tables), psi)

    on_device = jax.device_put((psi0, potential, propagator))
    return {"NumPy": in_numpy, "plain JAX": lambda: in_jax(*on_device)}


def step():
    for grid, steps in GRIDS.items():
        best = race({"ours": split_steps(grid, steps)} | baselines(grid, steps // 20), 3)
        ours = best.pop("ours") / steps
        ratios = "; ".join(f"{key} {own / (steps // 20) / ours:.1f}×" for key, own in best.items())
        print(f"a split step on {grid}: {1e3 * ours:.3f} ms; {ratios}", flush=True)


def cores():
    for grid, steps in ({(512, 512): 500} | GRIDS).items():
        setup = f"from dimensions import *\nrun = split_steps({grid}, {steps}); run(); run()"
        times = {1: [], 2: []}
        for count in (1, 2, 1, 2):
            with Pinned(count):
                times[count].append(in_fresh_process(setup, "run()")[0])
        print(f"the second core on {grid}: {min(times[1]) / min(times[2]):.2f}×", flush=True)


def others():
    grid, steps = (256, 256), 500
    pair = nl.Coupled([condensate()] * 2, cross=-50)
    psi0, box = cloud(grid, DX * steps / 10)
    equations = {
        "hyperbolic": condensate(dispersion=lambda p, q: (p**2 - q**2) / 2),
        "rotation": condensate(rotation=0.7),
        "a trap that changes": lambda x: condensate(1 + x),
        "a saturable nonlinearity": nl.Generalized(nonlinearity=lambda i: i / (1 + i)),
    }
    calls = {name: split_steps(grid, steps, own) for name, own in equations.items()}
    calls["two components"] = lambda: (
        nl.solve([psi0, psi0], box, equation=pair, scheme="T2A", substeps=steps).psi
    )
    best = race({"": split_steps(grid, steps)} | calls, 3)
    print(f"on {grid}: " + "; ".join(f"{name} {best[name] / best['']:.1f}×" for name in calls))


def width(grid, length, varies=False, **steps):
    """The cloud's final width, as a function of its first row and the trap's strength."""
    psi0, box = cloud(grid, length)

    def loss(psi, strength):
        equation = (lambda x: condensate(strength * (1 + x))) if varies else condensate(strength)
        last = nl.solve(psi, box, equation=equation, **steps).psi[-1]
        return jnp.sum(trap(*box.t) * (last.real**2 + last.imag**2))

    run, gradient = jax.jit(loss), jax.jit(jax.grad(loss, (0, 1)))
    return {"run": lambda: run(psi0, 1.0), "gradient": lambda: gradient(psi0, 1.0)}


GRADIENTS = {
    "256², fixed steps": "(256, 256), 0.3, substeps=100",
    "256², rtol": "(256, 256), 1",
    "256², rtol, a trap that changes": "(256, 256), 1, True",
    "1024², fixed steps": "(1024, 1024), 0.003, substeps=10",
    "64³, rtol": "(64, 64, 64), 0.2",
    "128³, fixed steps": "(128, 128, 128), 0.03, substeps=10",
}


def gradients():
    for name, arguments in GRADIENTS.items():
        best = race(eval(f"width({arguments})"), 2)
        print(f"a gradient, {name}: {best['gradient'] / best['run']:.1f} runs", flush=True)


def fields_used(code):
    """At 128³. The same call at 64³ takes an eighth of that, and all of JAX's own memory."""
    small, large = (
        in_fresh_process(f"from dimensions import *\ngrid = ({size},) * 3", code)[1]
        for size in (64, 128)
    )
    return (large - small) * 8 / 7 / (128**3 * 16 / 1e6)


def memory():
    observed = (
        "nl.observe(lambda psi: abs(psi).max(), *cloud(grid, 0.1, 11), equation=condensate())"
    )
    print(f"observe: {fields_used(observed):.1f} fields, with psi0", flush=True)
    for steps in ("substeps=10", "rtol=1e-6"):
        used = fields_used(f"width(grid, 0.03, {steps})['gradient']()")
        print(f"a gradient with {steps}: {used:.1f} fields, with its 2 rows", flush=True)


def first_call():
    for grid in GRIDS:
        setup = f"from dimensions import *\nstart = cloud({grid}, 0.001)"
        call = "nl.solve(*start, equation=condensate(), {}).psi"
        fixed = in_fresh_process(setup, call.format("substeps=1"))[0]
        call = call.format("rtol=1e-6")
        first, later = (in_fresh_process(own, call)[0] for own in (setup, f"{setup}\n{call}"))
        print(f"a first call on {grid}: {fixed:.1f} s for one step;", end=" ")
        print(f"with rtol {first:.1f} s, and the second {later:.1f} s", flush=True)


if __name__ == "__main__":
    for part in (step, cores, others, gradients, memory, first_call):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
