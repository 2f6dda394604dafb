"""Example 9: under the quintic equation, a breather of the right eigenvalue is a soliton."""

import jaxnlse as nl

equation = nl.Equation(alpha=0.75, gamma=-0.12, delta=-0.13)
conversions = nl.conversion_eigenvalues(equation, nu=0.9)
box = nl.Box((-5, 5), 60, nt=1000)
solution = nl.darboux(conversions[1], box, seed=nl.PlaneWave(), equation=equation)

print(f"of {conversions.round(6)}, the second peaks at {abs(solution.psi).max():.7f}")
nl.plot.heatmap(solution).figure.savefig("example_9.png")
