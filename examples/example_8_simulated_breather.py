"""Example 8: the solver, started from an exact row, builds the fifth-order breather."""

import jaxnlse as nl

family = nl.maximal_eigenvalues(0.98j, 5)
box = nl.Box((0, 100), nl.breather_parameters(eigenvalue=0.98j).period, nt=512, nx=1001)
psi0 = nl.darboux_at(family, -10, box.t, seed=nl.PlaneWave())
# The paper's step of 1e-3 with T4A_TJ is too long for the peak. Even with this rtol, the later
# recurrences grow from amplified errors, as check_convergence shows.
solution = nl.solve(psi0, box, rtol=1e-8)

print(f"peak of {abs(solution.psi[100]).max():.3f} at x = {box.x[100]:g}")
nl.plot.heatmap(solution).figure.savefig("example_8.png")
