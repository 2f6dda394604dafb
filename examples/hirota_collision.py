"""Simulate two solitons that collide under Hirota's equation, beside the exact solution."""

import jaxnlse as nl

hirota = nl.Equation(alpha=0.15)
box = nl.Box((-5, 5), 60, nt=1024, nx=201)
exact = nl.darboux([-0.4 + 0.5j, 0.3 + 0.6j], box, equation=hirota)
solution = nl.solve(exact.psi[0], box, equation=hirota, dx=5e-4)

print(f"largest distance from the exact solution: {abs(solution.psi - exact.psi).max():.1e}")
nl.plot.heatmap(solution).figure.savefig("hirota_collision.png")
