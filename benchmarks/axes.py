"""What a symmetry saves: a cigar on a cylinder beside a volume, and a disc beside a plane."""

import numpy as np
from measuring import race, seconds

import jaxnlse as nl

CYLINDER = nl.Box((0, 0.02), (6, 48), nt=(64, 256), nx=2, boundary=("radial", "periodic"))
VOLUME = nl.Box((0, 0.02), (12, 12, 48), nt=(128, 128, 256), nx=2)


def cigar(squeeze=1.0):
    def potential(*t):
        return (squeeze * sum(a**2 for a in t[:-1]) + t[-1] ** 2 / 25) / 2

    return nl.Generalized(nonlinearity=-1000, potential=potential)


def compare(title, call, rounds):
    calls = {box: (lambda box=box: call(box)) for box in ("cylinder", "volume")}
    first = {name: seconds(run) for name, run in calls.items()}
    best = {name: min(seconds(run) for _ in range(rounds)) for name, run in calls.items()}
    ratios = (times["volume"] / times["cylinder"] for times in (best, first))
    print(f"{title}: {best['cylinder']:.3f} s; " + "{:.0f}×, and at first {:.1f}×".format(*ratios))


def cigars():
    boxes, states = {"cylinder": CYLINDER, "volume": VOLUME}, {}

    def ground(name):
        states[name] = nl.ground_state(cigar(), boxes[name], particles=1)
        return states[name].psi

    compare("a cigar's ground state", ground, 1)
    print(f"its two μ differ by {abs(states['volume'].mu - states['cylinder'].mu):.0e}")
    compare(
        "its run", lambda name: nl.solve(states[name].psi, boxes[name], equation=cigar(2)).psi, 1
    )


def steps():
    def run(box):
        psi0 = np.exp(
            -sum(t**2 for t in np.broadcast_arrays(*box.t)) if box.names[1:] else -(box.t**2)
        )
        return lambda: nl.solve(psi0, box, scheme="T2A", substeps=500).psi

    plane = nl.Box((0, 0.01), (14, 14), nt=256, nx=2)
    discs = {nt: nl.Box((0, 0.01), 7, nt=nt, nx=2, boundary="radial") for nt in (128, 512, 1024)}
    best = race({"plane": run(plane)} | {nt: run(box) for nt, box in discs.items()}, 3)
    ratios = "; ".join(f"{nt} radii {best[nt] / best['plane']:.2f}" for nt in discs)
    print(f"a step, as a share of one on 256²: {ratios}")


if __name__ == "__main__":
    steps()
    cigars()
