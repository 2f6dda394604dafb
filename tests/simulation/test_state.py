"""A medium that the engine has never seen, carried with the wave."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import distance, thorough
from scipy.integrate import solve_ivp

import jaxnlse as nl
from jaxnlse._model.state import Passengers
from jaxnlse._simulation.arguments import choose
from jaxnlse._simulation.solve import observations


class Heat(Passengers):
    """The light heats each point, which turns its phase. A meter counts the total."""

    absorption: jax.Array

    def slopes(self, psi, values, space):
        intensity = (abs(psi) ** 2).reshape(-1, *values["heat"].shape).sum(axis=0)
        heating = self.absorption * intensity
        rates = {"heat": heating - values["heat"], "meter": space.integral(heating)}
        return -1j * values["heat"] * psi, rates


def heated(psi0, box, equation, heat, absorption=0.5):
    medium = Heat({"heat": heat, "meter": 0.0}, absorption)
    choices = choose(box, equation=equation, passengers=medium, rtol=1e-8)
    return observations(None, psi0, choices, False, dx=None, substeps=None, rtol=1e-8)[0]


def test_a_medium_follows_an_independent_integrator():
    box = nl.Box((0, 1), 30, nt=128, nx=3)
    psi0, omega = np.exp(-(box.t**2) / 2) + 0j, np.fft.ifftshift(box.omega)

    def slope(_, state):
        psi, heat = state.reshape(2, -1)
        dispersed = np.fft.ifft(omega**2 / 2 * np.fft.fft(psi))
        turned = (abs(psi) ** 2 - heat) * psi - dispersed
        return np.append(1j * turned, 0.5 * abs(psi) ** 2 - heat)

    expected = solve_ivp(slope, (0, 1), np.append(psi0, 0 * psi0), "DOP853", rtol=1e-11, atol=1e-13)
    psi, medium = heated(psi0, box, nl.Generalized(), np.zeros(128))
    assert distance(np.append(psi[-1], medium["heat"][-1]), expected.y[:, -1]) < 1e-7
    assert distance(medium["meter"], 0.5 * np.pi**0.5 * box.x) < 1e-7


STILL = nl.Generalized(dispersion=0, nonlinearity=0)
CYLINDER = nl.Box((0, 1), (8, 20), nt=(32, 64), nx=3, boundary=("radial", "neumann"))


@pytest.mark.parametrize(
    ("box", "equation", "leading"),
    [
        thorough(nl.Box((0, 1), 20, nt=64, nx=3), lambda x: nl.Coupled([STILL] * 2, cross=x), (2,)),
        thorough(CYLINDER, STILL, (3,)),
    ],
    ids=["varying components", "members in a cylinder"],
)
def test_a_medium_has_its_closed_form_and_derivatives(box, equation, leading):
    shape = np.exp(-sum(t**2 for t in jax.tree.leaves(box.t)) * 0.375)
    psi0 = np.broadcast_to(shape, (*leading, *shape.shape))
    intensity = shape**2 * (2 if callable(equation) else 1)

    def heat(absorption):
        rows = heated(psi0, box, equation, np.zeros(shape.shape), absorption)[1]["heat"]
        return jnp.take(rows, -1, axis=-1 - shape.ndim)

    found, slope = jax.jvp(heat, (0.5,), (1.0,))
    expected = np.broadcast_to((1 - np.exp(-1)) * intensity, found.shape)
    assert distance(found, 0.5 * expected) < 1e-7 and distance(slope, expected) < 1e-6


@pytest.mark.thorough
def test_the_grid_is_judged_by_the_waves_alone():
    box = nl.Box((0, 1), 40, nt=256, nx=3)
    far_off = 1.0 * (abs(box.t) > 18)  # it jumps, and lies across the edges
    heated(np.exp(-(box.t**2) / 2), box, nl.Generalized(), far_off)
    with pytest.warns(nl.ResolutionWarning, match="edges"):
        heated(np.exp(-((box.t - 13) ** 2) / 2 + 7j * box.t), box, nl.Generalized(), far_off * 1e-9)
    with pytest.warns(nl.ResolutionWarning, match="highest modes"):
        heated(np.exp(-30 * box.t**2), nl.Box((0, 0.01), 40, nx=3), nl.Generalized(), far_off)
