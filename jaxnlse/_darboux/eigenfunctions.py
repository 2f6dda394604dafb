"""The solution v = (r, s) of a seed's Lax system that equals (−i, 1) at each eigenvalue's shifts.

Any scalar factor of v may be dropped, even one that depends on λ, x and t. Arrays have the axes
(term of the series in λ, eigenvalue, point).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from .._support.numerics.elementary import adjugate, cos_sin
from .arithmetic.series import Series, cos_sinc
from .arithmetic.split import Split, choose, once
from .arithmetic.turning import Frequency, turned
from .lax.floquet import Floquet, floquet
from .problem import Problem
from .seeds import Elliptic, Zero


class Vectors(NamedTuple):
    """v = e^growth·(r·e^tilt, s·e^−tilt). The logarithms keep it from overflowing."""

    r: Series
    s: Series
    growth: jax.Array
    tilt: jax.Array | None


class Exponentials(NamedTuple):
    """On the zero seed, v = exp(i(λT + ΘX)σ₃)·(−i, 1)."""

    eigenvalue: Series
    speed: Series
    x_shifts: jax.Array
    t_shifts: jax.Array
    periodic: None = None

    def along(self, tau: jax.Array) -> Callable[[jax.Array], Vectors]:
        at_shift = self.eigenvalue.split() * (tau - self.t_shifts)
        shifted = Split(*cos_sin(2 * at_shift.terms.real[0])) * -1j

        def at(x: jax.Array) -> Vectors:
            travelled = self.speed.split() * (x - self.x_shifts)
            phase = at_shift + travelled
            exponential = [1 / math.factorial(k) for k in range(len(phase))]
            r, s = ((phase.lowered().raised() * i).polynomial(exponential) for i in (1j, -1j))
            turn = shifted * Split(*once(cos_sin, 2 * travelled.terms.real[0]))
            tilt = -phase.terms.imag[0]
            return Vectors(r * turn, s, jnp.zeros_like(tilt), tilt)

        return at


class Rotations(NamedTuple):
    """On a background, v = Q(τ)·exp(sM)·v₁, where M² = −R and s is linear in x.

    That is cos(√R·s) times one column of a frame, plus sin(√R·s)/√R times the other.
    """

    frame: Series
    curve: Series
    frequency: Frequency  # √R at each eigenvalue
    speed: Series
    x_shifts: jax.Array
    exponent_at_shifts: Series
    periodic: Floquet | None

    def along(self, tau: jax.Array) -> Callable[[jax.Array], Vectors]:
        frame, exponent = self.frame, self.exponent_at_shifts * -1
        if self.periodic is None:
            exponent = exponent + tau.astype(complex)
        else:
            factor, gained = self.periodic.at(tau[None])
            frame, exponent = factor @ frame, exponent + gained
        rows = [[Series(Split.of(frame.terms[..., i, j])) for j in range(2)] for i in range(2)]
        at_shift = exponent.split()

        def at(x: jax.Array) -> Vectors:
            length = at_shift + self.speed.split() * (x - self.x_shifts)
            if len(length) == 1:
                *pair, growths = turned(self.frequency, length.terms)
                (cos, sin), growth = map(Series, pair), growths[0]
            else:
                cos, sinc, growth = cos_sinc(self.curve.split() * length * length)
                sin = sinc * length
            r, s = (cos * even + sin * odd for even, odd in rows)
            return Vectors(r, s, growth, None)

        return at


Eigenfunctions = Exponentials | Rotations


def eigenfunctions(problem: Problem) -> Eigenfunctions:
    """All the work that does not depend on the point."""
    seed, motion = problem.seed, problem.motion
    x_shifts, t_shifts = problem.x_shifts[:, None], problem.t_shifts[:, None]
    eigenvalue = Series.variable(problem.eigenvalues[:, None], max(problem.multiplicities))
    speed = eigenvalue.polynomial(motion.polynomial)
    if isinstance(seed, Zero):
        return Exponentials(eigenvalue, speed, x_shifts, t_shifts)

    curve = seed.curve_at(eigenvalue)
    columns = jnp.array([[-1j, -1j], [1, 1]])  # (−i, 1) twice over, to become the frame
    start = Series(jnp.zeros((*eigenvalue.terms.shape, 2, 2), complex)) + columns
    if isinstance(seed, Elliptic):
        periodic = floquet(seed, problem.eigenvalues[:, None], len(eigenvalue))
        drifted = t_shifts if motion.drift is None else t_shifts + motion.drift * x_shifts
        factor, exponent = periodic.at(drifted)
        start = factor.map(adjugate) @ start
        generator = periodic.origin
    else:
        periodic, exponent = None, eigenvalue.map(jnp.zeros_like) + t_shifts.astype(complex)
        diagonal = eigenvalue.map(lambda terms: terms[..., None, None] * np.diag([1j, -1j]))
        generator = diagonal + np.array([[0, 1j], [1j, 0]])
    frame = choose(jnp.array([True, False]), start, generator @ start)
    frequency = Frequency.of(curve.terms[:1])
    return Rotations(frame, curve, frequency, speed, x_shifts, exponent, periodic)
