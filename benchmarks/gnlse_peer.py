"""Dudley's supercontinuum in gnlse 2.0. fibre.py runs this in the environment that gnlse needs.

It prints the seconds of its loosest run that comes within the given error of its own tightest.
"""

import json
import sys
import time

import gnlse
import numpy as np


def run(case, rtol):
    setup = gnlse.GNLSESetup()
    setup.resolution, setup.time_window, setup.z_saves = case["nt"], case["window_ps"], 201
    setup.wavelength, setup.fiber_length = case["center_nm"], case["length_m"]
    setup.nonlinearity, setup.self_steepening = case["gamma_per_w_m"], True
    setup.raman_model = gnlse.raman_blowwood
    setup.dispersion_model = gnlse.DispersionFiberFromTaylor(0, np.array(case["betas_ps_m"]))
    setup.pulse_model = gnlse.SechEnvelope(case["peak_power_w"], case["fwhm_ps"])
    setup.rtol, setup.atol = rtol, rtol / 10
    started = time.perf_counter()
    return gnlse.GNLSE(setup).run().At[-1], time.perf_counter() - started


if __name__ == "__main__":
    case, allowed = json.loads(sys.argv[1]), float(sys.argv[2])
    truth, _ = run(case, 1e-9)
    for rtol in 10 ** -np.arange(7, 9, 0.125):
        field, seconds = run(case, rtol)
        if (error := np.linalg.norm(field - truth) / np.linalg.norm(truth)) < allowed:
            print(seconds, error)
            break
