"""The generalized equation: its stage beside the cubic one's, and whole runs beside SciPy."""

import functools

import jax
import numpy as np
from measuring import race, time_ratio
from scipy import fft
from scipy.integrate import solve_ivp

import jaxnlse as nl

ERROR = 1e-8
TOLERANCES = 10 ** -np.arange(4, 13, 0.25)


def stage_ratios(nt):
    """To the cubic equation: for a run, its gradient in the field, and that in everything."""
    box, steps = nl.Box((0, 2**20 // nt * 1e-3), 0.08 * nt, nt=nt, nx=5), 2**18 // nt
    psi0 = 1 + 0.1 * np.cos(2 * np.pi * np.arange(nt) / nt) + 0j
    potential = 50 * (1 - np.cos(2 * np.pi * np.arange(nt) / nt))
    general = nl.Generalized(dispersion=(1, 0.01), nonlinearity=-1, potential=potential, loss=0.1)

    def loss(psi, equation, box):
        options = {"substeps": steps, "scheme": "T6A_BMs11", "backend": "native", "check": False}
        return (nl.solve(psi, box, equation=equation, **options).psi.real ** 2).sum()

    def compiled(function, equation):
        return functools.partial(jax.jit(lambda psi, box: function(psi, equation, box)), psi0, box)

    for own, cubic in (
        (loss, loss),
        (jax.grad(loss),) * 2,
        (jax.grad(loss, (0, 1, 2)), jax.grad(loss, (0, 2))),
    ):
        yield time_ratio(compiled(own, general), compiled(cubic, nl.Equation()), 15)


def condensate():
    box = nl.Box((0, 10), 32, nt=512, nx=11)
    cloud = np.exp(-((box.t - 2) ** 2) / 8) / (4 * np.pi) ** 0.25
    return cloud + 0j, box, {"nonlinearity": -50, "potential": box.t**2 / 2, "loss": 0, "pump": 0}


def cavity_soliton():
    box, detuning, pump = nl.Box((0, 10), 20, nt=512, nx=11), 5, 2.4
    phase = np.arccos(np.sqrt(8 * detuning) / (np.pi * pump))
    soliton = np.sqrt(2 * detuning) * np.exp(1j * phase) / np.cosh(np.sqrt(2 * detuning) * box.t)
    arguments = {"nonlinearity": 1, "potential": detuning, "loss": 2, "pump": pump}
    return pump / (1 + 1j * detuning) + soliton, box, arguments


def ours(psi0, box, arguments, rtol):
    return nl.solve(psi0, box, equation=nl.Generalized(**arguments), rtol=rtol).psi


def dop853(psi0, box, arguments, rtol):
    """In the interaction picture, which takes in the dispersion and a uniform potential."""
    g, potential, loss, pump = arguments.values()
    uniform = 0 if np.ndim(potential) else potential
    turning, rest = (
        -1j * (fft.ifftshift(box.omega) ** 2 / 2 + uniform),
        -1j * (potential - uniform) - loss / 2,
    )

    def slope(x, modes):
        turn = np.exp(turning * x)
        psi = fft.ifft(modes * turn)
        return fft.fft((1j * g * (psi.real**2 + psi.imag**2) + rest) * psi + pump) * turn.conj()

    modes = fft.fft(psi0)
    atol = rtol * np.sqrt(np.mean(abs(modes) ** 2))
    found = solve_ivp(slope, box.x_range, modes, "DOP853", box.x, rtol=rtol, atol=atol)
    return fft.ifft(found.y.T * np.exp(np.outer(box.x, turning)))


def at_loosest(solver, problem, truth):
    """The call with the loosest tolerance whose every row is within ERROR of the truth."""
    for rtol in TOLERANCES:
        errors = np.linalg.norm(solver(*problem, rtol) - truth, axis=1)
        if np.all(errors < ERROR * np.linalg.norm(truth, axis=1)):
            return functools.partial(solver, *problem, rtol)
    raise ValueError(f"{solver.__name__} does not reach {ERROR}")


if __name__ == "__main__":
    for nt in (256, 1024, 4096, 16384):
        run, in_field, in_all = stage_ratios(nt)
        print(
            f"nt = {nt}: a stage takes {run:.2f}× the cubic one's; for a gradient in the field "
            f"{in_field:.2f}×, and in everything {in_all:.2f}×"
        )
    for make in (condensate, cavity_soliton):
        problem = make()
        truth = dop853(*problem, 3e-14)
        calls = {solver: at_loosest(solver, problem, truth) for solver in (ours, dop853)}
        best = race(calls | {"asked": functools.partial(ours, *problem, ERROR)}, 3)
        gain, as_asked = best[dop853] / best[ours], best[dop853] / best["asked"]
        print(
            f"{make.__name__}: {1e3 * best[ours]:.1f} ms, {gain:.0f}× DOP853; "
            f"with rtol={ERROR:g}, {as_asked:.0f}×"
        )
