"""The kernel against pure JAX, for a potential, a loss and a pump."""

import dataclasses

import jax
import numpy as np
import pytest
from helpers import distance, thorough
from kernel_tools import (
    DRIVEN,
    ON_THE_KERNEL,
    TRAPPED,
    each_instruction_set,
    kernel_stepping,
    noise,
)

import jaxnlse as nl

pytestmark = ON_THE_KERNEL


@pytest.mark.parametrize("equation", [TRAPPED, thorough(DRIVEN)], ids=["splitting", "ETDRK4"])
@pytest.mark.parametrize("nt", [72, thorough(1024)])
def test_steps_and_their_worst(equation, nt, monkeypatch):
    psi = noise(nt) / 2
    stepping = kernel_stepping(nt, equation, spacing=0.002)

    def outcome(kind, stepping):
        integrator = getattr(stepping, kind)(stepping.spacing)
        last, worst = integrator.repeat(integrator.enter(psi), 9)
        # The kernel knows a splitting's rates only as phases over a step.
        unit = stepping.spacing**2 if kind == "fastest" and equation is TRAPPED else 1
        return (
            integrator.leave(last),
            integrator.leave(worst.state),
            worst.indicator / unit,
            worst.step,
        )

    expected = jax.jit(outcome, static_argnums=0)("pure", stepping)
    for lanes in each_instruction_set(monkeypatch):
        found = jax.jit(outcome, static_argnums=0)(
            "fastest", dataclasses.replace(stepping, lanes=lanes)
        )
        for native, pure in zip(found, expected, strict=True):
            assert distance(native, pure) <= 1e-11 * np.max(abs(pure))


@pytest.mark.parametrize(
    ("scheme", "prune"),
    [thorough("T2A", 0), thorough("T4B_TJ", 3), thorough("T4A_CMP", 0), thorough("ETDRK4", 3)],
)
def test_derivatives_in_both_modes(scheme, prune, monkeypatch):
    box = nl.Box((0, 0.06), 2.4, nt=72, nx=3, n_periods=3)
    point = {
        "psi": noise(72) / 2,
        "d": np.array([1, 0.02]),
        "g": -2.0,
        "loss": 3.0,
        "v": 9 * noise(72).real,
    }
    if scheme == "ETDRK4":
        point |= {"g": 1 + 0.3j, "v": 9 * noise(72), "pump": noise(2, 72)[1], "loss": box.omega**2}
    direction = jax.tree.map(lambda leaf: np.cos(leaf) + 0.1 * leaf, point)

    def derivatives(backend):
        def rows(p):
            loss = (lambda omega: p["loss"]) if scheme == "ETDRK4" else p["loss"]
            equation = nl.Generalized(
                dispersion=p["d"],
                nonlinearity=p["g"],
                potential=p["v"],
                loss=loss,
                pump=p.get("pump", 0),
            )
            options = {"scheme": scheme, "prune": prune, "backend": backend, "check": False}
            return nl.solve(p["psi"], box, equation=equation, substeps=5, **options).psi

        def both(p):
            return jax.jvp(rows, (p,), (direction,)), jax.vjp(rows, p)[1](noise(3, 72))

        return jax.tree.leaves(jax.jit(both)(point))

    expected = derivatives("jax")
    for _ in each_instruction_set(monkeypatch):
        for native, pure in zip(derivatives("native"), expected, strict=True):
            assert distance(native, pure) < 1e-11 * np.max(abs(pure))
