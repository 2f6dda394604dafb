"""The linearised equation, integrated by SciPy's DOP853 beside the field."""

import numpy as np
from scipy.integrate import solve_ivp


def tangent_at_end(box, psi0, tangent, coefficients, slopes):
    """The last two give for an x: E(ω), the loss, g, V and the pump; and their slopes."""
    fft, ifft = np.fft.fft, np.fft.ifft

    def rate(x, both):
        psi, delta = both.reshape(2, -1)
        (energy, loss, g, potential, pump), moved = coefficients(x), slopes(x)
        linear, turn = -1j * energy - loss / 2, 1j * (g * abs(psi) ** 2 - potential)
        of_delta = ifft(linear * fft(delta) - (1j * moved[0] + moved[1] / 2) * fft(psi))
        of_delta += turn * delta + 2j * g * (psi.conj() * delta).real * psi
        of_delta += 1j * (moved[2] * abs(psi) ** 2 - moved[3]) * psi + moved[4]
        return np.append(ifft(linear * fft(psi)) + turn * psi + pump, of_delta)

    start = np.append(psi0, tangent).astype(complex)
    found = solve_ivp(rate, box.x_range, start, "DOP853", rtol=1e-11, atol=1e-13)
    return found.y[len(psi0) :, -1]
