"""A stage in double-double, beside the kernel in double and C on FFTW in quadruple precision."""

import tempfile
import warnings

import numpy as np
from kernel import baseline_times, built_baseline
from measuring import Pinned, seconds

import jaxnlse as nl

ROUNDS = 5
# The baseline's grid is too coarse for 32 digits, which changes no cost.
warnings.simplefilter("ignore", nl.ResolutionWarning)


def stage_time(nt, updates, digits=None):
    """Microseconds a stage of a whole call to solve, with its checks, on the baseline's problem."""
    steps = updates // nt
    box = nl.Box((0, steps * 1e-3), 0.08 * nt, nt=nt, nx=2)
    psi0 = 1 + 0.1 * np.cos(2 * np.pi * np.arange(nt) / nt)
    options = {"substeps": steps, "scheme": "T4A_TJ", "digits": digits}
    return 1e6 * seconds(lambda: nl.solve(psi0, box, **options).psi) / (3 * steps)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Pinned(cores=1):
        program = built_baseline(folder, ["-DQUADRUPLE", "-lfftw3q", "-lquadmath"])
        for nt in (256, 1024):
            laps = [
                (
                    baseline_times(program, nt, 2**15)[0],
                    stage_time(nt, 2**24),
                    stage_time(nt, 2**21, 32),
                )
                for _ in range(ROUNDS)
            ]
            quadruple, double, ours = np.min(laps, axis=0)
            print(
                f"nt = {nt}: {ours:.3g} µs, {ours / double:.1f} times the {double:.3g} µs in "
                f"double; {quadruple / ours:.0f}× the {quadruple:.4g} µs of FFTW in __float128"
            )
