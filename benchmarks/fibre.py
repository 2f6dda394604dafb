"""Fibres: true errors, and Dudley's supercontinuum beside gnlse 2.0, with its gradient's cost."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
from measuring import in_fresh_process, race

from jaxnlse import optics

ERROR = 1e-4
ROOT = Path(__file__).parent.parent
RUNS = json.loads((ROOT / "tests" / "data" / "fibre.json").read_text())
CASE = RUNS["dudley"]
SHORT = CASE | {"length_m": 0.05, "window_ps": 6.25, "nt": 4096}
CALIBRATED = {
    "a Raman soliton": RUNS["soliton_blow_wood"],
    "5 cm of the supercontinuum": SHORT,
    "the same, tapered": SHORT | {"gamma_per_w_m": lambda z: 0.11 * (1 + 6 * z)},
    "all 15 cm": CASE,
}
NUMBERS = {
    name: np.float64(CASE[name])
    for name in ("center_nm", "fwhm_ps", "peak_power_w", "length_m", "gamma_per_w_m", "betas_ps_m")
}


def output(numbers, rtol):
    center_nm, fwhm_ps, peak_power_w = (numbers[name] for name in list(NUMBERS)[:3])
    grid = optics.Grid(center_nm=center_nm, window_ps=CASE["window_ps"], nt=CASE["nt"])
    pulse = optics.sech(grid, fwhm_ps=fwhm_ps, peak_power_w=peak_power_w)
    own = {name: numbers[name] for name in list(NUMBERS)[3:]}
    return optics.propagate(
        pulse, optics.Fiber(**own, raman="blow_wood", self_steepening=True), rtol=rtol
    ).output


def errors_over_rtol(case):
    def some(*names):
        return {name: case[name] for name in names}

    grid = optics.Grid(**some("center_nm", "window_ps", "nt"))
    pulse = optics.sech(grid, **some("fwhm_ps", "peak_power_w"))
    effects = some("loss_db_per_m", "raman", "self_steepening")
    fiber = optics.Fiber(**some("length_m", "gamma_per_w_m", "betas_ps_m"), **effects)
    rtols = 10.0 ** -np.array([2, 3, 4, 5, 6, 7, 9])
    *fields, truth = (optics.propagate(pulse, fiber, rtol=rtol).output.field for rtol in rtols)
    return np.linalg.norm(np.array(fields) - truth, axis=1) / np.linalg.norm(truth) / rtols[:-1]


def blue_light(numbers, rtol):
    return output(numbers, rtol).spectrum_pj_per_thz[-2000:].sum()


def peer_python():
    """gnlse needs an old NumPy, and so an environment of its own."""
    python = ROOT / ".venv-gnlse" / "bin" / "python"
    if not python.exists():
        needs = "numpy<2 scipy<1.13 setuptools==65.5 wheel matplotlib tqdm pyfftw hdf5storage"
        subprocess.run([sys.executable, "-m", "venv", python.parents[1]], check=True)
        for arguments in (needs, "--no-build-isolation --no-deps gnlse==2.0.0"):
            subprocess.run([python, "-m", "pip", "install", "-q", *arguments.split()], check=True)
    return python


def loosest():
    truth = output(NUMBERS, 1e-8).field
    for rtol in 10 ** -np.arange(1, 8, 0.125):
        error = np.linalg.norm(output(NUMBERS, rtol).field - truth) / np.linalg.norm(truth)
        if error < ERROR:
            return float(rtol), error
    raise ValueError(f"no rtol reaches {ERROR}")


if __name__ == "__main__":
    for name, case in CALIBRATED.items():
        shares = " ".join(f"{share:.2g}" for share in errors_over_rtol(case))
        print(f"{name}: error over rtol, for 1e-2 to 1e-7: {shares}", flush=True)
    rtol, error = loosest()
    ours = {rtol: functools.partial(output, NUMBERS, rtol) for rtol in (rtol, 1e-6)}
    best = race(ours, 2)
    command = [
        peer_python(),
        Path(__file__).with_name("gnlse_peer.py"),
        json.dumps(CASE),
        str(ERROR),
    ]
    theirs, their_error = map(
        float, subprocess.check_output(command, stderr=subprocess.DEVNULL).split()
    )
    best = {name: min(best[name], again) for name, again in race(ours, 1).items()}
    print(f"gnlse: {theirs:.1f} s for {their_error:.0e}")
    print(
        f"ours: {best[rtol]:.2f} s for {error:.0e} at rtol={rtol:.1e}, {theirs / best[rtol]:.1f}×"
    )
    print(f"at the default rtol: {best[1e-6]:.2f} s")

    calls = {"run": jax.jit(blue_light), "gradient": jax.jit(jax.grad(blue_light))}
    times = race({name: functools.partial(call, NUMBERS, rtol) for name, call in calls.items()}, 2)
    _, memory = in_fresh_process(
        "from fibre import NUMBERS, blue_light", "jax.grad(blue_light)(NUMBERS, 1e-6)"
    )
    print(f"a gradient in every number: {times['gradient'] / times['run']:.1f} runs")
    print(f"its peak memory at the default rtol: {memory:.0f} MB")
