"""Direct scattering in the kernel, beside the same in pure JAX, on 5.25 sech t."""

import numpy as np
from measuring import race
from scipy.special import gamma

import jaxnlse as nl

HEIGHT = 5.25
EIGENVALUES = 1j * np.arange(HEIGHT - 0.5, 0, -1)
BOX = nl.Box((0, 1), 60, nt=1024)


def pulse(box):
    return HEIGHT / np.cosh(np.clip(box.t, -600, 600))


def search():
    psi = pulse(BOX)
    runs = {b: lambda b=b: nl.find_eigenvalues(psi, BOX, backend=b) for b in ("native", "jax")}
    best, error = race(runs, 15), abs(runs["native"]() - EIGENVALUES).max()
    print(
        f"eigenvalues to {error:.0e}: {1e3 * best['native']:.1f} ms, "
        f"{best['jax'] / best['native']:.1f}× the {best['jax']:.2f} s of pure JAX"
    )


def coefficients():
    psi, xi = pulse(BOX), np.linspace(-10, 10, 1024)
    z = 0.5 - 1j * xi
    a = gamma(z) ** 2 / (gamma(z + HEIGHT) * gamma(z - HEIGHT))
    exact = np.stack([a, 1j * np.sin(np.pi * HEIGHT) / np.cosh(np.pi * xi)])
    options = {"pure JAX": {"backend": "jax"}, "the kernel": {}, "rtol=1e-5": {"rtol": 1e-5}}
    runs = {
        name: lambda own=own: nl.scattering_coefficients(psi, BOX, xi, **own)
        for name, own in options.items()
    }
    best = race(runs, 4)
    for name, run in runs.items():
        error, ratio = abs(np.stack(run()) - exact).max(), best["pure JAX"] / best[name]
        print(f"a and b, {name}: {1e3 * best[name]:.1f} ms to {error:.0e}, {ratio:.0f}×")


def long_records():
    for nt in (4096, 16384, 65536):
        boxes = {"finer": nl.Box((0, 1), 60, nt=nt), "wider": nl.Box((0, 1), 60 * nt / 1024, nt=nt)}
        best = race({n: lambda b=b: nl.find_eigenvalues(pulse(b), b) for n, b in boxes.items()}, 2)
        print(f"nt = {nt}: " + ", ".join(f"{name} {taken:.2f} s" for name, taken in best.items()))


if __name__ == "__main__":
    search()
    coefficients()
    long_records()
