"""The share of a run that goes to looking for a ResolutionWarning."""

import cProfile
import pstats

import measuring  # noqa: F401  (it turns on double precision)

import jaxnlse as nl

if __name__ == "__main__":
    for backend, nx in (("auto", 1001), ("auto", 100_001), ("jax", 1001)):
        box = nl.Box((0, 100), nl.breather_parameters(eigenvalue=0.8j).period, nx=nx)
        psi0, profile = nl.cosine_wave(box, [1e-4]), cProfile.Profile()
        nl.solve(psi0, box, scheme="T4A_TJ", backend=backend)
        profile.runcall(nl.solve, psi0, box, scheme="T4A_TJ", backend=backend)
        times = pstats.Stats(profile).get_stats_profile().func_profiles
        share = times["_check_resolution"].cumtime / times["solve"].cumtime
        print(f"Example 1, backend={backend!r}, nx = {nx}: the check takes {share:.1%} of the run")
