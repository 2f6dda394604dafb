"""Every pair of features works together. A new feature joins `FEATURES`, and `Problem` with it.

Problems are drawn from a seed until each pair has been in one. All are traced, and a sample is
held to SciPy's DOP853 on a right side that is written here in NumPy.
"""

import dataclasses
import functools
import itertools
import os
import random

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from axis_tools import modes_of
from generalized_tools import integrated, xp
from helpers import thorough

import jaxnlse as nl

NO_YES = False, True
COEFFICIENT = None, "steady", "smooth", "jump"
FEATURES = {
    "components": (0, 1, 2),  # 0 is a plain Generalized
    "dispersion": COEFFICIENT[1:],
    "unlike": NO_YES,  # dispersions
    "nonlinearity": COEFFICIENT[1:],
    "saturates": NO_YES,
    "potential": COEFFICIENT,
    "loss": COEFFICIENT,
    "filters": NO_YES,  # the loss depends on omega
    "pump": COEFFICIENT,
    "term": COEFFICIENT,
    "only_turns": NO_YES,  # the term
    "rotation": COEFFICIENT,
    "cross": COEFFICIENT,
    "coupling": COEFFICIENT,
    "axes": (1, 2, 3),
    "boundary": ("periodic", "dirichlet", "neumann", "radial", "spherical"),  # of the last axis
    "odd": NO_YES,
    "descending": NO_YES,
    "steps": ("rtol", "fixed"),
    "batch": (None, "members", "vmap"),
    "derivative": (None, "jvp", "grad"),
    "backend": ("auto", "jax"),
    "reported": NO_YES,  # by with_report
}
# A feature means nothing without these.
NEEDS = {
    "unlike": ("components", (2,)),
    "cross": ("components", (2,)),
    "coupling": ("components", (1, 2)),
    "rotation": ("axes", (2, 3)),
    "boundary": ("rotation", (None,)),
    "filters": ("loss", COEFFICIENT[1:]),
    "only_turns": ("term", COEFFICIENT[1:]),
}
LENGTH, JUMP, WIDTH = 0.2, 0.07, 8


def pairs_in(features):
    return set(itertools.combinations(features.items(), 2))


def drawn(generator):
    features = {name: generator.choice(values) for name, values in FEATURES.items()}
    # Plain problems take other routes, such as the kernel's, so some draws leave much out.
    chance = generator.choice([0, 0.5, 0.9])
    for name, values in FEATURES.items():
        if set(values) <= set(COEFFICIENT) and generator.random() < chance:
            features[name] = values[0]
    for name, (other, values) in NEEDS.items():
        if features[other] not in values:
            features[name] = FEATURES[name][0]
    return features


def covering():
    """Of many draws, it takes the one with the most pairs that are still missing, until none is."""
    generator = random.Random(0)
    draws = [(own := drawn(generator), pairs_in(own)) for _ in range(1500)]
    missing, chosen = set().union(*(pairs for _, pairs in draws)), []
    while missing:
        features, pairs = max(draws, key=lambda draw: len(draw[1] & missing))
        chosen.append(features)
        missing -= pairs
    plain = (own for own, _ in draws if not (own["pump"] or own["term"] or own["filters"]))
    return chosen + list(itertools.islice(plain, 6))


@dataclasses.dataclass
class Problem:
    """Its parameter p scales the input and every coefficient."""

    features: dict

    def __getattr__(self, name):
        return self.features[name]

    @functools.cached_property
    def box(self):
        sizes = [size + self.odd for size in ((64,), (16, 24), (8, 16, 8))[self.axes - 1]]
        span = (LENGTH, 0) if self.descending else (0, LENGTH)
        boundary = [*["periodic"] * (self.axes - 1), self.boundary]
        return nl.Box(span, WIDTH, nt=sizes if self.axes > 1 else sizes[0], nx=3, boundary=boundary)

    @functools.cached_property
    def basis(self):
        """The last axis's wavenumbers, a row for each of its modes, and that matrix's inverse."""
        omega, modes = modes_of(self.boundary, WIDTH, np.ravel(self.box.nt)[-1])
        return omega, modes, np.linalg.inv(modes)

    def on_each_axis(self, name):
        values = getattr(self.box, name)
        return values if self.axes > 1 else (values,)

    def coefficient(self, name, size, p, x):
        if self.features[name] is None:
            return 0
        shapes = {"steady": 1, "smooth": 1 + xp(x).sin(9 * x), "jump": xp(x).where(x < JUMP, 1, 2)}
        return size * p * shapes[self.features[name]]

    def start(self, p):
        bump = np.exp(sum(-((t - 0.3) ** 2) / 2 + 0.4j * t for t in self.on_each_axis("t")))
        return p * (
            np.multiply.outer([1, 0.5j][: self.components], bump) if self.components else bump
        )

    def equation(self, p, x):
        size = functools.partial(self.coefficient, p=p, x=x)
        g, d = (
            size("nonlinearity", 1.0),
            1.0 if self.dispersion == "steady" else size("dispersion", 1),
        )
        own = {"nonlinearity": (lambda i: g * i / (1 + i)) if self.saturates else g}
        own |= {"loss": size("loss", 0.3), "rotation": size("rotation", 0.4)}
        if self.filters:
            own["loss"] = lambda *w: size("loss", 0.3) * (1 + jnp.cos(w[0]) / 2)
        if self.potential:
            own["potential"] = lambda *t: size("potential", 0.5) * jnp.cos(t[0] * 2 * np.pi / WIDTH)
        if self.pump:
            own["pump"] = lambda *t: size("pump", 0.2j) * jnp.exp(-sum(a**2 for a in t))
        if self.term:
            own["term"] = lambda psi, space: size("term", 0.2) * self.term_of(psi)
        each = [nl.Generalized(dispersion=d, **own), nl.Generalized(dispersion=d / 2, **own)]
        if not self.components:
            return each[0]
        each = each if self.unlike else each[:1] * self.components
        return nl.Coupled(each, cross=size("cross", 0.7), coupling=size("coupling", 0.6))

    def term_of(self, psi):
        if self.only_turns:
            return 1j * psi * xp(psi).roll(abs(psi) ** 2, 1, -1)
        return psi.conj() - abs(psi) ** 2 * psi

    def slope(self, p, x, psi):
        """Of all the components, along a first axis."""
        size, axes = functools.partial(self.coefficient, p=p, x=x), range(1, self.axes + 1)
        t, w = self.on_each_axis("t"), [np.fft.ifftshift(w) for w in self.on_each_axis("omega")]

        w[-1], modes, inverse = self.basis

        def filtered(response):
            terms = np.fft.fftn(psi @ inverse, axes=axes[:-1])
            return np.fft.ifftn(response * terms, axes=axes[:-1]) @ modes

        d = 1 if self.dispersion == "steady" else size("dispersion", 1)
        d *= np.reshape([1, 0.5 if self.unlike else 1][: len(psi)], (-1, *[1] * self.axes))
        loss = size("loss", 0.3) * (1 + self.filters * np.cos(w[0]) / 2)
        intensity = abs(psi) ** 2
        rate = size("nonlinearity", 1) * intensity / (1 + self.saturates * intensity)
        rate += size("cross", 0.7) * intensity[::-1]
        rate -= size("potential", 0.5) * np.cos(t[0] * 2 * np.pi / WIDTH)
        slope = filtered(-0.5j * d * sum(own**2 for own in w) - loss / 2) + 1j * rate * psi
        slope += size("pump", 0.2j) * np.exp(-sum(a**2 for a in t))
        slope += size("term", 0.2) * self.term_of(psi)
        if len(psi) == 2:
            slope += 1j * size("coupling", 0.6) * psi[::-1]
        if self.rotation:
            slope += size("rotation", 0.4) * (
                t[0] * filtered(1j * w[1]) - t[1] * filtered(1j * w[0])
            )
        return slope

    def expected(self, p):
        """The last row."""
        start = self.start(p)
        each = start if self.components else start[None]
        slope = functools.partial(self.slope, p)
        return integrated(slope, each, self.box, [JUMP], 1e-11)[-1].reshape(start.shape)

    def last_row(self, p):
        if not self.reported:
            return self.solved(p)
        row, report = nl.with_report(self.solved)(p)
        return jnp.where(report.failed, 0, row)

    def solved(self, p):
        varies = {"smooth", "jump"} & set(self.features.values())
        equation = functools.partial(self.equation, p) if varies else self.equation(p, 0.0)
        options = {"substeps": 40} if self.steps == "fixed" else {}
        psi0 = self.start(p)
        psi0 = jnp.stack([psi0 / 2, psi0]) if self.batch == "members" else psi0
        psi = nl.solve(psi0, self.box, equation=equation, backend=self.backend, **options).psi
        return psi[1, -1] if self.batch == "members" else psi[-1]

    def measure(self, last):
        return (last * self.start(1).conj() * (1 + 2j)).real.sum()

    def found(self, p):
        """The last row, or the derivative of its `measure`."""

        def measured(p):
            return self.measure(self.last_row(p))

        function = {
            None: self.last_row,
            "jvp": lambda p: jax.jvp(measured, (p,), (1.0,))[1],
            "grad": jax.grad(measured),
        }[self.derivative]
        if self.batch == "vmap":
            return jax.vmap(function)(jnp.array([0.5 * p, p]))[1]
        return function(p)


PROBLEMS = covering()
# Each takes many seconds to compile. PAIRS=all holds every problem to the integrator.
SAMPLE = range(len(PROBLEMS))[:: 1 if os.environ.get("PAIRS") == "all" else -18]
# The grids are too coarse for the fields. That is no matter here, as SciPy gets the same ones.
pytestmark = pytest.mark.filterwarnings("ignore::jaxnlse.ResolutionWarning")


def test_each_pair_that_means_something_is_drawn():
    def is_possible(one, other):
        needed, values = NEEDS.get(one[0], (None, ()))
        if one[1] == FEATURES[one[0]][0] or needed is None:
            return True
        return other[0] != needed or other[1] in values

    each = [(name, value) for name, values in FEATURES.items() for value in values]
    wanted = {
        (one, other)
        for one, other in itertools.combinations(each, 2)
        if one[0] != other[0] and is_possible(one, other) and is_possible(other, one)
    }
    assert not wanted - set().union(*map(pairs_in, PROBLEMS))


@pytest.mark.parametrize("index", [len(PROBLEMS) - 1, *map(thorough, range(len(PROBLEMS) - 1))])
def test_every_problem_can_be_traced(index):
    problem = Problem(PROBLEMS[index])
    with jax.numpy_rank_promotion("allow"):
        like = jax.eval_shape(lambda: problem.found(0.9))
    assert like.shape == (() if problem.derivative else problem.start(1).shape)


@pytest.mark.thorough
@pytest.mark.parametrize("index", SAMPLE)
def test_a_sample_agrees_with_an_independent_integrator(index):
    problem = Problem(PROBLEMS[index])
    with jax.numpy_rank_promotion("allow"):
        found = problem.found(0.9)
    if problem.derivative:
        above, below = (problem.measure(problem.expected(0.9 + h)) for h in (1e-4, -1e-4))
        assert found == pytest.approx((above - below) / 2e-4, rel=1e-4)
    else:
        expected = problem.expected(0.9)
        assert np.linalg.norm(found - expected) < 2e-6 * np.linalg.norm(expected)


@pytest.mark.thorough
@pytest.mark.parametrize("index", SAMPLE if len(SAMPLE) == len(PROBLEMS) else SAMPLE[:1])
def test_a_sample_is_fitted_to_the_integrators_field(index):
    problem = Problem(PROBLEMS[index])
    below, above = (problem.expected(0.9 + h) for h in (-1e-4, 1e-4))

    def residuals(p):
        return problem.last_row(p) - (above + below) / 2

    with jax.numpy_rank_promotion("allow"), pytest.warns(nl.FitWarning, match="sigma is too large"):
        found = nl.least_squares(residuals, 0.7, bounds=(0.5, 1), sigma=1)
    assert found.params == pytest.approx(0.9, rel=1e-5)
    assert found.errors == pytest.approx(2e-4 / np.linalg.norm(above - below), rel=1e-4)
