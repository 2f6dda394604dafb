"""The Darboux transformation beside the paper's recursion in NumPy; its scaling; its memory."""

import numpy as np
from measuring import in_fresh_process, race

import jaxnlse as nl

EXAMPLE_4 = [-0.45 + 0.775j, -0.35 + 0.8j, -0.25 + 0.825j, 0.85j]
EXAMPLE_4 += [0.25 + 0.875j, 0.35 + 0.9j, 0.45 + 0.925j]
BOX = nl.Box((-10, 10), 20, nt=1024, nx=1001)


def numpy_recursion(eigenvalues, x, t):
    """With separable exponentials, and everything that a level shares computed once."""
    pairs = []
    for value in eigenvalues:
        wave = np.exp(1j * value**2 * x)[:, None] * np.exp(1j * value * t)
        pairs.append((-1j * wave, 1 / wave))
    psi = 0
    for n, value in enumerate(eigenvalues):
        r, s = pairs[n]
        upper, lower = r.real**2 + r.imag**2, s.real**2 + s.imag**2
        scale = 1 / (upper + lower)
        b = (2j * value.imag) * scale * s * r.conj()
        a = value.real + (1j * value.imag) * ((upper - lower) * scale)
        a_conj, b_conj = a.conj(), b.conj()
        psi = psi - 2 * b
        for p in range(n + 1, len(eigenvalues)):
            r, s = pairs[p]
            pairs[p] = (eigenvalues[p] - a) * r + b_conj * s, (eigenvalues[p] - a_conj) * s - b * r
    return psi


def examples():
    matched = nl.matched_eigenvalue(0.4, 4)
    wide = nl.Box((-10, 10), 4 * nl.Dnoidal(0.4).period, nt=1024, nx=1001, n_periods=3)
    collision = [-0.3 + 0.85j, 0.9j, 0.3 + 0.95j]
    contenders = {
        "NumPy": lambda: numpy_recursion(EXAMPLE_4, BOX.x, BOX.t),
        4: lambda: nl.darboux(EXAMPLE_4, BOX).psi,
        6: lambda: nl.darboux(collision, BOX, seed=nl.Cnoidal(0.5)).psi,
        7: lambda: nl.darboux(matched, wide, seed=nl.Dnoidal(0.4)).psi,
    }
    np.testing.assert_allclose(contenders[4](), contenders["NumPy"](), atol=1e-8)
    best = race(contenders, rounds=5)
    print(f"Example 4: {best[4]:.3f} s, {best['NumPy'] / best[4]:.1f}× NumPy")
    for number in (6, 7):
        print(f"Example {number}: {best[number] / best[4]:.2f} of the time of Example 4")
    first, _ = in_fresh_process("", f"nl.darboux({EXAMPLE_4}, nl.{BOX})")
    print(f"first call of Example 4: {first:.1f} s")


def gases():
    box = nl.Box((0, 1), 100, nt=1024, nx=4)
    counts = (32, 64, 128, 256)
    gas = "1j * np.linspace(0.1, 1, {})"
    best = race(
        {
            n: lambda n=n: nl.darboux(1j * np.linspace(0.1, 1, n), box, x_shifts=np.arange(n) ** 2)
            for n in counts
        },
        2,
    )
    for n in counts:
        first, _ = in_fresh_process("", f"nl.darboux_at({gas.format(n)}, 0.0, 900.0)")
        each = 1e9 * best[n] / (box.nx * box.nt * n**2)
        print(f"{n} solitons: {each:.1f} ns × N² a point, first call {first:.1f} s")
    taken, megabytes = in_fresh_process(
        "box = nl.Box((0, 1), 100, nt=1024, nx=256)",
        f"nl.darboux({gas.format(128)}, box, x_shifts=np.arange(128) ** 2)",
    )
    print(f"128 solitons on 256 × 1024: {taken:.0f} s, {megabytes:.0f} MB for the whole process")


if __name__ == "__main__":
    examples()
    gases()
