"""The time to reach an error, beside other schemes and other packages. It redraws the plot.

Each method gets the longest step, or the loosest tolerance, that reaches the error.
"""

import functools
import itertools
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from measuring import race
from optic.models.channels import ssfm
from optic.utils import parameters
from scipy import constants, fft
from scipy.integrate import solve_ivp

import jaxnlse as nl

TARGETS = (1e-6, 1e-10)
SCHEMES = ["T6A_BMs11", "T8B_BCEs19", "T6B_BMs14", "T6A_KLs9", "T8A_KLs17", "T6A_CMP", "T8A_CMP"]
MOST_STEPS = 50_000


def breather():
    box = nl.Box((-3, 3), 2 * np.pi / 1.2, nt=128, nx=2)
    return box, *np.asarray(nl.exact.breather(box.x[:, None], box.t, 0.32))


def two_sech():
    """It returns to its shape after π/2, turned by π/4."""
    box = nl.Box((0, np.pi / 2), 56, nt=1024, nx=2)
    return box, 2 / np.cosh(box.t) + 0j, 2 / np.cosh(box.t) * np.exp(0.25j * np.pi)


def ours(scheme, box, psi0, steps):
    return np.asarray(nl.solve(psi0, box, substeps=steps, scheme=scheme).psi)[-1]


def chosen_steps(box, psi0, digits):
    return np.asarray(nl.solve(psi0, box, rtol=10.0**-digits).psi)[-1]


def dop853(box, psi0, digits):
    rate, length = -0.5j * np.fft.ifftshift(box.omega) ** 2, box.x[1] - box.x[0]

    def slope(x, modes):
        turn = np.exp(rate * x)
        psi = fft.ifft(turn * modes, norm="forward")
        return 1j * turn.conj() * fft.fft((psi.real**2 + psi.imag**2) * psi, norm="forward")

    start, tolerance = fft.fft(psi0, norm="forward"), 10.0**-digits
    run = solve_ivp(slope, (0, length), start, "DOP853", rtol=3e-14, atol=tolerance)
    return fft.ifft(np.exp(rate * length) * run.y[:, -1], norm="forward")


def opticommpy(box, psi0, steps):
    fibre, light = parameters(), constants.c / 1e3
    fibre.Ltotal = fibre.Lspan = box.x[1] - box.x[0]
    fibre.hz = fibre.Lspan / steps * (1 - 1e-15)  # it rounds the number of steps down
    fibre.Fs, fibre.Fc, fibre.D = 1 / box.dt, light, 2 * np.pi * light  # β₂ = −1
    fibre.alpha, fibre.gamma, fibre.amp, fibre.prgsBar = 0, 1, None, False
    return ssfm(psi0, fibre)


def step_counts(growth):
    counts = (round(16 * growth**power) for power in itertools.count())
    return itertools.takewhile(lambda steps: steps <= MOST_STEPS, counts)


METHODS = {name: (functools.partial(ours, name), list(step_counts(1.2))) for name in SCHEMES}
METHODS["T6A_BMs11, rtol"] = chosen_steps, np.arange(2, 12, 0.5)
METHODS["SciPy DOP853"] = dop853, np.arange(5, 15, 0.5)
METHODS["OptiCommPy ssfm"] = opticommpy, list(step_counts(1.4))


def ladder(run, efforts, expected):
    """The error at each effort, until the last target is met or rounding has taken over."""
    errors = {}
    for effort in efforts:
        try:
            errors[effort] = np.abs(run(effort) - expected).max()
        except ValueError:  # it blew up
            continue
        if errors[effort] < TARGETS[-1] or 2 * min(errors.values()) < errors[effort] < 1e-8:
            break
    return {effort: error for effort, error in errors.items() if error < 1e-4}


def compare(title, problem, ax):
    box, psi0, expected = problem()
    runs = {name: functools.partial(run, box, psi0) for name, (run, _) in METHODS.items()}
    errors = {name: ladder(runs[name], efforts, expected) for name, (_, efforts) in METHODS.items()}
    contenders = {
        (name, effort): functools.partial(runs[name], effort)
        for name in runs
        for effort in errors[name]
    }
    best = race(contenders, rounds=2)
    print(title)
    for name, found in errors.items():
        cells = []
        for target in TARGETS:
            effort = next((effort for effort, error in found.items() if error < target), None)
            work = (
                f", {effort * nl.SCHEMES[name].fft_pairs} pairs"
                if effort and name in SCHEMES
                else ""
            )
            cells.append(f"{1e3 * best[name, effort]:.3g} ms{work}" if effort else "not reached")
        print(f"  {name:<16} to 1e-6: {cells[0]:<24} to 1e-10: {cells[1]}")
        ax.loglog([best[name, effort] for effort in found], list(found.values()), ".-", label=name)
    ax.set(title=title, xlabel="seconds", ylabel=r"$\max|\psi - \psi_\mathrm{exact}|$")


if __name__ == "__main__":
    for category in (nl.ResolutionWarning, nl.StepWarning):  # the coarsest steps earn them
        warnings.simplefilter("ignore", category)
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), sharey=True, layout="constrained")
    compare("Akhmediev breather", breather, axes[0])
    compare("2 sech t", two_sech, axes[1])
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    figure.savefig(Path(__file__).parent.parent / "docs" / "images" / "work_precision.png", dpi=80)
