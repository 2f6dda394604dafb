"""Example 6: three solitons collide on a cnoidal wave."""

import jaxnlse as nl

eigenvalues, seed = [-0.3 + 0.85j, 0.9j, 0.3 + 0.95j], nl.Cnoidal(0.5)
solution = nl.darboux(eigenvalues, nl.Box((-10, 10), 20, nt=1024, nx=1001), seed=seed)

formula = nl.peak_height(eigenvalues, seed=seed)
print(f"peak of {abs(solution.psi).max():.7f}, by the formula {formula:.7f}")
nl.plot.heatmap(solution).figure.savefig("example_6.png")
