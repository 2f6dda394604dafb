"""Ground states beside imaginary time in NumPy, their gradients, stability, and a branch."""

import functools
import itertools
from unittest import mock

import jax
import numpy as np
from measuring import in_fresh_process, race

import jaxnlse as nl
from jaxnlse._space.space import FieldSpace

# For each grid: its width, the nonlinearity, μ, and the longest step of imaginary time, of those
# tried in thousandths, that gives μ to 1e-6.
CLOUDS = {
    (256, 256): (24, -500, 12.6783192996, 0.003),
    (64, 64, 64): (16, -200, 6.2826297642, 0.004),
}


def trap(a, b, c=0):
    return (a**2 + b**2 + 4 * c**2) / 2


def cloud(grid, strength=1.0):
    width, g, *_ = CLOUDS[grid]
    box = nl.Box((0, 1), width, nt=grid)
    equation = nl.Generalized(nonlinearity=g, potential=strength * trap(*box.t))
    return nl.ground_state(equation, box, particles=1)


def imaginary_time(grid):
    """Strang's splitting, of second order in the nonlinearity too. It returns its steps."""
    width, g, mu, step = CLOUDS[grid]
    box = nl.Box((0, 1), width, nt=grid)
    potential, cell = trap(*box.t), np.prod(box.dt)
    kinetic = np.fft.ifftshift(sum(omega**2 for omega in box.omega) / 2)
    whole, half = np.exp(-step * kinetic), np.exp(-step * kinetic / 2)

    def density(psi):
        squares = psi.real**2 + psi.imag**2
        return squares / (cell * squares.sum())

    modes = np.fft.fftn(np.exp(-potential / mu))
    for steps in itertools.count(1):
        psi = np.fft.ifftn(whole * modes)
        middle = density(psi * np.exp(-step / 2 * (potential - g * density(psi))))
        modes = np.fft.fftn(psi * np.exp(-step * (potential - g * middle - mu)))
        if steps % 50 == 0:
            powers, own = abs(half * modes) ** 2, density(np.fft.ifftn(half * modes))
            found = (kinetic * powers).sum() / powers.sum() + cell * (
                (potential - g * own) * own
            ).sum()
            if abs(found / mu - 1) < 1e-6:
                return steps


def fft_pairs(run):
    """Counted as the program runs, with those of the start and the checks."""
    calls, transformed = [], FieldSpace._transformed

    def counted(space, values, axes, inverse):
        share = 1 if axes is None else len(axes) / len(space.grid)
        jax.debug.callback(lambda: calls.append(share * values.size / space.size))
        return transformed(space, values, axes, inverse)

    jax.clear_caches()
    with mock.patch.object(FieldSpace, "_transformed", counted):
        jax.block_until_ready(run())
        jax.effects_barrier()
    jax.clear_caches()
    return sum(calls) / 2


def cavity(detuning):
    return nl.Generalized(loss=2, potential=detuning, pump=3)


def soliton(detuning=6.0):
    box, height = nl.Box((0, 1), 12), np.sqrt(12)
    bump = height / np.cosh(height * box.t) * np.exp(1j * np.arccos(2 * height / (3 * np.pi)))
    return nl.stationary_state(3 / (1 + 6j) + bump, box, cavity(detuning))


def gradient_cost(find, point):
    def peak(parameter):
        return abs(find(parameter).psi).max()

    both = {"solve": jax.jit(peak), "gradient": jax.jit(jax.value_and_grad(peak))}
    times = race({name: functools.partial(run, point) for name, run in both.items()})
    return times["gradient"] / times["solve"]


def main():
    setup = "import stationary as own"
    print("grid | seconds | FFT pairs | times NumPy | a gradient, in solves | first call")
    for grid in CLOUDS:
        find = functools.partial(cloud, grid)
        pairs, first = fft_pairs(find), in_fresh_process(setup, f"own.cloud({grid})")[0]
        ours = race({"ours": find})["ours"]
        numpy = race({"numpy": functools.partial(imaginary_time, grid)}, 1)["numpy"]
        figures = f"{ours:.3f} | {pairs:.0f} | {numpy / ours:.0f} | {gradient_cost(find, 1.0):.1f}"
        print(f"{grid} | {figures} | {first:.1f} s")
    print(f"a gradient of the cavity soliton: {gradient_cost(soliton, 6.0):.1f} solves")
    taken, peak = in_fresh_process(f"{setup}; state = own.cloud((256, 256))", "nl.stability(state)")
    print(f"stability on 256²: {taken:.1f} s, and {peak:.0f} MB in the whole process")
    branch = "nl.follow(own.cavity, state, (6, 12))"
    taken, _ = in_fresh_process(f"{setup}; state = own.soliton()", branch)
    print(f"the cavity soliton's branch, compiling included: {taken:.1f} s")


if __name__ == "__main__":
    main()
