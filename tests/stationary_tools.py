"""What the tests of stationary states share. Its references use NumPy alone."""

import functools

import numpy as np
from grid_tools import trap

import jaxnlse as nl

LINE = nl.Box((0, 1), 48, nt=384, nx=2)
RING = nl.Box((0, 1), 2 * np.pi, nt=16, nx=2)
CAVITY = nl.Box((0, 1), 12, nt=256, nx=2)


def sech(t):
    return 1 / np.cosh(t)


def condensate(repulsion, **others):
    return nl.Generalized(**{"nonlinearity": -repulsion, "potential": trap} | others)


def cavity(detuning, pump=3):
    return nl.Generalized(loss=2, potential=detuning, pump=pump)


def cavity_guess(box):
    height = np.sqrt(12)
    phase = np.arccos(2 * height / (3 * np.pi))
    return 3 / (1 + 6j) + height * sech(height * box.t) * np.exp(1j * phase)


@functools.cache
def cavity_soliton(nt=256):
    box = nl.Box((0, 1), 12, nt=nt, nx=2)
    return nl.stationary_state(cavity_guess(box), box, cavity(6.0))


@functools.cache
def uniform_branch():
    """Of a cavity too short for any pattern, with the pump 2 and the detuning from 0 to 5."""
    box, family = nl.Box((0, 1), 0.5, nt=8, nx=2), functools.partial(cavity, pump=2)
    return nl.follow(family, nl.stationary_state(np.ones(8), box, family(0.0)), (0, 5))


def left_over(state, g, potential=0):
    """The largest value of Hψ − μψ as a share of the state's, for one field with no rotation."""
    psi, omegas = np.asarray(state.psi), state.box.omega
    kinetic = trap(*omegas) if isinstance(omegas, tuple) else trap(omegas)
    left = np.fft.ifftn(np.fft.ifftshift(kinetic) * np.fft.fftn(psi))
    left += (potential - g * abs(psi) ** 2 - float(state.mu)) * psi
    return abs(left).max() / abs(psi).max()


def messages(caught):
    return [f"{own.category.__name__}: {own.message}" for own in caught]
