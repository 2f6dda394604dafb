"""A soliton of the Lugiato–Lefever equation, followed both ways in the detuning Δ."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

PUMP, DETUNING = 3, 6
box = nl.Box((0, 1), 12, nt=256)


def cavity(detuning):
    return nl.Generalized(loss=2, potential=detuning, pump=PUMP)


height, phase = np.sqrt(2 * DETUNING), np.arccos(np.sqrt(8 * DETUNING) / (np.pi * PUMP))
guess = PUMP / (1 + 1j * DETUNING) + height / np.cosh(height * box.t) * np.exp(1j * phase)
soliton = nl.stationary_state(guess, box, cavity(DETUNING))
up, down = (nl.follow(cavity, soliton, (DETUNING, end)) for end in (12, 3))
print(f"the branch folds at Δ = {up.folds[0]:.4f} and {down.folds[0]:.4f}")
print(f"the soliton breathes below Δ = {down.bifurcations[0]:.2f}")

figure, panels = plt.subplots(1, 3, figsize=(13, 3.8), layout="constrained")
for branch in up, down:
    nl.plot.branch(branch, parameter="detuning Δ", ax=panels[0], color="C0")
for state, name in (soliton, "stable"), (up[-1], "unstable"):
    nl.plot.state(state, ax=panels[1], label=name)
panels[1].set_title(f"two solitons at Δ = {DETUNING}")
panels[1].legend()
nl.plot.rates(nl.stability(soliton, count=30), ax=panels[2])
figure.savefig("cavity_soliton_branch.png")
print("wrote cavity_soliton_branch.png")
