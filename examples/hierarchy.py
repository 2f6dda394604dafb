"""A breather on dn under a seventh-order equation, checked against that equation."""

import jaxnlse as nl

equation = nl.Equation(alpha=0.1, gamma=-0.05, delta=0.02, higher=[0.01, -0.005])
options = {"seed": nl.Dnoidal(0.5), "equation": equation}
box = nl.Box((-6, 6), 30, nt=300, nx=201)
solution = nl.darboux(0.2 + 1.1j, box, **options)


def field(x, t):
    return nl.darboux_at(0.2 + 1.1j, x, t, **options)


print(f"largest residual: {abs(nl.residual(field, 0.5, box.t, equation=equation)).max():.1e}")
nl.plot.heatmap(solution).figure.savefig("hierarchy.png")
