"""An obstacle is dragged through a uniform condensate, and sheds a pair of vortices."""

import jax.numpy as jnp
import numpy as np

import jaxnlse as nl

SPEED = 0.42  # in units of the speed of sound
box = nl.Box((0, 70), (96, 64), nt=(384, 256), nx=15)


def stirred(x):
    """The obstacle rises slowly where it starts, so that it sends out little sound."""
    height, place = 2 * (1 - jnp.exp(-((x / 8) ** 2))), -25 + SPEED * x

    def obstacle(a, b):
        return height * jnp.exp(-((a - place) ** 2 + b**2) / 8)

    return nl.Generalized(nonlinearity=-1, potential=obstacle)


solution = nl.solve(np.ones(box.nt), box, equation=stirred, rtol=1e-4)

# The phase winds by ±2π round a cell of the grid that holds a vortex.
psi, (a, b) = np.asarray(solution.psi[-1]), np.broadcast_arrays(*box.t)
corners = [np.roll(psi, shift, (0, 1)) for shift in ((0, 0), (-1, 0), (-1, -1), (0, -1))]
winding = sum(np.angle(corners[(k + 1) % 4] / corners[k]) for k in range(4)) / (2 * np.pi)
behind = (abs(winding) > 0.5) & (a < -25 + SPEED * box.x[-1] - 5)
for turn, along, across in zip(winding[behind], a[behind], b[behind], strict=True):
    print(f"a vortex of charge {turn:+.0f} at a = {along:.0f}, b = {across:.0f}")
nl.plot.heatmap(solution).figure.savefig("vortex_pair.png")
print("wrote vortex_pair.png")
