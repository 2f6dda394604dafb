"""What the tests of more digits share. Their expected values are taken in mpmath."""

import mpmath
import numpy as np

mp = mpmath.mp.clone()
mp.dps = 60


def each(function, *arrays):
    with np.errstate(all="ignore"):
        return np.frompyfunc(function, len(arrays), 1)(*arrays)


def in_mpmath(balls):
    def part(real):
        mantissa, exponent = real.mid().man_exp()
        return mp.ldexp(int(mantissa), int(exponent))

    return each(lambda ball: mp.mpc(part(ball.real), part(ball.imag)), balls)


def miss(balls, expected):
    return float(np.max(abs(in_mpmath(balls) - expected)))


def grid(period, nt):
    return np.array([period * mp.mpf(j - nt // 2) / nt for j in range(nt)])


def breather(x, t, a):
    frequency, root = 2 * mp.sqrt(1 - 2 * a), mp.sqrt(2 * a)
    growth = root * frequency

    def at(t):
        wave, cosh = root * mp.cos(frequency * t), mp.cosh(growth * x)
        return (
            mp.expj(x)
            * ((1 - 4 * a) * cosh + wave + 1j * growth * mp.sinh(growth * x))
            / (wave - cosh)
        )

    return each(at, t)


def _dft(values, sign):
    """By halves, down to an odd size."""
    n = len(values)
    roots = np.array([mp.expjpi(mp.mpf(2 * sign * k) / n) for k in range(n)])
    if n % 2:
        return roots[np.outer(range(n), range(n)) % n] @ values
    return np.tile(_dft(values[::2], sign), 2) + roots * np.tile(_dft(values[1::2], sign), 2)


def plain_step(psi, recipe, dx, width, prune=0, n_periods=1):
    """The definition of the double-double kernel."""
    nt = len(psi)
    indices = np.fft.ifftshift(np.arange(nt) - nt // 2).astype(object)

    def number(fraction):
        return mp.mpf(fraction.numerator) / fraction.denominator

    def nonlinear(psi, length):
        return psi * each(lambda z: mp.expj(length * abs(z) ** 2), psi)

    def dispersion(psi, length):
        turns = each(lambda k: mp.expj(-length * (2 * mp.pi * k / width) ** 2 / 2), indices)
        return _dft(turns * _dft(psi, -1), 1) / nt

    flows = (nonlinear, dispersion)[:: 1 if recipe.first == "nonlinear" else -1]
    total = 0
    for weight, outer, inner in recipe.branches:
        own = psi
        for i in range(len(outer) + len(inner)):
            own = flows[i % 2](own, dx * number((outer, inner)[i % 2][i // 2]))
        total = total + own * number(weight)
    if not prune:
        return total
    modes = _dft(total, -1) / nt
    damping = each(lambda c, k: mp.exp(-prune * abs(c)) if k % n_periods else 1, modes, indices)
    return _dft(modes * damping, 1)
