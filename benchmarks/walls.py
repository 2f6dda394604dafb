"""What a step between walls costs on the kernel, in periodic steps of the same size."""

import jax
import numpy as np
from measuring import Pinned, time_ratio

import jaxnlse as nl

P, N, D = "periodic", "neumann", "dirichlet"
FIELD, PAIR = nl.Generalized(nonlinearity=-1), nl.Coupled([nl.Generalized()] * 2, cross=0.5)
# The sizes, the boundaries, the equation and the scheme.
CASES = [(nt, D, FIELD, "T2A") for nt in (64, 72, 1000, 1024, 2**16, 2**20)]
CASES += [(1024, N, PAIR, "T2A"), (1024, D, nl.Generalized(pump=1), "ETDRK4")]
CASES += [((n, n), (D, N), FIELD, "T2A") for n in (64, 256, 1024)]
CASES += [((120, 200), (P, D), FIELD, "T2A"), ((64, 64, 64), (N, P, D), FIELD, "T2A")]
CASES += [((n, n, n), D, FIELD, "T2A") for n in (16, 64, 128)]


def runs(nt, boundary, equation, scheme):
    """The steps alone, with a tangent, and with a gradient."""
    box = nl.Box((0, 0.01), 30, nt=nt, nx=2, boundary=boundary)
    shape = (*[2] * (equation is PAIR), *np.atleast_1d(nt))
    psi0 = jax.device_put(0.1 * np.random.default_rng(0).normal(size=shape) + 0j)
    options = {"equation": equation, "scheme": scheme, "backend": "native", "check": False}

    def loss(psi):
        steps = max(12, 2**22 // psi.size)
        return nl.solve(psi, box, substeps=steps, **options).psi[-1].real.sum()

    tasks = loss, lambda psi: jax.jvp(loss, (psi,), (psi,))[1], jax.grad(loss)
    return [lambda task=task: task(psi0) for task in map(jax.jit, tasks)]


if __name__ == "__main__":
    with Pinned(cores=1):
        for nt, boundary, equation, scheme in CASES:
            both = (runs(nt, kind, equation, scheme) for kind in (boundary, P))
            step, jvp, vjp = (time_ratio(*pair, rounds=5) for pair in zip(*both, strict=True))
            name = f"{nt}, {boundary}, {type(equation).__name__}, {scheme}"
            print(f"{name}: a step {step:.2f}, a tangent {jvp:.2f}, a gradient {vjp:.2f}")
