"""The compiled kernel beside NonlinearSchrodinger.jl, if Julia and that package are installed."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
from kernel import ROUNDS, instruction_sets, stage_time
from measuring import Pinned

SKIPPED = """skipped: it needs `julia` on the PATH, and then
    julia -e 'using Pkg; Pkg.add(name="NonlinearSchrodinger", version="0.1.2")'"""


def their_stage_time(julia, nt):
    """The package keeps the field of every step, so its runs are shorter than ours."""
    print(nt, 2**21 // nt, file=julia.stdin, flush=True)
    return float(julia.stdout.readline())


def compare(julia):
    widest = next(instruction_sets())
    for nt in (256, 1024, 4096):
        laps = [(their_stage_time(julia, nt), stage_time(nt, widest)) for _ in range(ROUNDS)]
        theirs, ours = np.min(laps, axis=0)
        print(f"nt = {nt}: Julia {theirs:.3g} µs; {widest} {ours:.3g} µs ({theirs / ours:.1f}×)")


def main():
    if not shutil.which("julia"):
        return print(SKIPPED)
    command = "julia", Path(__file__).with_name("julia_peer.jl")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with Pinned(cores=1), subprocess.Popen(command, **pipes) as julia:
        if julia.stdout.readline().strip() != "ready":
            return print(SKIPPED)
        compare(julia)


if __name__ == "__main__":
    main()
