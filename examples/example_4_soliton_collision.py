"""Example 4: seven solitons meet at the origin."""

import jaxnlse as nl

eigenvalues = [-0.45 + 0.775j, -0.35 + 0.8j, -0.25 + 0.825j, 0.85j]
eigenvalues += [0.25 + 0.875j, 0.35 + 0.9j, 0.45 + 0.925j]
solution = nl.darboux(eigenvalues, nl.Box((-10, 10), 20, nt=1024, nx=1001))

print(f"peak of {abs(solution.psi).max():.7f}, by the formula {nl.peak_height(eigenvalues):.7f}")
nl.plot.heatmap(solution).figure.savefig("example_4.png")
