"""Several components, two polarisations and a user's terms, each beside its plain neighbour."""

import functools
import sys
import warnings

import jax
import jax.numpy as jnp
import numpy as np
from fibre import SHORT
from measuring import race

import jaxnlse as nl
from jaxnlse import optics
from jaxnlse.optics._fiber.delay import Response


def report(name, baseline, **calls):
    best = race({"": baseline} | calls, 3)
    ratios = "; ".join(f"{key} {best[key] / best['']:.2f}×" for key in calls)
    print(f"{name}: {1e3 * best['']:.1f} ms; {ratios}", flush=True)


def fixed_steps(psi0, equation, substeps=100, **options):
    box = nl.Box((0, 0.5), 40, nt=psi0.shape[-1], nx=2)
    return nl.solve(psi0, box, equation=equation, substeps=substeps, check=False, **options).psi


def pulses(count, nt):
    return np.full((count, 1), count**-0.5) / np.cosh(np.linspace(-20, 20, nt, endpoint=False)) + 0j


def components(count, nt):
    psi0, equations = pulses(count, nt), [nl.Generalized()] * count

    chain = 0.3 * np.eye(count, k=1)

    def run(psi0, coupling=0):
        return abs(fixed_steps(psi0, nl.Coupled(equations, cross=0.7, coupling=coupling))).sum()

    calls = {
        "cross": run,
        "coupling": functools.partial(run, coupling=0.3),
        "a chain of couplings": functools.partial(run, coupling=chain + chain.T),
        "gradient": jax.grad(run),
    }
    alone = jax.jit(lambda: jax.lax.map(lambda row: fixed_steps(row, equations[0]), psi0))
    report(
        f"{count} single fields, nt = {nt}",
        alone,
        **{k: functools.partial(jax.jit(f), psi0) for k, f in calls.items()},
    )


def manakov(nt=65536, steps=200):
    psi0, equation = pulses(2, nt), nl.Coupled([nl.Generalized()] * 2, cross=1)
    propagator = np.exp(-0.25j / steps * (2 * np.pi * np.fft.fftfreq(nt, 40 / nt)) ** 2)

    def in_numpy():
        psi, turn = psi0.copy(), np.empty(nt, complex)
        for _ in range(steps):
            phase = 0.5 / steps * (psi.real**2 + psi.imag**2).sum(axis=0)
            np.cos(phase, out=turn.real), np.sin(phase, out=turn.imag)
            psi = np.fft.ifft(propagator * np.fft.fft(turn * psi))
        return psi

    def in_opticommpy():
        from optic.models.channels import manakovSSF
        from optic.utils import parameters

        own = parameters()
        own.Ltotal, own.Lspan, own.hz, own.nlprMethod = 0.5, 0.5, 0.5 / steps, False
        own.Fs, own.Fc, own.D = nt / 40, 299792.458, 2 * np.pi * 299792.458  # β₂ = −1
        own.alpha, own.gamma, own.amp, own.prgsBar = 0, 9 / 8, None, False
        return manakovSSF(psi0.T.copy(), own)

    ours = functools.partial(fixed_steps, psi0, equation, steps, scheme="T2A")
    # Apart, as OptiCommPy's threads go on spinning after it has returned.
    report(f"{steps} Manakov steps", ours, NumPy=in_numpy)
    np.testing.assert_allclose(in_opticommpy().T, ours()[-1], atol=1e-4)
    report(f"{steps} Manakov steps", ours, OptiCommPy=in_opticommpy)


def supercontinuum():
    warnings.simplefilter("ignore", nl.ResolutionWarning)  # `solve` is stricter than `propagate`
    grid = optics.Grid(center_nm=835, window_ps=SHORT["window_ps"], nt=SHORT["nt"])
    pulse, betas = optics.sech(grid, fwhm_ps=0.05, peak_power_w=1e4), SHORT["betas_ps_m"]
    effects = {"raman": "blow_wood", "self_steepening": True}
    fiber = optics.Fiber(length_m=0.05, gamma_per_w_m=0.11, betas_ps_m=betas, **effects)
    response = np.fft.fftshift(Response.of(fiber.raman, grid).delay().transfer)

    def term(psi, space):
        kerr = 0.11j * psi * space.filter(psi.real**2 + psi.imag**2, response)
        return space.filter(kerr, lambda omega: 1 - omega * 835 / (2 * np.pi * 299792.458))

    dispersion = [-((-1) ** k) * beta for k, beta in enumerate(betas)]
    own = nl.Generalized(dispersion=dispersion, nonlinearity=0, term=term)
    box = nl.Box((0, 0.05), grid.window_ps, nt=grid.nt, nx=201)
    calls = {
        "two polarisations": lambda: (
            optics.propagate(pulse.polarize((4, 3j)), fiber, rtol=1e-4).field
        ),
        "restated as a term": lambda: nl.solve(pulse.field, box, equation=own, rtol=1e-4).psi,
    }
    report("a supercontinuum", lambda: optics.propagate(pulse, fiber, rtol=1e-4).field, **calls)


def nonlinearity(nt):
    forms = {"cubic": 1, "saturable": lambda i: i / (1 + i), "quintic": lambda i: i - 0.1 * i**2}
    run = functools.partial(fixed_steps, jnp.asarray(pulses(1, nt)[0]), substeps=2**19 // nt)
    calls = {
        name: functools.partial(run, nl.Generalized(nonlinearity=g)) for name, g in forms.items()
    }
    report(f"the cubic equation, nt = {nt}", calls.pop("cubic"), **calls)


def short_beats():
    grid = optics.Grid(center_nm=1550, window_ps=400, nt=1024)
    pulse = optics.sech(grid, fwhm_ps=5, peak_power_w=5).polarize((1, 1))

    def run(**birefringence):
        own = {"length_m": 1000, "gamma_per_w_m": 1.3e-3, "dispersion_ps_nm_km": 17}
        return optics.propagate(pulse, optics.Fiber(**own, **birefringence)).field

    report("1 km with no birefringence", run, **{"beats of 3 mm": lambda: run(beat_length_m=0.003)})


JOBS = {
    "components": lambda: [components(n, nt) for nt in (256, 1024, 4096) for n in (2, 4, 8)],
    "manakov": manakov,
    "supercontinuum": supercontinuum,
    "nonlinearity": lambda: [nonlinearity(nt) for nt in (256, 4096)],
    "beats": short_beats,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
