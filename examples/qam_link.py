"""16-QAM goes 1600 km, and backpropagation undoes the distortion by the Kerr effect."""

import jax
import matplotlib.pyplot as plt
import numpy as np

from jaxnlse import optics

COUNT, SAMPLES, SPANS, LAUNCH_W = 2048, 4, 20, 3e-3
grid = optics.Grid(center_nm=1550, window_ps=COUNT / 0.032, nt=COUNT * SAMPLES)  # 32 GBd
levels = np.random.default_rng(0).choice([-3, -1, 1, 3], (2, 2, COUNT))
symbols = (levels[0] + 1j * levels[1]) / np.sqrt(10)
# A root-raised cosine with a roll-off of 0.1, at both the transmitter and the receiver.
shape = np.sin(np.pi / 2 * np.clip((0.55 - abs(SAMPLES * np.fft.fftfreq(grid.nt))) / 0.1, 0, 1))
field = SAMPLES * np.fft.ifft(np.tile(np.fft.fft(symbols), SAMPLES) * shape)
sent = optics.Pulse(grid, np.sqrt(LAUNCH_W / 2) * field, polarized=True)


def span(gamma_per_w_m):
    smf = {"dispersion_ps_nm_km": 17, "loss_db_per_m": 2e-4, "pmd_ps_sqrt_km": 0}
    fiber = optics.Fiber(length_m=80e3, gamma_per_w_m=gamma_per_w_m, **smf)
    return [fiber, optics.Amplifier(gain_db=16, noise_figure_db=5)]


def detected(light):
    """The symbols, with their common phase and size taken out."""
    found = np.fft.ifft(np.fft.fft(light.field) * shape)[:, ::SAMPLES]
    return found / np.mean(found * symbols.conj(), axis=1, keepdims=True)


options = {"repeat": SPANS, "rtol": 1e-3}
received = optics.propagate(sent, span(1.3e-3), nz=2, key=jax.random.key(0), **options).output

figure, axes = plt.subplots(1, 2, figsize=(9, 5), sharey=True, layout="constrained")
for ax, name, gamma in zip(axes, ("dispersion undone", "backpropagated"), (0, 1.3e-3), strict=True):
    found = detected(optics.backpropagate(received, span(gamma), **options))
    title = f"{name}: SNR {-10 * np.log10(np.mean(abs(found - symbols) ** 2)):.1f} dB"
    print(title)
    ax.plot(found.real.ravel(), found.imag.ravel(), ".", markersize=2)
    ax.set(title=title, xlabel="in phase", aspect="equal", xlim=(-1.6, 1.6), ylim=(-1.6, 1.6))
axes[0].set_ylabel("quadrature")
figure.savefig("qam_link.png", dpi=130)
print("wrote qam_link.png")
