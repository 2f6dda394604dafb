"""A rogue wave of order 6, which is 13 times as high as its background."""

import jaxnlse as nl

solution = nl.rogue_wave(6, nl.Box((-4, 4), 16, nt=384, nx=301))

print(f"peak of {abs(solution.psi).max():.9f}")
nl.plot.heatmap(solution, vmax=5).figure.savefig("rogue_wave.png")
