import numpy as np
from helpers import distance
from hypothesis import given
from hypothesis import strategies as st

import jaxnlse as nl

NT, END = 128, 0.4
T = nl.Box((0, END), 2 * np.pi, nt=NT).t
fields = st.lists(st.complex_numbers(max_magnitude=0.2), min_size=4, max_size=4).map(
    lambda c: 0.7 + np.exp(1j * np.outer(T, [-2, -1, 1, 2])) @ c
)
schemes = st.sampled_from(["T2A", "T4B_CMP", "T6A_BMs11"])


def evolved(psi0, scheme, scale=1.0):
    box = nl.Box((0, END / scale**2), 2 * np.pi / scale, nt=NT, nx=2)
    return np.asarray(nl.solve(psi0, box, substeps=40, scheme=scheme, check=False).psi[-1])


@given(fields, schemes, st.floats(-10, 10))
def test_phase(psi0, scheme, phase):
    turn = np.exp(1j * phase)
    assert distance(evolved(turn * psi0, scheme), turn * evolved(psi0, scheme)) < 1e-12


@given(fields, schemes, st.integers(1, NT))
def test_shift(psi0, scheme, shift):
    expected = np.roll(evolved(psi0, scheme), shift)
    assert distance(evolved(np.roll(psi0, shift), scheme), expected) < 1e-12


@given(fields, schemes, st.floats(0.2, 5))
def test_scaling(psi0, scheme, scale):
    assert distance(evolved(scale * psi0, scheme, scale) / scale, evolved(psi0, scheme)) < 1e-12


@given(fields, schemes, st.integers(-4, 4))
def test_galilean_boost(psi0, scheme, speed):
    delay = np.exp(-1j * np.fft.fftfreq(NT, 1 / NT) * speed * END)
    moved = np.fft.ifft(delay * np.fft.fft(evolved(psi0, scheme)))
    expected = moved * np.exp(1j * speed * (T - speed * END / 2))
    assert distance(evolved(psi0 * np.exp(1j * speed * T), scheme), expected) < 1e-11
