"""Each kind of axis from its formulas, for the tests to compare with."""

import numpy as np
from scipy import linalg, special

import jaxnlse as nl

BOUNDED = "dirichlet", "neumann", "radial", "spherical"


def box_of(boundary, width, nt, length=1, nx=2, **others):
    return nl.Box((0, length), width, nt=nt, nx=nx, boundary=boundary, **others)


def trap(*t):
    return sum(a**2 for a in t) / 2


def modes_of(boundary, width, size):
    """The wavenumbers, and a row for each mode with its values at the points, in any scale."""
    shares, counts = (np.arange(size) + 0.5) / size, np.arange(size)[:, None]
    if boundary == "periodic":
        return 2 * np.pi * np.fft.fftfreq(size, width / size), linalg.dft(size).conj()
    if boundary == "radial":
        *zeros, last = special.jn_zeros(0, size + 1)
        scales = abs(special.j1(zeros))
        matrix = special.j0(np.outer(zeros, zeros) / last) / np.outer(scales, scales)
        return np.array(zeros) / width, linalg.polar(matrix)[0] * scales
    turns = np.pi * (counts + (boundary != "neumann"))
    modes = np.cos(turns * shares) if boundary == "neumann" else np.sin(turns * shares)
    return turns.ravel() / width, modes / shares if boundary == "spherical" else modes
