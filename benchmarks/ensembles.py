"""What batching and a second device gain, and an ensemble's memory."""

import functools

import jax
import numpy as np
from measuring import in_fresh_process, race

import jaxnlse as nl

BOX = nl.Box((0, 1), 20, nt=256, nx=11)


def peak(amplitude, backend="jax", dx=1e-3, check=True):
    psi0 = nl.cosine_wave(BOX, [amplitude])
    return abs(nl.solve(psi0, BOX, dx=dx, scheme="T4A_TJ", backend=backend, check=check).psi).max()


if __name__ == "__main__":
    jax.config.update("jax_num_cpu_devices", 2)
    one, two = (jax.sharding.Mesh(jax.devices()[:count], "members") for count in (1, 2))
    amplitudes, lone = np.linspace(0.01, 0.1, 128), jax.jit(peak)
    by_default = functools.partial(peak, backend="auto")
    best = race(
        {
            "lone": lambda: lone(0.01),
            "one": lambda: nl.ensemble(peak, amplitudes, batch_size=64, mesh=one),
            "kernel": lambda: nl.ensemble(by_default, amplitudes, batch_size=64, mesh=one),
            "two": lambda: nl.ensemble(peak, amplitudes, batch_size=64, mesh=two),
        }
    )
    for name, path in (("kernel", "by default"), ("one", "in pure JAX"), ("two", "on two devices")):
        share = best[name] / len(amplitudes) / best["lone"]
        print(f"{path}, a member of a batch of 64 costs {share:.2f} of a lone pure-JAX run")
    print(f"in pure JAX, two devices give {best['one'] / best['two']:.2f}× one")
    taken, megabytes = in_fresh_process(
        "from ensembles import peak",
        "nl.ensemble(lambda a: peak(a, 'auto', 1e-2), np.linspace(0.01, 0.1, 10_000))",
    )
    print(f"10,000 members: {taken:.1f} s, {megabytes:.0f} MB for the whole process")
