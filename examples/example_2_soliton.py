"""Example 2: a soliton keeps its shape."""

import jaxnlse as nl

box = nl.Box((0, 100), 20, nt=256)
solution = nl.solve(nl.exact.soliton(0, box.t, 0.75), box, dx=1e-3, scheme="T4A_TJ")

exact = nl.exact.soliton(box.x[:, None], box.t, 0.75)
print(f"largest distance from the closed form: {abs(solution.psi - exact).max():.1e}")
print(f"largest energy error: {abs(solution.errors.energy).max():.1e}")
nl.plot.heatmap(solution).figure.savefig("example_2.png")
