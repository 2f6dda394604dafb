"""Example 7: a breather whose period spans four of its dnoidal background."""

import jaxnlse as nl

eigenvalue, seed = nl.matched_eigenvalue(m=0.4, q=4), nl.Dnoidal(0.4)
box = nl.Box((-10, 10), 4 * seed.period, nt=1024, nx=1001, n_periods=3)
solution = nl.darboux(eigenvalue, box, seed=seed)

print(f"λ = {eigenvalue:.10f} gives a peak of {abs(solution.psi).max():.7f}")
nl.plot.heatmap(solution).figure.savefig("example_7.png")
