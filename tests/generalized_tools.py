"""What the tests of the generalized equation share."""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
from scipy.integrate import solve_ivp

import jaxnlse as nl


def right_side(psi, box, arguments):
    """Of one field, in NumPy, from a dict of `Generalized`'s arguments but for `term`."""

    def on(argument, points):
        return np.asarray(argument(points) if callable(argument) else argument)

    t, omega = np.asarray(box.t), np.fft.ifftshift(box.omega)
    own = {"dispersion": 1, "nonlinearity": 1, "potential": 0, "loss": 0, "pump": 0} | arguments
    d, g, potential, loss, pump = own.values()
    if not callable(d):
        d = sum(term * omega**n / math.factorial(n) for n, term in enumerate(np.atleast_1d(d), 2))
    linear = -1j * on(d, omega) - on(loss, omega) / 2
    rate = (on(g, abs(psi) ** 2) if callable(g) else on(g, t) * abs(psi) ** 2) - on(potential, t)
    return np.fft.ifft(linear * np.fft.fft(psi)) + 1j * rate * psi + on(pump, t)


def independently(psi0, box, arguments, breaks=(), rtol=1e-12):
    """The rows by SciPy's DOP853, from such a dict or a function of x that gives one."""

    def slope(x, psi):
        return right_side(psi, box, arguments(x) if callable(arguments) else arguments)

    return integrated(slope, psi0, box, breaks, rtol)


def integrated(slope, psi0, box, breaks=(), rtol=1e-12):
    """It starts afresh at each row and at each of the `breaks`, where a coefficient may jump.

    Each component is held to its own size.
    """

    def flat(x, psi, low, high):
        return slope(np.clip(x, low, high), psi.reshape(np.shape(psi0))).ravel()

    sizes = np.abs(psi0).max(axis=-1, keepdims=True) * np.ones(np.shape(psi0))
    atol = rtol / 100 * np.where(sizes > 0, sizes, 1).clip(None, 1).ravel()
    rows = [np.asarray(psi0, complex)]
    for first, last in itertools.pairwise(box.x):
        inner = sorted(
            (x for x in breaks if (x - first) * (last - x) > 1e-14), reverse=bool(last < first)
        )
        psi = rows[-1]
        for span in itertools.pairwise([first, *inner, last]):
            inside = min(span) + 1e-13, max(span) - 1e-13
            found = solve_ivp(flat, span, psi.ravel(), "DOP853", args=inside, rtol=rtol, atol=atol)
            psi = found.y[:, -1].reshape(psi.shape)
        rows.append(psi)
    return np.array(rows)


def equation_of(arguments):
    """From what `independently` takes."""
    if callable(arguments):
        return lambda x: nl.Generalized(**arguments(x))
    return nl.Generalized(**arguments)


def xp(value):
    """So that one function serves JAX, and SciPy at NumPy's speed."""
    return jnp if isinstance(value, jax.Array) else np


def pulse(box):
    return 1.1 * np.exp(-((box.t - 0.5) ** 2) / 2 + 0.3j * box.t)
