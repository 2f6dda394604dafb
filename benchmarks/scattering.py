"""Scattering: the kernel beside pure JAX, gradients, the inverse, and a periodic spectrum."""

import jax
import numpy as np
from measuring import race
from scipy.special import ellipj, ellipk, gamma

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


def gradient():
    psi, xi = pulse(BOX) + 0j, np.linspace(-10, 10, 1024)

    def loss(psi):
        return (abs(nl.scattering_coefficients(psi, BOX, xi)[1]) ** 2).sum()

    runs = {"run": jax.jit(loss), "gradient": jax.jit(jax.grad(loss))}
    best = race({name: lambda own=own: own(psi) for name, own in runs.items()}, 15)
    run, taken = best.values()
    print(f"their gradient: {1e3 * taken:.0f} ms, {taken / run:.1f} runs")


def gas():
    box, random = nl.Box((0, 1), 4000, nt=65536), np.random.default_rng(0)
    eigenvalues = random.uniform(-1, 1, 20) + 1j * random.uniform(0.3, 0.8, 20)
    places = np.linspace(-1800, 1800, 20) + random.uniform(-50, 50, 20)
    psi = nl.darboux_at(eigenvalues, 0, box.t, t_shifts=places)
    taken = race({"search": lambda: nl.find_eigenvalues(psi, box)}, 3)["search"]
    error = abs(np.sort_complex(nl.find_eigenvalues(psi, box)) - np.sort_complex(eigenvalues)).max()
    print(f"20 solitons over 65,536 points, to {error:.0e}: {taken:.2f} s")


def inverse():
    psi = 0.4 / HEIGHT * pulse(BOX)
    runs = {"forward": lambda: nl.scattering_coefficients(psi, BOX, BOX.omega / 2)}
    errors = {}
    for nt in (1024, 16384):
        box = nl.Box((0, 1), 60, nt=nt)
        b = 1j * np.sin(0.4 * np.pi) / np.cosh(np.clip(np.pi * box.omega / 2, -600, 600))
        spectrum = nl.NonlinearSpectrum(box.omega / 2, b)
        runs[nt] = lambda spectrum=spectrum, box=box: nl.inverse_scattering(spectrum, box)
        errors[nt] = abs(runs[nt]() - 0.4 / HEIGHT * pulse(box)).max()
    best = race(runs)
    for nt, baseline in {1024: "forward", 16384: 1024}.items():
        print(
            f"the inverse at nt = {nt}, to {errors[nt]:.0e}: {1e3 * best[nt]:.0f} ms, "
            f"{best[nt] / best[baseline]:.1f}× {baseline}"
        )


def periodic():
    for m in (0.5, 0.9):
        box = nl.Box((0, 1), 2 * ellipk(m), nt=256)
        psi, exact = ellipj(box.t, m)[2], 0.5j * (1 + np.array([1, -1]) * np.sqrt(1 - m))
        runs = {
            "main": lambda psi=psi, box=box: nl.periodic_spectrum(psi, box).main,
            "forward": lambda psi=psi, box=box: nl.floquet_discriminant(psi, box, box.omega / 2),
        }
        best, error = race(runs, 15), abs(runs["main"]()[:2] - exact).max()
        print(
            f"the main spectrum of dn, m = {m}, to {error:.0e}: {1e3 * best['main']:.0f} ms, "
            f"{best['main'] / best['forward']:.0f}× the discriminant at 256 values"
        )


if __name__ == "__main__":
    search()
    coefficients()
    gradient()
    long_records()
    gas()
    inverse()
    periodic()
