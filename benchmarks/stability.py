"""The CPU time of a first call of `stability`, nearly all of which is compiling and searching."""

import subprocess
import sys
import time

import jax.numpy as jnp
import numpy as np

import jaxnlse as nl


def vortex():
    box = nl.Box((0, 1), 14, nt=(64, 64))
    a, b = box.t
    trap = nl.Generalized(nonlinearity=-100, potential=(a**2 + b**2) / 2)
    return nl.stationary_state((a + 1j * b) * np.exp(-(a**2 + b**2) / 4), box, trap, particles=1)


def polaritons():
    def scattering(fields, space):
        psi, n = fields
        return jnp.stack([(0.5 - 2j) * n * psi, -psi * psi.conj() * n])

    reservoir = nl.Generalized(dispersion=0, nonlinearity=0, loss=3, pump=4.5)
    both = nl.Coupled([nl.Generalized(nonlinearity=-1, loss=1), reservoir], term=scattering)
    guess = np.outer([np.sqrt(3), 1], np.ones(16))
    return nl.stationary_state(guess, nl.Box((0, 1), 2 * np.pi, nt=16), both)


def timed(run, *arguments):
    started = time.process_time()
    return run(*arguments), time.process_time() - started


def main():
    cases = {own.__name__: own for own in (vortex, polaritons)}
    if name := "".join(sys.argv[1:]):
        state, finding = timed(cases[name])
        first, second = (timed(nl.stability, state)[1] for _ in range(2))
        print(f"{name} | {finding:.1f} | {first:.2f} | {second:.2f}")
        return
    print("state | finding it | its stability | that again", flush=True)
    for name in cases:
        subprocess.run([sys.executable, __file__, name], check=True)


if __name__ == "__main__":
    main()
