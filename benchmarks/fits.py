"""A fibre's γ, β₂ and β₃ from one spectrum, beside SciPy's differences on the compiled model."""

import contextlib
import functools
import warnings

import jax
import jax.numpy as jnp
import numpy as np
import scipy.optimize
from measuring import race, seconds

import jaxnlse as nl
from jaxnlse import optics

GRID = optics.Grid(center_nm=1550, window_ps=12, nt=1024)
PULSE = optics.sech(GRID, fwhm_ps=0.3, peak_power_w=400)
TRUTH, START = np.array([2e-3, -0.01, 1e-4]), np.array([1.5e-3, -0.012, 5e-5])
BOUNDS = np.array([[5e-4, -0.03, -5e-4], [4e-3, -2e-3, 5e-4]])
FIBRES = {"Kerr": {}, "Raman": {"raman": "blow_wood", "self_steepening": True}}
RANDOM_STARTS = np.random.default_rng(1).uniform(*BOUNDS, (32, 3))


def residuals_for(effects: dict):
    def spectrum_db(p):
        fiber = optics.Fiber(length_m=3, gamma_per_w_m=p[0], betas_ps_m=[p[1], p[2]], **effects)
        return 10 * jnp.log10(optics.propagate(PULSE, fiber).output.spectrum_pj_per_nm + 1e-3)

    data = np.asarray(spectrum_db(TRUTH)) + 0.1 * np.random.default_rng(0).normal(size=GRID.nt)
    return lambda p: spectrum_db(p) - data


def by_scipy(model, start, bounds=(-np.inf, np.inf)):
    """With errors. It is given units in which the parameters are near 1, as it needs them."""
    unit = abs(START)
    found = scipy.optimize.least_squares(
        lambda p: np.asarray(model(p * unit)), start / unit, bounds=[end / unit for end in bounds]
    )
    covariance = np.linalg.inv(found.jac.T @ found.jac) * 2 * found.cost / (GRID.nt - 3)
    errors = unit * np.diag(covariance) ** 0.5
    return nl.Fit(found.x * unit, 2 * found.cost, np.zeros(0), found.success, errors)


def from_random_starts(fitted, lowest: float) -> tuple[int, float]:
    """How many reach the lowest minimum, and the mean time of one."""
    losses = []

    def run_all():
        for start in RANDOM_STARTS:
            with contextlib.suppress(np.linalg.LinAlgError):
                losses.append(fitted(start, bounds=BOUNDS).loss)

    taken = seconds(run_all)
    return sum(loss < 1.001 * lowest for loss in losses), taken / len(RANDOM_STARTS)


def compare(name: str, residuals) -> None:
    ours = functools.partial(nl.least_squares, residuals)
    theirs = functools.partial(by_scipy, jax.jit(residuals))
    calls = {
        "SciPy": lambda: theirs(START),
        "ours": lambda: ours(START),
        "starts": lambda: ours(START, bounds=BOUNDS, starts=16),
    }
    first, later = {who: seconds(call) for who, call in calls.items()}, race(calls, 4)
    found, expected = ours(START), theirs(START)
    (reached, looking), (locally, mean), (by_them, their_mean) = (
        from_random_starts(fitted, found.loss)
        for fitted in (ours, functools.partial(ours, starts=0), theirs)
    )
    print(
        f"{name}: {later['ours']:.2f} s, {later['ours'] / later['SciPy']:.2f}× SciPy's; first call "
        f"{first['ours']:.1f} s, {first['ours'] / first['SciPy']:.2f}×\n"
        f"  values within {abs((found.params - expected.params) / found.errors).max():.0e} errors, "
        f"and errors within {abs(found.errors / expected.errors - 1).max():.0e}\n"
        f"  of {len(RANDOM_STARTS)} random starts, {by_them} reach the lowest minimum with SciPy; "
        f"{reached} in {looking / their_mean:.2f}× its time; "
        f"with starts=0, {locally} in {mean / their_mean:.2f}×\n"
        f"  16 starts cost {later['starts'] / mean:.1f} of those last fits, and "
        f"{later['starts'] / later['ours']:.1f} from the good start",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name, effects in FIBRES.items():
        compare(name, residuals_for(effects))
