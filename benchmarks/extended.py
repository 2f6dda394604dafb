"""ETDRK4 on Hirota's equation: the kernel beside pure JAX, and beside NumPy."""

import functools

import jax
import numpy as np
from measuring import race

import jaxnlse as nl

ALPHA, DX, STEPS = 0.2, 1e-3, 2000
BOX = nl.Box((0, STEPS * DX), 50, nt=256, nx=2)


def numpy_etdrk4(psi):
    omega = np.fft.ifftshift(BOX.omega)
    linear = -1j * DX * (omega**2 / 2 + ALPHA * omega**3)
    whole, half, slope = np.exp(linear), np.exp(linear / 2), np.stack([omega**0, 1j * omega])
    z = linear + np.exp(2j * np.pi * (np.arange(32)[:, None] + 0.5) / 32)  # a contour about each
    middle = DX * np.mean((np.exp(z / 2) - 1) / z, axis=0)
    first = DX * np.mean((-4 - z + np.exp(z) * (4 - 3 * z + z**2)) / z**3, axis=0)
    second = 2 * DX * np.mean((2 + z + np.exp(z) * (z - 2)) / z**3, axis=0)
    third = DX * np.mean((-4 - 3 * z - z**2 + np.exp(z) * (4 - z)) / z**3, axis=0)

    def forcing(modes):
        u, u_t = np.fft.ifft(slope * modes)
        return np.fft.fft((u.real**2 + u.imag**2) * (1j * u + 6 * ALPHA * u_t))

    v = np.fft.fft(psi)
    for _ in range(STEPS):
        at_v = forcing(v)
        a = half * v + middle * at_v
        at_a = forcing(a)
        at_b = forcing(half * v + middle * at_a)
        at_c = forcing(half * a + middle * (2 * at_b - at_v))
        v = whole * v + first * at_v + second * (at_a + at_b) + third * at_c
    return np.fft.ifft(v)


def step_times(nt):
    """Microseconds for a step of a run and of a gradient, on each backend."""
    box = nl.Box((0, 0.5), 50 * nt / 256, nt=nt, nx=11)
    psi0, contenders = nl.exact.soliton(0, box.t, 0.5), {}
    for backend in ("native", "jax"):

        def loss(psi, alpha, backend=backend):
            options = {"substeps": 100, "equation": nl.Equation(alpha), "backend": backend}
            return (nl.solve(psi, box, **options).psi.real ** 2).sum()

        for name, function in (("run", loss), ("gradient", jax.grad(loss, (0, 1)))):
            contenders[name, backend] = functools.partial(jax.jit(function), psi0, ALPHA)
    return {name: 1e3 * taken for name, taken in race(contenders, 5).items()}


if __name__ == "__main__":
    psi0, hirota = 1 / np.cosh(BOX.t), nl.Equation(alpha=ALPHA)
    contenders = {
        "NumPy": lambda: numpy_etdrk4(psi0),
        "ours": lambda: nl.solve(psi0, BOX, dx=DX, equation=hirota).psi[-1],
    }
    np.testing.assert_allclose(contenders["ours"](), contenders["NumPy"](), atol=1e-10)
    best = race(contenders)
    print(f"at nt = 256 the kernel is {best['NumPy'] / best['ours']:.1f}× NumPy")
    for nt in (256, 4096):
        times = step_times(nt)
        for name in ("run", "gradient"):
            native, pure = times[name, "native"], times[name, "jax"]
            print(f"nt = {nt}, {name}: {native:.0f} µs a step, {pure / native:.1f}× pure JAX")
