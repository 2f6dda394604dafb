"""The compiled kernel beside the same scheme in C on FFTW."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measuring import Pinned, seconds

import jaxnlse as nl
from jaxnlse._native.library import LANES

ROUNDS = 7


def built_baseline(folder, flags=("-lfftw3",)):
    source, program = Path(__file__).with_name("fftw_baseline.c"), Path(folder, "baseline")
    command = ["cc", "-O3", "-march=native", source, "-o", program, *flags, "-lm"]
    if subprocess.run(command, capture_output=True).returncode:
        sys.exit("The baseline needs a C compiler and FFTW: install Debian's libfftw3-dev.")
    return program


def stage_time(nt, isa, members=()):
    """Microseconds a stage and member of a whole call to solve, on the baseline's problem."""
    os.environ["JAXNLSE_ISA"] = isa
    steps = 2**24 // nt // (8 if members else 1)
    box = nl.Box((0, steps * 1e-3), 0.08 * nt, nt=nt, nx=2)
    psi0 = np.ones((*members, 1)) + 0.1 * np.cos(2 * np.pi * np.arange(nt) / nt)
    taken = seconds(lambda: nl.solve(psi0, box, dx=1e-3, scheme="T4A_TJ", backend="native").psi)
    return 1e6 * taken / (3 * steps * np.prod(members))


def instruction_sets():
    for isa in LANES:
        try:
            stage_time(65536, isa)
        except ValueError as error:
            print(f"skipping {isa}: {error}")
        else:
            yield isa


def baseline_times(program, nt, updates=2**21):
    printed = subprocess.check_output([program, str(nt), str(updates // nt)])
    return [float(word) for word in printed.split()[:2]]


if __name__ == "__main__":
    sets = list(instruction_sets())
    with tempfile.TemporaryDirectory() as folder, Pinned(cores=1):
        program = built_baseline(folder)
        for nt in (256, 1024, 4096, 16384, 65536):
            laps = [
                [*baseline_times(program, nt), *(stage_time(nt, isa) for isa in sets)]
                for _ in range(ROUNDS)
            ]
            stage, pair, *ours = np.min(laps, axis=0)
            ratios = (
                f"{isa} {time:.3g} µs ({stage / time:.1f}×)"
                for isa, time in zip(sets, ours, strict=True)
            )
            print(
                f"nt = {nt}: FFTW {stage:.3g} µs, its bare pair {pair:.3g} µs; {', '.join(ratios)}"
            )
    best = {1: np.inf, 2: np.inf}
    for cores in [1, 2] * ROUNDS:
        with Pinned(cores):
            best[cores] = min(best[cores], stage_time(256, sets[0], (64,)))
    print(f"a batch of 64 at nt = 256: two cores give {best[1] / best[2]:.2f}× one")
