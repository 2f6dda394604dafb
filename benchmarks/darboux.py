"""The Darboux transformation beside the paper's recursion in NumPy; its scaling; its memory."""

import functools

import numpy as np
from measuring import in_fresh_process, race

import jaxnlse as nl

EXAMPLE_4 = [-0.45 + 0.775j, -0.35 + 0.8j, -0.25 + 0.825j, 0.85j]
EXAMPLE_4 += [0.25 + 0.875j, 0.35 + 0.9j, 0.45 + 0.925j]
BOX = nl.Box((-10, 10), 20, nt=1024, nx=1001)


def numpy_recursion(level):
    """With separable exponentials, and every vector computed once."""
    waves = (np.exp(1j * z**2 * BOX.x)[:, None] * np.exp(1j * z * BOX.t) for z in EXAMPLE_4)
    vectors, psi = [(-1j * wave, 1 / wave) for wave in waves], 0
    for n, value in enumerate(EXAMPLE_4):
        r, s = vectors[n]
        added, dress = level(value, r, s, r.real**2 + r.imag**2, s.real**2 + s.imag**2)
        psi = psi + added
        for p in range(n + 1, len(EXAMPLE_4)):
            vectors[p] = dress(EXAMPLE_4[p], *vectors[p])
    return psi


def papers_level(value, r, s, upper, lower):
    """The paper's update, with all that a level shares computed once."""
    mirror, scale = value.conjugate(), 1 / (upper + lower)
    across, back = (mirror - value) * s.conj() * r, (mirror - value) * s * r.conj()
    return 2 * back * scale, lambda z, r, s: (
        (across * s + ((z - value) * upper + (z - mirror) * lower) * r) * scale,
        (back * r + ((z - value) * lower + (z - mirror) * upper) * s) * scale,
    )


def our_level(value, r, s, upper, lower):
    """The cheaper form of it that jaxnlse uses."""
    scale = (1j * value.imag) / (upper + lower)
    a, b = value.real + (upper - lower) * scale, 2 * scale * s * r.conj()
    a_conj, b_conj = a.conj(), b.conj()
    return -2 * b, lambda z, r, s: ((z - a) * r + b_conj * s, (z - a_conj) * s - b * r)


def examples():
    matched = nl.matched_eigenvalue(0.4, 4)
    wide = nl.Box((-10, 10), 4 * nl.Dnoidal(0.4).period, nt=1024, nx=1001, n_periods=3)
    collision = [-0.3 + 0.85j, 0.9j, 0.3 + 0.95j]
    contenders = {
        "the paper's": lambda: numpy_recursion(papers_level),
        "our": lambda: numpy_recursion(our_level),
        4: lambda: nl.darboux(EXAMPLE_4, BOX).psi,
        "pure": lambda: nl.darboux(EXAMPLE_4, BOX, backend="jax").psi,
        6: lambda: nl.darboux(collision, BOX, seed=nl.Cnoidal(0.5)).psi,
        7: lambda: nl.darboux(matched, wide, seed=nl.Dnoidal(0.4)).psi,
    }
    best = race(contenders, rounds=9)
    for form in ("the paper's", "our"):
        np.testing.assert_allclose(contenders[4](), contenders[form](), atol=1e-8)
        print(f"Example 4: {best[4]:.3f} s, {best[form] / best[4]:.1f}× {form} recursion in NumPy")
    print(f"Example 4: {best['pure'] / best[4]:.1f}× pure JAX")
    for number in (6, 7):
        print(
            f"Example {number}: {best[number] / best['pure']:.2f} of Example 4's time in pure JAX"
        )
    first, _ = in_fresh_process("", f"nl.darboux({EXAMPLE_4}, nl.{BOX})")
    print(f"first call of Example 4: {first:.2f} s")


def first_calls():
    setup = """
box = nl.Box((-5, 5), 20, nt=256, nx=101)
def height(nu, seed):
    return abs(nl.darboux(1j * nu, box, seed=seed).psi).sum()
"""
    for name, function in (("solution", "height"), ("gradient", "jax.grad(height)")):
        plane, dn = (
            min(in_fresh_process(setup, f"{function}(0.8, nl.{seed})")[0] for _ in range(2))
            for seed in ("PlaneWave()", "Dnoidal(0.5)")
        )
        print(f"first {name} on dn: {dn:.1f} s, {dn / plane:.1f}× that on the plane wave")


def gas(count, box, backend="auto"):
    shifts = 50 * np.cos(np.arange(count) ** 2)
    return nl.darboux(1j * np.linspace(0.1, 1, count), box, x_shifts=shifts, backend=backend).psi


def gases():
    """In the wide box the parts of a vector differ by more than a float can hold."""
    for count, width in ((32, 100), (128, 100), (256, 100), (128, 1500)):
        box = nl.Box((0, 1), width, nt=1024, nx=8)
        runs = {b: functools.partial(gas, count, box, b) for b in ("native", "jax")}
        best, points = race(runs, 3 if count < 256 else 1), box.nx * box.nt * count**2
        print(
            f"{count} solitons, {width} wide: {1e9 * best['native'] / points:.2f} ns × N² a point, "
            f"{best['jax'] / best['native']:.1f}× the {1e9 * best['jax'] / points:.1f} of pure JAX"
        )
    big = "gas(128, nl.Box((0, 1), 100, nt=1024, nx=256))"
    taken, megabytes = in_fresh_process("from darboux import gas", big)
    print(f"128 solitons on 256 × 1024: {taken:.1f} s, {megabytes:.0f} MB for the whole process")


if __name__ == "__main__":
    examples()
    first_calls()
    gases()
