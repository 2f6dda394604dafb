"""What the checks that run with the program cost, beside `check=False`."""

import functools

import numpy as np
from ensembles import peak
from measuring import Pinned, time_ratio

import jaxnlse as nl


def example_1(check, backend, nx):
    box = nl.Box((0, 100), nl.breather_parameters(eigenvalue=0.8j).period, nx=nx)
    psi0 = nl.cosine_wave(box, [1e-4])
    return nl.solve(psi0, box, scheme="T4A_TJ", backend=backend, check=check).psi


def ensemble(check, backend):
    member = functools.partial(peak, backend=backend, check=check)
    return nl.ensemble(member, np.linspace(0.01, 0.1, 128))


# A lone run needs one core. Left to hop between two, its time varies by more than the checks cost.
CASES = {
    "Example 1 on the kernel": (example_1, 1, 61, "auto", 1001),
    "the same with 10,001 rows": (example_1, 1, 31, "auto", 10_001),
    "Example 1 in pure JAX": (example_1, 1, 21, "jax", 1001),
    "the ensemble on the kernel": (ensemble, 2, 101, "auto"),
    "the ensemble in pure JAX": (ensemble, 2, 61, "jax"),
}

if __name__ == "__main__":
    for name, (run, cores, rounds, *settings) in CASES.items():
        checked, unchecked = (functools.partial(run, on, *settings) for on in (True, False))
        with Pinned(cores):
            print(f"{name}: the checks add {time_ratio(checked, unchecked, rounds) - 1:.1%}")
