"""Seeded problems whose energy has many minima: `ground_state` against many random starts.

A miss is by how much its energy lies above the lowest of theirs, as a share of that or of 1 for
each particle. A problem for which it warns that there is no minimum is counted apart.
Name families to run only those.
"""

import sys
import time
import warnings
import zlib

import jax.numpy as jnp
import numpy as np

import jaxnlse as nl

LINE, LOOP = nl.Box((0, 1), 32, nt=384), nl.Box((0, 1), 30 * np.pi, nt=256)
RING, PLANE = nl.Box((0, 1), 16, nt=(80, 80)), nl.Box((0, 1), 18, nt=(80, 80))
CUBE, ROD = nl.Box((0, 1), 20, nt=(32, 32, 32)), nl.Box((0, 1), (10, 10, 36), nt=(24, 24, 32))


def rough_trap(random, *axes, depth=2.0):
    """A weak trap with a few wells."""
    potential = sum(own**2 for own in axes) * random.uniform(0.01, 0.04)
    for _ in range(random.integers(2, 7)):
        squares = sum((own - random.uniform(-0.28, 0.28) * np.ptp(own)) ** 2 for own in axes)
        width = random.uniform(0.35, 2)
        potential = potential - depth * random.uniform(0.2, 1) * np.exp(-squares / width**2)
    return potential


def wells(random):
    equation = nl.Generalized(
        nonlinearity=random.uniform(0.5, 6), potential=rough_trap(random, LINE.t)
    )
    return equation, LINE, {"particles": 1}


def wells_in_a_plane(random):
    potential = rough_trap(random, *PLANE.t, depth=3)
    equation = nl.Generalized(nonlinearity=random.uniform(1, 4), potential=potential)
    return equation, PLANE, {"particles": 1}


def comb(random, depth):
    """Two optical lattices that do not fit each other, in a weak trap."""
    k, phases = random.uniform(0.5, 1.5), random.uniform(0, np.pi, 2)
    waves = np.sin(k * LINE.t + phases[0]) ** 2, np.sin(0.618 * k * LINE.t + phases[1]) ** 2
    return depth * (waves[0] + random.uniform(0, 0.4) * waves[1]) + LINE.t**2 * depth / 300


def soliton_in_a_lattice(random):
    potential = comb(random, random.uniform(0.2, 4))
    equation = nl.Generalized(nonlinearity=random.uniform(0.5, 5), potential=potential)
    return equation, LINE, {"particles": 1}


def liquid_in_a_lattice(random):
    a, b = random.uniform(1, 5, 2)
    potential = comb(random, random.uniform(1, 5))
    equation = nl.Generalized(nonlinearity=lambda n: a * n - b * n**2, potential=potential)
    return equation, LINE, {"particles": random.uniform(1, 8)}


def mixture_in_a_lattice(random):
    g, potential = random.uniform(5, 30, 2), comb(random, random.uniform(4, 15))
    each = [nl.Generalized(nonlinearity=-own, potential=potential) for own in g]
    equation = nl.Coupled(each, cross=-random.uniform(1.05, 2) * np.sqrt(g.prod()))
    return equation, LINE, {"particles": random.uniform(0.2, 1.5, 2)}


def liquid_in_wells(random):
    a, b = random.uniform(1, 4, 2)
    equation = nl.Generalized(
        nonlinearity=lambda n: a * n - b * n**2, potential=rough_trap(random, LINE.t, depth=1)
    )
    return equation, LINE, {"particles": random.uniform(1, 8)}


def attractive_spots(random):
    g = random.uniform(-1, 1) - rough_trap(random, LINE.t, depth=7) + LINE.t**2 / 100
    equation = nl.Generalized(nonlinearity=lambda n: g * n, potential=LINE.t**2 / 50)
    return equation, LINE, {"particles": 1}


def dense_liquid(random):
    """It repels itself until it is dense."""
    a, potential = random.uniform(0.85, 1.1), rough_trap(random, LINE.t, depth=0.5) / 4
    equation = nl.Generalized(
        nonlinearity=lambda n: -n + a * n**2 - a * n**3 / 5, potential=potential + LINE.t**2 / 300
    )
    return equation, LINE, {"particles": random.uniform(4, 8)}


def mixture(random, count=2):
    g, potential = random.uniform(5, 40, count), rough_trap(random, LINE.t) + LINE.t**2 / 20
    cross = np.triu(random.uniform(0.9, 1.6, (count, count)) * np.sqrt(np.outer(g, g)), 1)
    each = [
        nl.Generalized(nonlinearity=-own, potential=random.uniform(0.8, 1.2) * potential)
        for own in g
    ]
    equation = nl.Coupled(each, cross=-cross - cross.T)
    return equation, LINE, {"particles": random.uniform(0.2, 2, count)}


def three_components(random):
    return mixture(random, 3)


def two_solitons(random):
    potential = rough_trap(random, LINE.t)
    each = [
        nl.Generalized(nonlinearity=own, potential=potential) for own in random.uniform(-1, 4, 2)
    ]
    equation = nl.Coupled(each, cross=random.uniform(-4, 1))
    return equation, LINE, {"particles": random.uniform(0.5, 1.2, 2)}


def spin_orbit(random):
    g, detuning = random.uniform(0.2, 1), random.choice([0, 0.03])
    each = [
        nl.Generalized(dispersion=lambda k, s=s: (k - s) ** 2 / 2 + s * detuning, nonlinearity=-g)
        for s in (1, -1)
    ]
    equation = nl.Coupled(
        each, cross=-g * random.uniform(0.3, 1.2), coupling=-random.uniform(0.1, 1.1)
    )
    return equation, LOOP, {"particles": LOOP.width, "periodic": True}


def spin_orbit_in_a_trap(random):
    g, potential = random.uniform(-2, 30), rough_trap(random, LINE.t) + LINE.t**2 / 20
    each = [
        nl.Generalized(
            dispersion=lambda k, s=s: (k - s) ** 2 / 2, nonlinearity=-g, potential=potential
        )
        for s in (2, -2)
    ]
    equation = nl.Coupled(
        each, cross=-g * random.uniform(0.5, 1.3), coupling=-random.uniform(0.1, 4)
    )
    return equation, LINE, {"particles": 1}


def flux_in_a_loop(random):
    flux, potential = random.uniform(-1, 1), np.exp(-(LOOP.t**2)) * random.uniform(0, 1.5)
    equation = nl.Generalized(
        dispersion=lambda k: (k - flux) ** 2 / 2,
        nonlinearity=-random.uniform(0.1, 2),
        potential=potential,
    )
    return equation, LOOP, {"particles": LOOP.width, "periodic": True}


def soft_core(random):
    """Droplets in a row, as the medium's response has a negative lobe."""
    g, reach = random.uniform(6, 14), random.uniform(1.2, 2.5)

    def term(psi, space):
        felt = space.filter(abs(psi) ** 2, lambda k: jnp.sinc(reach * k / np.pi))
        return -5j * g / reach**2 * felt * psi

    equation = nl.Generalized(nonlinearity=0, term=term)
    return equation, LOOP, {"particles": LOOP.width, "periodic": True}


def ring(random):
    a, b = RING.t
    potential = random.uniform(1.5, 3) * (np.hypot(a, b) - random.uniform(3, 4.2)) ** 2
    potential = potential + random.choice([0, 0.15]) * a
    equation = nl.Generalized(
        nonlinearity=-random.uniform(30, 200),
        potential=potential,
        rotation=random.uniform(-0.3, 0.8),
    )
    return equation, RING, {"particles": 1}


def vortex_lattice(random):
    a, b = PLANE.t
    potential = (a**2 + random.choice([1, 1.2]) * b**2) / 2
    equation = nl.Generalized(
        nonlinearity=-random.uniform(50, 300),
        potential=potential,
        rotation=random.uniform(0.25, 0.85),
    )
    return equation, PLANE, {"particles": 1}


def steep_trap(random):
    """It may turn faster than its frequency, and then has a hole amid its vortices."""
    squares = sum(own**2 for own in RING.t)
    potential = squares / 2 + random.uniform(0.03, 0.1) * squares**2
    equation = nl.Generalized(
        nonlinearity=-random.uniform(20, 200),
        potential=potential,
        rotation=random.uniform(0.6, 1.9),
    )
    return equation, RING, {"particles": 1}


def droplet(random):
    equation = nl.Generalized(nonlinearity=lambda n: 3 * n - 2.5 * n * jnp.sqrt(n))
    return equation, CUBE, {"particles": random.uniform(24, 120)}


def dipolar_droplet(random):
    strength = random.uniform(2.3, 2.5)

    def response(p, q, r):
        squares = p**2 + q**2 + r**2
        return jnp.where(squares > 0, 3 * r**2 / (squares + 1e-30) - 1, 0)

    def term(psi, space):
        return -2j * strength * space.filter(abs(psi) ** 2, response) * psi

    equation = nl.Generalized(nonlinearity=lambda n: -2 * n - n * jnp.sqrt(n), term=term)
    return equation, ROD, {"particles": random.uniform(90, 130)}


# For each family: the problems, the random starts for each, and the miss that is allowed.
FAMILIES = {
    wells: (30, 40, 1e-6),
    wells_in_a_plane: (8, 20, 1e-6),
    soliton_in_a_lattice: (20, 60, 1e-6),
    liquid_in_a_lattice: (20, 80, 1e-6),
    mixture_in_a_lattice: (20, 80, 1e-6),
    liquid_in_wells: (20, 40, 1e-6),
    attractive_spots: (20, 40, 1e-6),
    dense_liquid: (20, 60, 1e-6),
    mixture: (20, 40, 1e-6),
    three_components: (10, 60, 1e-6),
    two_solitons: (15, 60, 1e-6),
    spin_orbit: (20, 40, 1e-6),
    spin_orbit_in_a_trap: (20, 40, 1e-6),
    flux_in_a_loop: (10, 30, 1e-6),
    soft_core: (8, 30, 1e-6),
    ring: (16, 16, 1e-6),
    vortex_lattice: (16, 16, 1e-3),
    steep_trap: (8, 12, 1e-3),
    droplet: (3, 6, 1e-6),
    dipolar_droplet: (3, 6, 1e-6),
}


def random_start(random, equation, box):
    """Smooth noise under a Gaussian of any size and place, with a random wave or vortices."""
    axes = box.t if np.ndim(box.nt) else (box.t,)
    shape, fields = np.broadcast(*axes).shape, []
    winds, wave = random.random() < 0.7, random.uniform(-1.2, 1.2)
    for own in getattr(equation, "equations", [equation]):
        size = np.exp(random.uniform(np.log(0.03), 0.3))
        squares = sum(((t / np.ptp(t) - random.uniform(-0.3, 0.3)) / size) ** 2 for t in axes)
        noise = np.fft.fftn(random.normal(size=shape) + 1j * random.normal(size=shape))
        modes = np.meshgrid(*(np.fft.fftfreq(n, 1 / n) for n in shape), indexing="ij")
        noise = np.fft.ifftn(noise * np.exp(-sum(k**2 for k in modes) / random.uniform(2, 20) ** 2))
        field = np.exp(-squares) * (abs(noise) ** random.choice([1, 3]) if winds else noise)
        if winds and np.any(own.rotation):
            points, turn = axes[0] + 1j * axes[1], np.sign(own.rotation)
            count = round(abs(own.rotation) * random.uniform(2, 24))
            sites = random.choice([0.3, 2]) * random.normal(size=(count, 2)) @ [1, 1j]
            angles = sum(np.angle(points - site) for site in sites)
            field = np.exp(1j * turn * angles - abs(points) ** 2 / 30)
        elif winds and callable(own.dispersion):
            field = (abs(field) + abs(field).max()) * np.exp(1j * wave * axes[0])
        fields.append(field + 1e-9 * abs(field).max())
    return np.squeeze(fields)


def problems(family):
    for index in range(FAMILIES[family][0]):
        random = np.random.default_rng([zlib.crc32(family.__name__.encode()), index])
        yield random, *family(random)


def timed(equation, box, **options):
    start = time.process_time()
    state = nl.ground_state(equation, box, **options)
    return state, float(state.energy), time.process_time() - start


def least_of_random(family, random, equation, box, options):
    """The lowest energy, and the starts' share that reaches it."""
    rough = options | {"tolerance": 1e-5, "max_iterations": 600}
    starts = (random_start(random, equation, box) for _ in range(FAMILIES[family][1]))
    energies = np.array([timed(equation, box, guess=own, **rough)[1] for own in starts])
    return energies.min(), np.mean(energies < energies.min() + 1e-5 * abs(energies.min()))


def main(names):
    warnings.simplefilter("ignore")  # most random starts end badly
    print("family | problems | no minimum | misses | worst | starts that reach it | in descents")
    for family, (count, _, allowed) in FAMILIES.items():
        if names and family.__name__ not in names:
            continue
        misses, shares, costs = [], [], []
        for random, equation, box, options in problems(family):
            least, share = least_of_random(family, random, equation, box, options)
            state, energy, seconds = timed(equation, box, **options)
            plain = timed(equation, box, guess=random_start(random, equation, box), **options)[2]
            if state.converged:
                misses.append((energy - least) / max(abs(least), np.sum(options["particles"])))
            shares.append(share)
            costs.append((seconds, plain))
        ours, plain = np.sum(costs[1:], axis=0)  # the first compiles
        figures = (
            f"{np.sum(np.array(misses) > allowed)} | {max(misses):.0e} | {np.mean(shares):.0%}"
        )
        print(
            f"{family.__name__} | {count} | {count - len(misses)} | {figures} | {ours / plain:.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main(sys.argv[1:])
