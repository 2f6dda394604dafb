"""What derivatives cost: in forward runs, beside plain JAX, and in memory.

Name any of the JOBS to run only those. A laser's gradient is in systems.py.
"""

import sys

import jax
import jax.numpy as jnp
import numpy as np
from measuring import Pinned, in_fresh_process, race, time_ratio

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse._fitting.objective import Objective
from jaxnlse._fitting.parameters import Parameters

SIZES, SCHEMES = (256, 1024, 4096), ("T6A_BMs11", "T4A_TJ")
LENGTH, PERIOD, ROWS = 5.0, 40.0, 20
GRID = optics.Grid(center_nm=1550, window_ps=8, nt=1024)
LINE, PLANE = nl.Box((0, 1), 40, nt=1024, nx=11), nl.Box((0, 0.5), (12, 12), nt=(48, 48), nx=2)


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


def soliton(numbers):
    height, width = 2 + numbers[0], 1 + numbers[1]
    return height / jnp.cosh(LINE.t / width) + 0j


def height_at_the_centre(psi0, **steps):
    return abs(nl.solve(psi0, LINE, **steps).psi[-1, 512])


def shaped_pulse(numbers):
    """The numbers are the amounts of ripples in its spectral phase."""
    thz, orders = np.fft.fftfreq(GRID.nt, 8 / GRID.nt), np.arange(len(numbers))[:, None]
    modes = np.fft.fft(1 / np.cosh(GRID.t_ps / 0.085)) * 3000**0.5
    return jnp.fft.ifft(modes * jnp.exp(1j * numbers @ np.cos((orders + 1) * thz / 4 + orders)))


def peak_after_a_raman_fibre(field, **steps):
    glass = {"gamma_per_w_m": 5e-3, "betas_ps_m": [-0.02, 1e-4], "raman": "blow_wood"}
    fibre = optics.Fiber(length_m=1, **glass)
    return optics.propagate(optics.Pulse(GRID, field), fibre, nz=2, **steps).output.peak_power_w


def two_clouds(numbers):
    x, y = np.broadcast_arrays(*PLANE.t)
    shapes = np.array([x, y, x * y, 1j * x, 1j * y, x * x - y * y])
    return np.exp(-(x**2 + y**2) / 2) * (1 + jnp.tensordot(numbers.reshape(2, 6), shapes, 1))


def density_in_a_turning_trap(psi0, **steps):
    x, y = PLANE.t
    each = nl.Generalized(nonlinearity=-2, potential=(x**2 + y**2) / 2, rotation=0.5)
    equation = nl.Coupled(
        [each, each], cross=-1, term=lambda psi, _: 0.3j * psi[::-1] - 0.05 * abs(psi) ** 2 * psi
    )
    return abs(nl.solve(psi0, PLANE, equation=equation, **steps).psi[-1, 0, 26, 22]) ** 2


def cost_by_route(build, read, count):
    """In runs: in `fit`, by `jax.grad` in the numbers, and in the whole input that they build.

    Last comes the largest share by which the first two differ from what follows from the third.
    """
    numbers = 0.05 * np.cos(np.arange(count))
    field, pull = jax.vjp(build, numbers)
    run, in_field = jax.jit(read), jax.jit(jax.grad(read))
    in_numbers = jax.jit(jax.grad(lambda own: read(build(own))))
    objective = Objective(lambda own: read(build(own)), Parameters(numbers))
    routes = {
        "run": lambda: run(field),
        "fit": lambda: objective(numbers).gradient,
        "numbers": lambda: in_numbers(numbers),
        "field": lambda: pull(in_field(field))[0],
    }
    *found, exact = (route() for route in list(routes.values())[1:])
    gap = max(np.linalg.norm(own - exact) for own in found) / np.linalg.norm(exact)
    one, *others = race(routes, 1).values()
    return *(own / one for own in others), gap


def inputs():
    print("In runs, with a loss that reads one point: in fit; grad in the numbers; in the field")
    for build, read, count in (
        (soliton, height_at_the_centre, 2),
        (shaped_pulse, peak_after_a_raman_fibre, 12),
        (shaped_pulse, peak_after_a_raman_fibre, 50),
        (two_clouds, density_in_a_turning_trap, 12),
    ):
        *costs, gap = cost_by_route(build, read, count)
        figures = "; ".join(f"{cost:.1f}" for cost in costs)
        print(f"{read.__name__}, {count} numbers: {figures}. They agree to {gap:.0e}", flush=True)


def kernel():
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


JOBS = {job.__name__: job for job in (inputs, kernel)}

if __name__ == "__main__":
    jax.devices()  # XLA counts the cores as it starts
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
