"""The kernel on grids that are no power of two, beside the nearest that is."""

import functools

import numpy as np
from measuring import Pinned, race

import jaxnlse as nl
from jaxnlse._native.layout import SIZES

COMMON = (1000, 1536, 3000)


def run(nt, backend):
    """About the same number of operations, nt·log nt a step, whatever nt is."""
    steps = round(2**25 / (nt * np.log2(nt)))
    box = nl.Box((0, steps * 1e-3), 0.08 * nt, nt=nt, nx=2)
    psi0 = 1 + 0.1 * np.cos(2 * np.pi * np.arange(nt) / nt)
    return nl.solve(psi0, box, dx=1e-3, scheme="T4A_TJ", backend=backend, check=False).psi


def cost_over(nt, other_nt, other_backend="native"):
    runs = functools.partial(run, nt, "native"), functools.partial(run, other_nt, other_backend)
    best = race(dict(enumerate(runs)), rounds=5)
    return best[0] / best[1]


if __name__ == "__main__":
    with Pinned(cores=1):
        costs = {}
        for nt in (nt for nt in SIZES if nt <= 2**16 and nt.bit_count() > 1):
            costs[nt] = cost_over(nt, 2 ** round(np.log2(nt)))
        for nt in COMMON:
            print(f"nt = {nt}: costs {costs[nt]:.2f}; {1 / cost_over(nt, nt, 'jax'):.1f}× pure JAX")
        worst = max(costs, key=costs.get)
        print(f"median {np.median([*costs.values()]):.2f}; worst {costs[worst]:.2f}, at {worst}")
