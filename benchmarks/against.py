"""This checkout beside another, whose kernel is built: python benchmarks/against.py PATH [CASE …].

Each case runs in two processes that take turns. Later calls give the median ratio of their pairs.
"""

import os
import subprocess
import sys
from pathlib import Path
from subprocess import PIPE

import numpy as np

SETUP = """
import jax, jax.numpy as jnp, numpy as np, sys, time, warnings, jaxnlse as nl
from jaxnlse import optics
jax.config.update("jax_enable_x64", True)
warnings.simplefilter("ignore")
def box(nt, nx=11, length=1): return nl.Box((0, length), 40, nt=nt, nx=nx)
def pulse(nt): return 2 / np.cosh(box(nt).t) + 0j
def solve(nt, nx=11, length=1, members=(), height=1, **options):
    psi0 = height * np.broadcast_to(pulse(nt), (*members, nt))
    return nl.solve(psi0, box(nt, nx, length), **options).psi
def peak(height, **options): return abs(solve(1024, height=height, **options)[-1, 512])
gradient = jax.jit(jax.grad(lambda h: peak(h, substeps=200)))
tangent = jax.jit(jax.jacfwd(lambda h: peak(h, substeps=200)))
by_adams = jax.jit(jax.grad(lambda h: peak(h, equation=nl.Generalized(pump=0.1), rtol=1e-9)))
trap = nl.Generalized(dispersion=(1, 0.01), potential=lambda t: t**2 / 50, loss=0.1)
def taper(x): return nl.Generalized(dispersion=1 - 0.3 * x, nonlinearity=1 + 0.3 * x)
def fibre(gamma):
    grid = optics.Grid(center_nm=835, window_ps=6, nt=2048)
    effects = {"raman": "blow_wood", "self_steepening": True}
    own = optics.Fiber(length_m=0.03, gamma_per_w_m=gamma, betas_ps_m=[-0.012, 8e-5], **effects)
    return optics.propagate(optics.sech(grid, fwhm_ps=0.05, peak_power_w=3e3), own).field
"""
CASES = {
    "kernel, 64": "solve(64, substeps=3000)",
    "kernel, 256": "solve(256, substeps=1000)",
    "kernel, 4096": "solve(4096, substeps=60)",
    "kernel, class B": "solve(1024, substeps=600, scheme='T4B_TJ')",
    "kernel, a row each step": "solve(1024, nx=2001, substeps=1)",
    "the same, class B": "solve(1024, nx=2001, substeps=1, scheme='T4B_TJ')",
    "kernel, rtol": "solve(1024, length=10, rtol=1e-9)",
    "kernel, 32 members": "solve(256, members=(32,), rtol=1e-8)",
    "kernel, a trap": "solve(1024, substeps=200, equation=trap)",
    "ETDRK4": "solve(1024, substeps=300, equation=nl.Equation(0.02))",
    "gradient": "gradient(1.0)",
    "tangent": "tangent(1.0)",
    "gradient, ADAMS8": "by_adams(1.0)",
    "fibre": "fibre(0.11)",
    "pure JAX": "solve(256, substeps=200, backend='jax')",
    "pure JAX, ETDRK4": "solve(256, substeps=300, backend='jax', equation=nl.Equation(0.02))",
    "varying": "solve(512, substeps=50, equation=taper)",
    "tapered fibre": "fibre(lambda z: 0.11 + z)",
    "digits": "solve(256, substeps=200, digits=32)",
    "kernel, 3000": "solve(3000, substeps=80)",
    "no checks": "solve(1024, substeps=200, check=False)",
    "ensemble": "nl.ensemble(lambda h: peak(h, substeps=10), np.linspace(0.5, 1, 64))",
    "solitons": "nl.darboux(np.linspace(-1 + 0.5j, 1 + 1j, 7), box(1024, 1001)).psi",
    "breather on dn": "nl.darboux(1.1j, box(256, 101), seed=nl.Dnoidal(0.5)).psi",
    "eigenvalues": "nl.find_eigenvalues(2.625 * pulse(1024), box(1024))",
    "scattering": "nl.floquet_discriminant(pulse(1024), box(1024), np.arange(999) / 99 + 0.1j)",
}
FIRST_CALLS, LATER_CALLS = 2, 8
SERVING = """
print("ready", flush=True)
for _ in sys.stdin:
    started = time.perf_counter()
    jax.block_until_ready({code})
    print(time.perf_counter() - started, flush=True)
"""


def started(checkout: Path, code: str) -> subprocess.Popen:
    command = [sys.executable, "-c", SETUP + SERVING.format(code=code)]
    uncached = os.environ | {"JAXNLSE_CACHE": "off"}
    return subprocess.Popen(command, cwd=checkout, env=uncached, stdin=PIPE, stdout=PIPE, text=True)


def seconds(process: subprocess.Popen) -> float:
    print(file=process.stdin, flush=True)
    return float(process.stdout.readline())


def turns(checkouts: tuple[Path, Path], code: str) -> np.ndarray:
    """Shape (calls, 2), from one fresh process for each."""
    with started(checkouts[0], code) as other, started(checkouts[1], code) as own:
        other.stdout.readline(), own.stdout.readline()
        return np.array([[seconds(other), seconds(own)] for _ in range(1 + LATER_CALLS)])


if __name__ == "__main__":
    checkouts = Path(sys.argv[1]), Path(__file__).parent.parent
    for name in sys.argv[2:] or CASES:
        times = np.array([turns(checkouts, CASES[name]) for _ in range(FIRST_CALLS)])
        first, later = times[:, 0].min(axis=0), times[:, 1:].reshape(-1, 2)
        print(
            f"{name:26} first call {first[1]:5.2f} s, {first[1] / first[0]:.2f}×; later "
            f"{1e3 * later[:, 1].min():6.1f} ms, {np.median(later[:, 1] / later[:, 0]):.2f}×",
            flush=True,
        )
