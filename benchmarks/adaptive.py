"""Steps chosen from `rtol`, beside the fewest fixed steps that reach the same error."""

import functools
import math
import warnings

import numpy as np
from measuring import time_ratio

import jaxnlse as nl


def sech(order, nt):
    box = nl.Box((0, np.pi / 2), 48, nt=nt, nx=2)
    psi0 = order / np.cosh(box.t)
    return box, psi0, psi0 * np.exp(0.25j * np.pi), nl.Equation()


def breather():
    box = nl.Box((-3, 3), 2 * np.pi / 1.2, nt=128, nx=2)
    return box, *np.asarray(nl.exact.breather(box.x[:, None], box.t, 0.32)), nl.Equation()


def solitons(eigenvalues, nt, equation):
    box = nl.Box((-5, 5), 60, nt=nt, nx=2)
    return box, *np.asarray(nl.darboux(eigenvalues, box, equation=equation).psi), equation


PROBLEMS = {
    "2 sech t": lambda: sech(2, 1024),
    "5 sech t": lambda: sech(5, 4096),
    "10 sech t": lambda: sech(10, 8192),
    "A breather": breather,
    "Three solitons colliding": lambda: solitons(
        [-0.3 + 0.85j, 0.9j, 0.3 + 0.95j], 1024, nl.Equation()
    ),
    "A Hirota soliton": lambda: solitons(0.1 + 0.6j, 512, nl.Equation(alpha=0.2)),
}


def fewest_steps(error_of, error, guess):
    """To within 3 %, by bisection."""
    low, high = guess // 2, guess
    while not error_of(high) <= error:
        low, high = high, math.ceil(1.6 * high)
    while high > 1.03 * low + 1:
        middle = math.isqrt(low * high) + 1
        low, high = (low, middle) if error_of(middle) <= error else (middle, high)
    return high


def compare(name, rtol):
    box, psi0, expected, equation = PROBLEMS[name]()
    run = functools.partial(nl.solve, psi0, box, equation=equation)

    def error_of(solution):
        return np.linalg.norm(solution.psi[-1] - expected) / np.linalg.norm(expected)

    chosen = run(rtol=rtol)
    error, steps = error_of(chosen), int(chosen.provenance["steps"])
    fixed = fewest_steps(lambda count: error_of(run(substeps=count, check=False)), error, steps)
    rounds = min(51, math.ceil(5e7 / (steps * box.nt)))
    ratio = time_ratio(lambda: run(rtol=rtol), lambda: run(substeps=fixed), rounds)
    print(
        f"{name}, rtol={rtol:g}: error {error:.1e}, {steps} steps against {fixed}, "
        f"{ratio:.2f} of the fixed step's time",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", nl.StepWarning)  # the longest fixed steps earn it
    for name in PROBLEMS:
        for rtol in (1e-4, 1e-7):
            compare(name, rtol)
