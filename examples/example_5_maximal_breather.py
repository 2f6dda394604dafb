"""Example 5: the tallest fifth-order breather that its period allows."""

import jaxnlse as nl

family = nl.maximal_eigenvalues(0.98j, 5)
period = nl.breather_parameters(eigenvalue=0.98j).period
box = nl.Box((-10, 10), period, nt=1024, nx=1001, n_periods=3)
solution = nl.darboux(family, box, seed=nl.PlaneWave())

formula = nl.peak_height(family, seed=nl.PlaneWave())
print(f"peak of {abs(solution.psi).max():.7f}, by the formula {formula:.7f}")
nl.plot.heatmap(solution).figure.savefig("example_5.png")
