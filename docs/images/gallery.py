"""Draws the README's picture."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import PowerNorm

import jaxnlse as nl
from jaxnlse import optics

betas = [-1.183e-2, 8.1038e-5, -9.5205e-8, 2.0737e-10, -5.3943e-13, 1.3486e-15, -2.5495e-18]
betas += [3.0524e-21, -1.714e-24]
effects = {"raman": "blow_wood", "self_steepening": True}
fiber = optics.Fiber(length_m=0.15, gamma_per_w_m=0.11, betas_ps_m=betas, **effects)
grid = optics.Grid(center_nm=835, window_ps=12.5, nt=2**14)
run = optics.propagate(optics.sech(grid, fwhm_ps=0.05, peak_power_w=10e3), fiber, nz=601, rtol=1e-3)

eigenvalues = np.linspace(-0.45 + 0.775j, 0.45 + 0.925j, 7)
solutions = {
    "Seven solitons": nl.darboux(eigenvalues, nl.Box((-15, 15), 50, nt=1024, nx=801)),
    "A rogue wave of order 6": nl.rogue_wave(6, nl.Box((-4, 4), 16, nt=768, nx=601)),
}
figure, (top, bottom) = plt.subplots(2, 2, figsize=(11, 7.4), dpi=140, layout="constrained")
nl.plot.evolution(run, ax=top)
top[0].set_title("A supercontinuum: its spectrum")
top[1].set_title("and its power")
for (title, solution), ax in zip(solutions.items(), bottom, strict=True):
    nl.plot.heatmap(solution, ax=ax, cmap="magma", norm=PowerNorm(0.5)).set_title(title)
figure.savefig(Path(__file__).with_name("gallery.png"))
