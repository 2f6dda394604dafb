"""A new user's first calls, on the installed package."""

import pickle
import sys
import warnings

import jax
import matplotlib
import numpy as np

import jaxnlse as nl

matplotlib.use("Agg")
warnings.filterwarnings("error", category=UserWarning)
warnings.filterwarnings("error", module="jaxnlse")
assert "site-packages" in nl.__file__

box = nl.Box.from_grid((0, 1), np.linspace(-20, 25, 256), nx=3)
exact = nl.darboux([0.5j], box).psi
solution = nl.solve(exact[0], box, rtol=1e-6, backend="native")
assert abs(solution.psi - exact).max() < 1e-6
solitons = nl.find_solitons(solution.psi[-1], box, x=1, backend="native")
assert np.allclose(solitons, [[0.5j], [0], [0], [1j * np.exp(-0.5j)]], atol=1e-5)
nl.plot.heatmap(solution)


def amplifier(x):
    return nl.Generalized(nonlinearity=jax.numpy.tanh, loss=jax.numpy.where(x < 0.3, -1, 0))


norms = pickle.loads(pickle.dumps(nl.solve(exact[0], box, equation=amplifier))).invariants.norm
assert np.allclose(norms[-1] / norms[0], np.exp(0.3))

pulse = nl.optics.sech(
    nl.optics.Grid(center_nm=1550, window_ps=8, nt=512), fwhm_ps=0.3, energy_pj=99
)
effects = {"raman": "blow_wood", "self_steepening": True}
run = nl.optics.propagate(
    pulse, nl.optics.Fiber(length_m=1, gamma_per_w_m=1e-3, betas_ps_m=[-0.02], **effects)
)
assert run.provenance["backend"] == "native" and np.allclose(run.photons, pulse.photons)
nl.plot.evolution(run)


def phase(amplitude):
    """That of a plane wave, amplitude²."""
    return nl.observe(jax.numpy.angle, amplitude * np.ones(256), box, rtol=1e-6)[-1, 0]


assert np.allclose(nl.ensemble(jax.grad(phase), np.array([0.5, 1])), [1, 2])
assert np.allclose(nl.fit(lambda a: (a**2 - 0.49) ** 2, 0.9).params, 0.7)
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always", nl.StepWarning)
    jax.jit(lambda psi0: nl.solve(psi0, box, dx=0.5).psi)(1.4 * exact[0]).block_until_ready()
assert [warning.category for warning in caught] == [nl.StepWarning]
print(f"It works on Python {sys.version.split()[0]} with JAX {jax.__version__}.")
