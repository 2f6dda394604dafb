"""What the tests of fibre optics share."""

import numpy as np

from jaxnlse import optics

C = 299792.458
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
