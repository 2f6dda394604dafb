"""What the tests of two and three dimensions share. It uses NumPy and SciPy alone."""

import functools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded


def trap(*t):
    return sum(own**2 for own in t) / 2


def gaussian(box, centre=(0, 0, 0), speed=(0, 0, 0), width=1):
    each = zip(box.t, centre, speed, strict=False)
    return np.exp(sum(1j * k * t - (t - c) ** 2 / (2 * width**2) for t, c, k in each))


def integral(box, values):
    return np.sum(np.asarray(values), axis=tuple(range(-len(box.nt), 0))) * np.prod(box.dt)


def filtered(box, factors, field):
    """The factors are by ascending ω."""
    axes = tuple(range(-len(box.nt), 0))
    factors = np.fft.ifftshift(factors + np.zeros(box.nt))
    return np.fft.ifftn(factors * np.fft.fftn(field, axes=axes), axes=axes)


def integrated(slope, psi0, box):
    """The rows of ψ_x = slope(x, ψ), by Runge–Kutta."""
    found = solve_ivp(
        lambda x, flat: slope(x, flat.reshape(psi0.shape)).ravel(),
        box.x_range,
        psi0.ravel() + 0j,
        "DOP853",
        box.x,
        rtol=1e-11,
        atol=1e-12,
    )
    return found.y.T.reshape(-1, *psi0.shape)


def townes(box):
    """The profile that turns as e^{ix}, by Petviashvili's iteration."""
    symbol, u = 1 + trap(*box.omega), gaussian(box).real
    for _ in range(80):
        ratio = np.sum(u * filtered(box, symbol, u).real) / np.sum(u**4)
        u = ratio**1.5 * filtered(box, 1 / symbol, u**3).real
    return u


@functools.cache
def place_of_growth(times, points=1000):
    """Where the peak intensity of 3·exp(−r²/2) has grown so much, by differences in r alone."""
    h, x = 7 / points, 0
    r = (np.arange(points) + 0.5) * h
    u, inward, outward = (
        3 * np.exp(-(r**2) / 2),
        *((r + side * h / 2) / (2 * r * h**2) for side in (-1, 1)),
    )
    bands = np.array([np.roll(outward, 1), -inward - outward, np.roll(inward, -1)])
    while abs(u[0]) ** 2 < 9 * times:
        dx = 0.02 / abs(u[0]) ** 2
        u = u * np.exp(0.5j * dx * abs(u) ** 2)
        u = 2 * solve_banded((1, 1), np.array([[0], [1], [0]]) - 0.5j * dx * bands, u) - u
        u, x = u * np.exp(0.5j * dx * abs(u) ** 2), x + dx
    return x
