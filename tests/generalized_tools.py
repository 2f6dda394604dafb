"""What the tests of the generalized equation share."""

import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
from scipy.integrate import solve_ivp

import jaxnlse as nl


def independently(psi0, box, arguments, breaks=(), rtol=1e-12):
    """The rows by SciPy's DOP853, from a dict of `Generalized`'s arguments or a function of x.

    It starts afresh at each row and at each of the `breaks`, where a coefficient may jump.
    """
    t, omega = np.asarray(box.t), np.fft.ifftshift(box.omega)

    def slope(x, psi, low, high):
        own = {"dispersion": 1, "nonlinearity": 1, "potential": 0, "loss": 0, "pump": 0}
        own |= arguments(np.clip(x, low, high)) if callable(arguments) else arguments
        d, g, potential, loss, pump = own.values()
        if not callable(d):
            terms = enumerate(np.atleast_1d(d), 2)
            d = sum(term * omega**n / math.factorial(n) for n, term in terms)
        linear = -1j * on(d, omega) - on(loss, omega) / 2
        rate = (on(g, abs(psi) ** 2) if callable(g) else on(g, t) * abs(psi) ** 2) - on(
            potential, t
        )
        return np.fft.ifft(linear * np.fft.fft(psi)) + 1j * rate * psi + on(pump, t)

    def on(argument, points):
        return np.asarray(argument(points) if callable(argument) else argument)

    rows = [np.asarray(psi0, complex)]
    for first, last in itertools.pairwise(box.x):
        inner = sorted(
            (x for x in breaks if (x - first) * (last - x) > 1e-14), reverse=bool(last < first)
        )
        psi = rows[-1]
        for span in itertools.pairwise([first, *inner, last]):
            inside = min(span) + 1e-13, max(span) - 1e-13
            found = solve_ivp(slope, span, psi, "DOP853", args=inside, rtol=rtol, atol=rtol / 100)
            psi = found.y[:, -1]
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
