"""Coefficients that change along x, each beside its uniform neighbour at the same `rtol`."""

import functools
import sys

import jax
import jax.numpy as jnp
import numpy as np
from fibre import CASE
from measuring import in_fresh_process, race

import jaxnlse as nl
from jaxnlse import optics

LENGTH_M, KNOTS = 0.05, 20


def supercontinuum(profile, numbers, rtol=1e-4):
    """The energy in the blue. `profile(numbers, share of the length)` scales β₂ and γ."""
    grid = optics.Grid(center_nm=835, window_ps=6.25, nt=4096)
    pulse, (beta2, *others) = optics.sech(grid, fwhm_ps=0.05, peak_power_w=1e4), CASE["betas_ps_m"]

    def betas(z):
        return [beta2 * (1 - profile(numbers, z / LENGTH_M)), *others]

    def gamma(z):
        return 0.11 * (1 + profile(numbers, z / LENGTH_M))

    own = {"betas_ps_m": betas, "gamma_per_w_m": gamma}
    if profile is uniform:
        own = {name: function(0.0) for name, function in own.items()}
    fiber = optics.Fiber(length_m=LENGTH_M, raman="blow_wood", self_steepening=True, **own)
    spectrum = optics.propagate(pulse, fiber, rtol=rtol).output.spectrum_pj_per_thz
    return (spectrum / (1 + np.exp((grid.wavelength_nm - 700).clip(-200, 200) / 5))).sum()


def uniform(numbers, share):
    return numbers[0]


def linear(numbers, share):
    return numbers[0] + 0.3 * share


def through_knots(numbers, share):
    return 0.3 * share + jnp.interp(share, np.linspace(0, 1, KNOTS), numbers)


def rippled(numbers, share):
    return 0.3 * share + (numbers * jnp.sin(np.pi * np.arange(1, KNOTS + 1) * share)).sum()


def trap(moves, numbers):
    box = nl.Box((0, 10), 24, nt=256, nx=11)
    cloud = np.exp(-((box.t - 1) ** 2) / 4) / (2 * np.pi) ** 0.25

    def at(x):
        centre = numbers[0] + (1 + numbers[1]) * jnp.sin(x)
        return nl.Generalized(nonlinearity=-10, potential=lambda t: (t - centre) ** 2 / 2)

    last = nl.solve(cloud, box, equation=at if moves else at(0.0), rtol=1e-8).psi[-1]
    return (abs(last) ** 2 * box.t**2).mean()


def cavity(ramps, numbers):
    box = nl.Box((0, 200), 2 * np.pi, nt=512, nx=201)
    soliton = 12**0.5 * np.exp(0.88j) / np.cosh((12 / 0.02) ** 0.5 * box.t)

    def at(x):
        detuning = 6 + numbers[0] + 6 * x / 200
        return nl.Generalized(dispersion=0.02, loss=2, pump=12**0.5, potential=detuning)

    psi0 = 12**0.5 / (1 + 6j) + soliton
    return abs(nl.solve(psi0, box, equation=at if ramps else at(0.0), rtol=1e-3).psi[-1]).mean()


NUMBERS = 0.01 * np.cos(np.arange(KNOTS))
JOBS = {
    "taper": (supercontinuum, uniform, linear),
    "taper through 20 knots": (supercontinuum, uniform, through_knots),
    "taper of 20 ripples": (supercontinuum, uniform, rippled),
    "moving trap": (trap, False, True),
    "detuning ramp": (cavity, False, True),
}


def first_call(name, varies, gradient):
    job, *kinds = JOBS[name]
    function = functools.partial(job, kinds[varies])
    return (jax.grad(function) if gradient else function)(NUMBERS)


def later_calls(name):
    job, *kinds = JOBS[name]
    still, moving = (functools.partial(job, kind) for kind in kinds)
    calls = {"still": still, "moving": moving, "gradient": jax.grad(moving)}
    best = race({key: functools.partial(jax.jit(own), NUMBERS) for key, own in calls.items()}, 5)
    print(
        f"{name}: {1e3 * best['moving']:.0f} ms, {best['moving'] / best['still']:.2f}× the uniform "
        f"one; its gradient {best['gradient'] / best['moving']:.1f} runs",
        flush=True,
    )


def first_calls(name):
    for gradient in (False, True):
        (still, _), (moving, megabytes) = (
            in_fresh_process("from varying import *", f"first_call({name!r}, {varies}, {gradient})")
            for varies in (0, 1)
        )
        print(
            f"{name}: first {'gradient' if gradient else 'call'} {moving:.1f} s, "
            f"{moving / still:.2f}× the uniform one's; {megabytes:.0f} MB",
            flush=True,
        )


if __name__ == "__main__":
    for name in sys.argv[1:] or JOBS:
        later_calls(name)
    for name in sys.argv[1:] or ("taper", "taper through 20 knots"):
        first_calls(name)
