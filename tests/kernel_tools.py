"""What the tests of the kernel share."""

import dataclasses

import jax
import numpy as np
import pytest

import jaxnlse as nl
from jaxnlse._model.terms.raman import DelayedKerr
from jaxnlse._model.terms.steepening import Steepened
from jaxnlse._native import library
from jaxnlse._simulation.arguments import choose

ON_THE_KERNEL = [
    pytest.mark.usefixtures("kernel"),
    pytest.mark.filterwarnings("ignore::jaxnlse.ResolutionWarning", "ignore::jaxnlse.StepWarning"),
]


# Between them they have every part that the kernel serves, by splitting and by ETDRK4.
TRAPPED = nl.Generalized(dispersion=(1, 0.02), nonlinearity=-2, potential=np.cos, loss=0.7)
FIBRE = nl.Generalized(dispersion=(1, 0.02), loss=0.7)
DRIVEN = nl.Generalized(
    nonlinearity=1 + 0.2j,
    potential=lambda t: np.exp(1j * t),
    loss=lambda omega: 0.3 * omega**2 - 1,
    pump=lambda t: 1j + np.sin(t),
)


def each_instruction_set(monkeypatch):
    for name, lanes in library.LANES.items():
        if lanes <= library._load():
            monkeypatch.setenv("JAXNLSE_ISA", name)
            yield lanes


def noise(*shape):
    return np.random.default_rng(0).normal(size=(*shape, 2)) @ [0.7, 0.7j]


def kernel_stepping(nt, scheme, spacing=0.01, lanes=None, prune=5, boundary="periodic"):
    """`scheme` may be an equation, which then gets its default."""
    box = nl.Box(
        (0, spacing), 0.1 * nt, nt=nt, nx=2, n_periods=3 if prune else 1, boundary=boundary
    )
    scheme, equation = (scheme, nl.Equation()) if isinstance(scheme, str) else (None, scheme)
    options = {"scheme": scheme, "equation": equation, "prune": prune, "dtype": None}
    stepping = choose(box, backend="native", **options).stepping
    return dataclasses.replace(stepping, lanes=lanes or stepping.lanes)


def _as_in_a_fibre(shock, delay, terms):
    return (Steepened(shock, (DelayedKerr(terms[0].g, delay), *terms[1:])),)


def fibre_stepping(nt, scheme, lanes=None, spacing=0.004, equation=DRIVEN):
    """With every part that an exponential scheme's kernel serves."""
    box = nl.Box((0, spacing), 0.2 * nt, nt=nt, nx=2)
    omega = np.fft.ifftshift(box.omega)
    amend = jax.tree_util.Partial(_as_in_a_fibre, 1 - omega / 40, 0.7 + 0.3 / (1 + 0.2j * omega))
    options = {"scheme": scheme, "equation": equation, "prune": 0, "dtype": None, "rtol": 1e-6}
    stepping = choose(box, backend="native", amend=amend, **options).stepping
    return dataclasses.replace(stepping, lanes=lanes or stepping.lanes)


def on_a_grid(p, kinds):
    """An equation for two or three axes in which each of the six numbers `p` counts."""

    g, level = p[1], p[5]

    def at(x=0.1):
        def potential(a, *others):
            return p[0] * (a - x) ** 2 / 2 + sum(b**2 / 3 + a * b / 5 for b in others)

        def hyperbolic(first, second, *rest):
            return (p[3] * (1 + x) * first**2 + first * second + second) / 2 - sum(
                rest, second
            ) ** 2 / 9

        first = nl.Generalized(
            dispersion=hyperbolic if "hyperbolic" in kinds else p[3] * (1 + x**2),
            nonlinearity=(lambda i: g * i / (level + i))
            if "saturable" in kinds
            else -2 * p[1] * (1 + x),
            potential=potential,
            loss=p[2] * (0.2 + x),
            rotation=p[4] * (0.7 + x) if "rotating" in kinds else 0,
        )
        if "pair" not in kinds:
            return first
        other = nl.Generalized(dispersion=0.7, nonlinearity=p[4])
        return nl.Coupled([first, other], cross=[[0, p[5]], [0.4 * p[2], 0]])

    return at if "varying" in kinds else at()
