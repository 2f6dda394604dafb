"""How long whole scripts wait, in new processes: python benchmarks/waiting.py [PATH] [SCRIPT …].

The wait is a first call less a later one. It is taken with nothing cached, and again in the next
process, and it includes importing whatever `import jaxnlse` has left for later. Pictures are left
out. PATH is another checkout, whose kernel is built, to compare with.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

ROOT = Path(__file__).resolve().parent.parent
ROUNDS = int(os.environ.get("ROUNDS", 3))


def from_the_manual(page: str, *which: int) -> str:
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return "".join(blocks[index] for index in which or range(len(blocks)))


def showing(page: str, call: str) -> str:
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)
    return next(block for block in blocks if call in block)


OPTICS = "from jaxnlse import optics\n"
GRADIENT = """
box = nl.Box((0, 1), 40, nt=1024, nx=11)
peak = lambda height: abs(nl.solve(height / np.cosh(box.t), box).psi[-1, 512])
slope = jax.grad(peak)(2.0)
"""
SCRIPTS = {
    "README": from_the_manual("README.md", 0),
    "supercontinuum": OPTICS + from_the_manual("README.md", 1),
    **{
        name: from_the_manual(f"docs/tutorials/{name}.md")
        for name in ("fibre", "condensate", "waves", "design")
    },
    "link": OPTICS + showing("docs/systems.md", "optics.backpropagate("),
    "laser": OPTICS + showing("docs/systems.md", "optics.circulate("),
    "comb": OPTICS + showing("docs/systems.md", "optics.comb("),
    "gradient": GRADIENT,
}
TIMED = """
import json, sys, time
import jax, jax.numpy as jnp, numpy as np
jax.config.update("jax_enable_x64", True)
started = time.perf_counter()
import jaxnlse as nl
times = [time.perf_counter() - started]
class Blind:
    __getattr__ = lambda self, name: lambda *shown, **_: jax.block_until_ready(shown)
nl.plot = Blind()
for _ in range(3):
    started, names = time.perf_counter(), dict(globals())
    exec(sys.argv[1], names)
    jax.block_until_ready([own for own in names.values() if isinstance(own, jax.Array)])
    times.append(time.perf_counter() - started)
print(json.dumps([times[0], times[1], min(times[2:])]))
"""
SHORT = """
import timeit, jax, numpy as np
jax.config.update("jax_enable_x64", True)
import jaxnlse as nl
box = nl.Box((0, 0.01), 40, nt=256, nx=2)
psi0 = 1 / np.cosh(box.t)
print(1e3 * min(timeit.repeat(lambda: nl.solve(psi0, box, dx=0.01), number=10, repeat=30)) / 10)
"""


def in_two_processes(checkout: Path, script: str) -> list[list[float]]:
    """For each, the seconds of the import, of the first call and of a later one."""
    with tempfile.TemporaryDirectory() as home:
        settings = os.environ | {"HOME": home, "XDG_CACHE_HOME": home, "PYTHONPATH": str(checkout)}
        settings.pop("PYTHONDONTWRITEBYTECODE", None)
        settings.pop("JAXNLSE_CACHE", None)
        command = [sys.executable, "-c", TIMED, script]
        return [
            json.loads(subprocess.check_output(command, cwd=checkout, env=settings))
            for _ in range(2)
        ]


def figures(times: np.ndarray) -> np.ndarray:
    """The import, the two waits and a later call, each from its best round."""
    best = times.min(axis=0)
    later = best[:, 2].min()
    return np.array([best[:, 0].min(), *(best[:, 1] - later), later])


if __name__ == "__main__":
    checkouts = [ROOT, *(Path(own).resolve() for own in sys.argv[1:] if own not in SCRIPTS)]
    titles = "import", "wait", "in the next process", "a later call"
    print(f"{'seconds':15}" + "".join(f"{title:>21}" for title in titles))
    for name in [own for own in sys.argv[1:] if own in SCRIPTS] or SCRIPTS:
        script = SCRIPTS[name]
        rounds = [[in_two_processes(own, script) for own in checkouts] for _ in range(ROUNDS)]
        own, *others = map(figures, np.swapaxes(rounds, 0, 1))
        cells = [
            f"{seconds:.3f}" + "".join(f" ({seconds / other[i]:.2f}×)" for other in others)
            for i, seconds in enumerate(own)
        ]
        print(f"{name:15}" + "".join(f"{cell:>21}" for cell in cells), flush=True)
    for own in checkouts:
        milliseconds = float(subprocess.check_output([sys.executable, "-c", SHORT], cwd=own))
        print(f"a run of one step, in {own.name}: {milliseconds:.2f} ms")
