"""A laser, a link and a resonator, each beside a plain method whose steps match our error."""

import functools
import math
import sys

import jax
import jax.numpy as jnp
import numpy as np
from measuring import in_fresh_process, race, seconds

from jaxnlse import optics

C = 299792.458
GRID = optics.Grid(center_nm=1030, window_ps=60, nt=2048)
SEED = optics.gaussian(GRID, fwhm_ps=2, energy_pj=10)
LENGTHS, GAMMA, BETA2, GAIN_DB, GAIN_NM = (3, 0.6, 1), 4.7e-3, 0.023, 50, 40
DESIGN = np.array([1000, 10, 0.7])  # the saturation energy, the filter's width, and the output


def error(found, exact):
    return float(np.linalg.norm(found - exact) / np.linalg.norm(exact))


def at_equal_error(name, ours, plain, exact, steps, enough):
    """`plain(steps)` is of second order, so one trial tells how many it needs to match `ours()`.

    It need not do better than `enough`, or it would take hours. That favours it.
    """
    own = error(ours(), exact)
    steps = math.ceil(steps * (error(plain(steps), exact) / max(own, enough)) ** 0.5)
    results = []
    theirs = seconds(lambda: results.append(plain(steps)))
    best = race({"ours": ours}, 2)["ours"]
    print(
        f"{name}: {best:.2f} s for {own:.1e}; the plain method takes {theirs / best:.1f}× for "
        f"{error(results[0], exact):.1e}, in {steps} steps",
        flush=True,
    )


def laser(design=DESIGN, trips=200, loss=0, **options):
    glass = {"gamma_per_w_m": GAMMA, "betas_ps_m": [BETA2]}
    gain = optics.Gain(
        small_signal_db_per_m=GAIN_DB, saturation_energy_pj=design[0], bandwidth_nm=GAIN_NM
    )
    cavity = [
        optics.Fiber(length_m=LENGTHS[0], **glass),
        optics.Fiber(length_m=LENGTHS[1], **glass, gain=gain, loss_db_per_m=loss),
        optics.Fiber(length_m=LENGTHS[2], **glass),
        optics.Absorber(modulation_depth=0.7, saturation_power_w=500),
        optics.Coupler(output=design[2]),
        optics.Filter(bandwidth_nm=design[1]),
    ]
    return optics.circulate(SEED, cavity, round_trips=trips, **options)


def turned(field, angle, phasors):
    """By the Kerr effect, in place."""
    phase = angle * (field.real**2 + field.imag**2)
    np.cos(phase, out=phasors.real), np.sin(phase, out=phasors.imag)
    field *= phasors
    return field


def laser_in_numpy(steps):
    """Strang's splitting with so many steps in each fibre, and the gain at each midpoint."""
    cycles, field = np.fft.fftfreq(GRID.nt, 60 / GRID.nt), np.array(SEED.field)
    phasors, to_fill = np.empty_like(field), 60 / GRID.nt**2 / DESIGN[0]
    rates = GAIN_DB * np.log(10) / 20 * 2 ** -((2 * cycles * 1030**2 / C / GAIN_NM) ** 2)
    passed = 2 ** -((2 * cycles * 1030**2 / C / DESIGN[1]) ** 2 / 2)

    def amplified(modes, length):
        filling = to_fill * (modes.real**2 + modes.imag**2)
        before = 1 + filling.sum()
        return modes * np.exp(rates * (length / (before + length * (filling @ rates) / before)))

    for _ in range(200):
        for index, length in enumerate(LENGTHS):
            h, modes = length / steps, np.fft.fft(field)
            half = np.exp(0.25j * h * BETA2 * (2 * np.pi * cycles) ** 2)
            whole = half * half
            for step in range(steps + 1):
                is_end = step in (0, steps)
                modes *= half if is_end else whole
                modes = amplified(modes, h / 2 if is_end else h) if index == 1 else modes
                field = np.fft.ifft(modes)
                if step < steps:
                    modes = np.fft.fft(turned(field, GAMMA * h, phasors))
        field *= np.sqrt((1 - 0.7 / (1 + abs(field) ** 2 / 500)) * (1 - DESIGN[2]))
        field = np.fft.ifft(passed * np.fft.fft(field))
    return field


def ring():
    exact = laser(rtol=1e-9).field[-1]

    def ours(rtol=None):
        return laser(rtol=rtol).field[-1]

    loose = functools.partial(ours, 1e-4)
    at_equal_error("200 round trips at 1e-4", loose, laser_in_numpy, exact, 50, 1e-3)
    print(f"by default: {race({0: ours}, 2)[0]:.2f} s for {error(ours(), exact):.1e}")


def width_of(design, loss=0):
    return laser(design, loss=loss).output.fwhm_ps


def gradient():
    for name, loss in (("with no loss", 0), ("with a loss in the doped fibre", 0.1)):
        width = functools.partial(width_of, loss=loss)
        calls = {"run": jax.jit(width), "gradient": jax.jit(jax.grad(width))}
        best = race({key: functools.partial(own, DESIGN) for key, own in calls.items()}, 1)
        print(
            f"a gradient {name}: {best['gradient'] / best['run']:.1f} runs of {best['run']:.1f} s"
        )
    taken, memory = in_fresh_process("from systems import *", "jax.grad(width_of)(DESIGN)")
    print(f"its first call takes {taken:.0f} s and {memory:.0f} MB")


def first_calls():
    setup = "from systems import *\nsent, parts = signal(256), span(5)"
    for count in (10, 1000):
        call = (
            f"optics.propagate(sent, parts, repeat={count}, nz=11, rtol=0.1, key=jax.random.key(0))"
        )
        first = in_fresh_process(setup, call)[0]
        again = in_fresh_process(f"{setup}\n{call}", call)[0]
        print(f"{count} spans: the first call takes {first - again:.1f} s more than {again:.2f} s")


def signal(nt):
    """16-QAM at 32 GBd in two polarisations, with four samples to a symbol and 2 dBm."""
    grid, levels = optics.Grid(center_nm=1550, window_ps=nt / 0.128, nt=nt), np.arange(-3, 4, 2)
    symbols = np.tensordot([1, 1j], np.random.default_rng(0).choice(levels, (2, 2, nt // 4)), 1)
    shape = np.sin(np.pi / 2 * np.clip((0.55 - abs(4 * np.fft.fftfreq(nt))) / 0.1, 0, 1))
    field = np.fft.ifft(np.tile(np.fft.fft(symbols), 4) * shape)
    return optics.Pulse(grid, field * (0.8e-3 / np.mean(abs(field) ** 2)) ** 0.5, polarized=True)


def span(noise_figure_db):
    smf = {"gamma_per_w_m": 1.3e-3, "betas_ps_m": [-0.0217], "loss_db_per_m": 2e-4}
    amplifier = optics.Amplifier(gain_db=16, noise_figure_db=noise_figure_db)
    return [optics.Fiber(length_m=80e3, **smf, pmd_ps_sqrt_km=0), amplifier]


def link():
    """Both get the same noise, which is drawn for OptiCommPy beforehand."""
    from optic.models.channels import manakovSSF
    from optic.utils import parameters

    sent, parts, key = signal(65536), span(5), jax.random.key(0)
    dark = optics.Pulse(sent.grid, 0 * sent.field, polarized=True)
    noises = [
        np.array(parts[1](dark, key=jax.random.fold_in(key, i)).field.T) for i in range(1, 40, 2)
    ]

    def ours(rtol):
        return optics.propagate(sent, parts, repeat=20, nz=2, rtol=rtol, key=key).output.field

    def in_opticommpy(steps):
        own, field = parameters(), np.array(sent.field).T
        own.Ltotal, own.Lspan, own.hz, own.nlprMethod = 80, 80, 80 / steps * (1 + 1e-12), False
        own.Fs, own.Fc, own.D = 128e9, C / 1550 * 1e12, 21.7 * 2 * np.pi * C / 1550**2
        own.alpha, own.gamma, own.amp, own.prgsBar = 0.2, 1.3, "ideal", False
        for noise in noises:
            field = manakovSSF(field, own) + noise
        return field.T

    loose = functools.partial(ours, 0.1)
    at_equal_error("20 spans at 0.1", loose, in_opticommpy, ours(1e-4), 40, 5e-5)


def resonator():
    """From a soliton's seed: a scan that passes through chaos has no error to compare."""
    guide = {"gamma_per_w_m": 1, "length_m": 7e-4, "d_mhz": 1}
    disc = optics.Resonator(center_nm=1550, fsr_ghz=200, linewidth_mhz=100, **guide)
    kappa, modes, pump, duration = 0.2 * np.pi, 512, 3, 200
    unit = (kappa / 2 / (6.62607015e-13 * C / 1550 * 7e-4 * 200**2)) ** 0.5
    angles, numbers = 2 * np.pi * (np.arange(modes) / modes - 0.5), np.fft.fftfreq(modes, 1 / modes)
    start = pump / (1 + 5j) + 10**0.5 / np.cosh(500**0.5 * angles) * np.exp(0.835j)

    def ours(rtol):
        run = optics.comb(
            disc,
            pump_w=pump**2 * disc.threshold_w,
            detuning_mhz=lambda ns: 50 * (5 + 5 * ns * kappa / 2 / duration),
            duration_ns=2 * duration / kappa,
            modes=modes,
            start=unit * jnp.asarray(start),
            rtol=rtol,
        )
        return run.field[-1] / unit

    def in_numpy(steps):
        h, field, phasors = duration / steps, start.copy(), np.empty(modes, complex)
        flow = np.exp(-h * (1 + 0.01j * numbers**2))
        turned(field, h / 2, phasors)
        for step in range(steps):
            detuning = 5 + 5 * (step + 0.5) / steps
            spectrum = np.fft.fft(field) * (np.exp(-1j * h * detuning) * flow)
            spectrum[0] -= modes * pump * np.expm1(-h * (1 + 1j * detuning)) / (1 + 1j * detuning)
            field = turned(np.fft.ifft(spectrum), h if step + 1 < steps else h / 2, phasors)
        return field

    exact = ours(1e-9)
    at_equal_error("a scan at 1e-2", functools.partial(ours, 1e-2), in_numpy, exact, 40000, 3e-5)

    def detuning(ns):
        return 50 * (-3 + 11 * ns * kappa / 2 / duration)

    def from_noise(rtol):
        options = {"duration_ns": 2 * duration / kappa, "key": jax.random.key(0), "rtol": rtol}
        power = pump**2 * disc.threshold_w
        return optics.comb(disc, pump_w=power, detuning_mhz=detuning, modes=modes, **options).field

    best = race({rtol: functools.partial(from_noise, rtol) for rtol in (1e-2, 1e-6)}, 2)
    print(
        f"from noise through chaos: {best[1e-2]:.2f} s at 1e-2, and {best[1e-6]:.2f} s by default"
    )


JOBS = {job.__name__: job for job in (ring, gradient, first_calls, link, resonator)}

if __name__ == "__main__":
    for name in sys.argv[1:] or JOBS:
        JOBS[name]()
