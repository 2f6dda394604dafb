"""The bands of Example 1's field, whose one tiny gap sets the distance between its recurrences."""

import matplotlib.pyplot as plt
import numpy as np

import jaxnlse as nl

breather = nl.breather_parameters(eigenvalue=0.8j)
box = nl.Box((0, 100), breather.period, nt=128, nx=2001)
solution = nl.solve(nl.cosine_wave(box, [1e-4]), box, dx=5e-3)
first, last = (nl.periodic_spectrum(solution.psi[row], box) for row in (0, -1))

# The plane wave has a double point at 0.8i, and the cosine parts it.
pair, later = (own.main[abs(own.main - 0.8j) < 0.01] for own in (first, last))
gap, growth = abs(pair[0] - pair[1]), 2 * 0.8 * 0.6
print(f"a gap of {gap:.6e}, and after the run {abs(later[0] - later[1]):.6e}")
# Grinevich and Santini's distance between recurrences, in terms of that gap.
foretold = 2 / growth * np.log(2 * growth**2 / (0.8 * gap))
height = abs(solution.psi).max(axis=1)
peaks = box.x[(height > 2) & (height > np.roll(height, 1)) & (height > np.roll(height, -1))]
print(f"recurrences are {np.diff(peaks).mean():.1f} apart, and the gap foretells {foretold:.1f}")

figure, (whole, close, run) = plt.subplots(1, 3, figsize=(14, 4.2), layout="constrained")
nl.plot.bands(first, ax=whole).set_title("the bands")
nl.plot.bands(first, ax=close).set(xlim=(-gap, gap), ylim=(0.8 - gap, 0.8 + gap), title="the gap")
close.locator_params(nbins=4)
nl.plot.heatmap(solution, ax=run).set_title("the recurrences")
figure.savefig("bands_and_recurrences.png", dpi=130)
print("wrote bands_and_recurrences.png")
