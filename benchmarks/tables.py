"""What smoothing a table of 2000 rows adds to a short run, beside the same fibre from its betas."""

import functools
import itertools

import jax
import numpy as np
from measuring import race

from jaxnlse import optics

NM = np.linspace(1200, 1900, 2000)
SQUARE = (NM / 1e3) ** 2
TERMS = (0.6961663, 0.0684043), (0.4079426, 0.1162414), (0.8974794, 9.896161)
SILICA = np.sqrt(1 + sum(b * SQUARE / (SQUARE - c**2) for b, c in TERMS))
TABLES = {
    "5 decimals": SILICA.round(5),
    "exact": SILICA,
    "exact, with a mode crossing": SILICA + 2e-5 * np.hypot(1, (NM - 1600) / 8),
}
PULSE = optics.sech(optics.Grid(center_nm=1550, window_ps=40, nt=2048), fwhm_ps=0.2, energy_pj=1)
CALLS = itertools.count()


def run(**dispersion):
    fiber = optics.Fiber(length_m=1, gamma_per_w_m=1e-3, **dispersion)
    return optics.propagate(PULSE, fiber, nz=2).field


def from_table(values, run=run):
    """Its wavelengths are new each time, as the last few fits are remembered."""
    return run(effective_index=(NM + 1e-11 * next(CALLS), values))


if __name__ == "__main__":
    contenders = {name: functools.partial(from_table, values) for name, values in TABLES.items()}
    contenders["5 decimals, traced"] = functools.partial(from_table, SILICA.round(5), jax.jit(run))
    times = race(contenders | {"betas": lambda: run(betas_ps_m=[-0.0279, 1.5e-4])})
    baseline = times.pop("betas")
    print(f"from betas: {1e3 * baseline:.0f} ms")
    for name, taken in times.items():
        print(f"{name}: {taken / baseline:.1f} runs, or {1e3 * (taken - baseline):.0f} ms more")
