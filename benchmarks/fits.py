"""A fibre's γ, β₂ and β₃ from one spectrum, beside SciPy's finite differences on the compiled model."""

import time
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize

import jaxnlse as nl
from jaxnlse import optics

GRID = optics.Grid(center_nm=1550, window_ps=12, nt=1024)
PULSE = optics.sech(GRID, fwhm_ps=0.3, peak_power_w=400)
TRUTH, START = np.array([2e-3, -0.01, 1e-4]), np.array([1.5e-3, -0.012, 5e-5])
BOUNDS = np.array([[5e-4, -0.03, -5e-4], [4e-3, -2e-3, 5e-4]])
FIBRES = {"Kerr": {}, "Raman": {"raman": "blow_wood", "self_steepening": True}}
REPEATS, STARTS = 5, 24


def residuals_for(effects: dict):
    def spectrum_db(p):
        fiber = optics.Fiber(length_m=3, gamma_per_w_m=p[0], betas_ps_m=[p[1], p[2]], **effects)
        return 10 * jnp.log10(optics.propagate(PULSE, fiber).output.spectrum_pj_per_nm + 1e-3)

    data = np.asarray(spectrum_db(TRUTH)) + 0.1 * np.random.default_rng(0).normal(size=GRID.nt)
    return lambda p: spectrum_db(p) - data


def by_scipy(model, start, **options):
    """In units of the start, with errors."""
    unit = abs(START)
    bounds = BOUNDS / unit if options else (-np.inf, np.inf)
    found = scipy.optimize.least_squares(
        lambda p: np.asarray(model(p * unit)), start / unit, bounds=bounds
    )
    covariance = np.linalg.inv(found.jac.T @ found.jac) * 2 * found.cost / (GRID.nt - 3)
    return nl.Fit(
        found.x * unit, 2 * found.cost, None, found.success, unit * np.diag(covariance) ** 0.5
    )


def seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def compare(name: str, residuals) -> None:
    model = jax.jit(lambda p: residuals(p))
    calls = {
        "SciPy": lambda: by_scipy(model, START),
        "ours": lambda: nl.least_squares(residuals, START),
        "16 starts": lambda: nl.least_squares(residuals, START, bounds=BOUNDS, starts=16),
    }
    first = {who: seconds(call) for who, call in calls.items()}
    later = np.median([[seconds(call) for call in calls.values()] for _ in range(REPEATS)], axis=0)
    theirs, ours = calls["SciPy"](), calls["ours"]()
    print(
        f"{name}: {later[1]:.2f} s, {later[1] / later[0]:.2f}× SciPy's; first call "
        f"{first['ours']:.1f} s, {first['ours'] / first['SciPy']:.2f}×; 16 starts cost "
        f"{later[2] / later[1]:.1f} fits\n  values within "
        f"{abs((ours.params - theirs.params) / ours.errors).max():.0e} errors, and errors within "
        f"{abs(ours.errors / theirs.errors - 1).max():.0e}"
    )
    starts = np.random.default_rng(1).uniform(*BOUNDS, (STARTS, 3))
    reached = [
        sum(fitted(start).loss < 1.001 * ours.loss for start in starts)
        for fitted in (
            lambda start: nl.least_squares(residuals, start, bounds=BOUNDS),
            lambda start: by_scipy(model, start, bounded=True),
        )
    ]
    print(f"  the lowest minimum from {reached[0]} of {STARTS} starts, and SciPy from {reached[1]}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, effects in FIBRES.items():
        compare(name, residuals_for(effects))
