"""What the tests of fibre optics share."""

import numpy as np

from jaxnlse import optics

C, PLANCK = 299792.458, 6.62607015e-10
GRID = optics.Grid(center_nm=1550, window_ps=8, nt=512)
T = GRID.t_ps
T0, BETA2, GAMMA = 0.15, -0.02, 1.3e-3
SOLITON_W = -BETA2 / GAMMA / T0**2
FWHM = 2 * np.arccosh(np.sqrt(2)) * T0


def soliton(order=1, **options):
    return optics.sech(GRID, fwhm_ps=FWHM, peak_power_w=order**2 * SOLITON_W, **options)


def fiber(**options):
    return optics.Fiber(**{"length_m": 1, "gamma_per_w_m": GAMMA, "betas_ps_m": [BETA2]} | options)


def mean(axis, weights):
    return np.asarray(weights) @ axis / np.sum(weights, axis=-1)


def silica(nm):
    """Malitson's index. It is NaN beside the resonances."""
    square = (nm / 1e3) ** 2
    terms = zip((0.6961663, 0.4079426, 0.8974794), (0.0684043, 0.1162414, 9.896161), strict=True)
    with np.errstate(invalid="ignore"):
        return np.sqrt(1 + sum(b * square / (square - c**2) for b, c in terms))


def true_beta2(index, nm, step=1.0):
    """By differences of fourth order in ω, in extended precision."""
    omega = 2 * np.pi * C / np.longdouble(nm)
    weights = {-2: -1, -1: 16, 0: -30, 1: 16, 2: -1}
    total = sum(
        weight * index(2 * np.pi * C / (omega + k * step)) * (omega + k * step)
        for k, weight in weights.items()
    )
    return np.float64(total * 1e9 / C / (12 * step**2))


def linear(length_m=10, **dispersion):
    return optics.Fiber(length_m=length_m, gamma_per_w_m=0, **dispersion)
