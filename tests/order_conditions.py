"""A splitting's order conditions in many digits. Run it to print jaxnlse's refined weights.

A scheme has order p if one step has the exact flow's Taylor series in the step, up to the power p,
for every system y' = g(v), v' = f(y). A few systems with random numbers stand for them all. For a
Nyström splitting g(v) = v.
"""

import contextlib
from fractions import Fraction

import numpy as np
from flint import arb, arb_mat, arb_series, ctx

from jaxnlse._simulation.schemes.coefficients import COMPOSITIONS, NYSTROM_SPLITTINGS
from jaxnlse._simulation.schemes.scheme import strang_steps

SYSTEMS, DIMENSIONS, WAVES = 5, 3, 4


@contextlib.contextmanager
def _series_to(order):
    old = ctx.prec, ctx.cap
    ctx.prec, ctx.cap = 400, order + 1
    try:
        yield
    finally:
        ctx.prec, ctx.cap = old


def _number(value):
    return arb(value.numerator) / value.denominator if isinstance(value, Fraction) else arb(value)


def _gradient(generator):
    """That of Σ exp(k·y), for random vectors k."""
    waves = generator.uniform(-1, 1, (WAVES, DIMENSIONS)).astype(object)
    return lambda y: _each(arb_series.exp, waves @ y) @ waves


def _each(function, vector):
    result = np.empty(len(vector), object)
    for i, entry in enumerate(vector):  # NumPy would take a series for a sequence
        result[i] = function(entry)
    return result


def _defects(branches, first, order, nystrom):
    """Each as a share of the largest coefficient of its power."""
    generator, step, defects = np.random.default_rng(0), arb_series([0, 1]), []
    for _ in range(SYSTEMS):
        force, speed = _gradient(generator), (lambda v: v) if nystrom else _gradient(generator)
        start = [_each(lambda c: arb_series([c]), row) for row in generator.uniform(-1, 1, (2, 3))]
        y, v = start
        for _ in range(order):
            y, v = (
                begin + _each(arb_series.integral, slope)
                for begin, slope in zip(start, (speed(v), force(y)), strict=True)
            )
        miss = np.concatenate([y, v])
        sizes = [max(abs(float(series[power])) for series in miss) for power in range(order + 1)]
        for weight, outer, inner in branches:
            y, v = start
            for i in range(len(outer) + len(inner)):
                length = step * _number((inner if i % 2 else outer)[i // 2])
                if (i % 2 == 0) == (first == "nonlinear"):
                    v = v + _each(length.__mul__, force(y))
                else:
                    y = y + _each(length.__mul__, speed(v))
            miss = miss - np.concatenate([y, v]) * _number(weight)
        defects += [(own[k] / sizes[k]).mid() for own in miss for k in range(1, order + 1)]
    return defects


def largest_defect(branches, first, order, nystrom):
    with _series_to(order):
        return max(abs(float(defect)) for defect in _defects(branches, first, order, nystrom))


def _refined(lists, branch_of, *settings):
    """The nearest symmetric lists that meet the conditions, by Gauss and Newton's method."""
    halves = [(len(weights) + 1) // 2 for weights in lists]
    point = [arb(w) for weights, half in zip(lists, halves, strict=True) for w in weights[:half]]

    def parts(point):
        return np.split(np.array(point), np.cumsum(halves)[:-1])

    def defects(point):
        whole = [
            [*half, *half[: len(weights) // 2][::-1]]
            for half, weights in zip(parts(point), lists, strict=True)
        ]
        return np.array(_defects([branch_of(*whole)], *settings))

    nudges = np.eye(len(point)).astype(object) * arb(2) ** -150
    for _ in range(4):
        miss = defects(point)
        slopes = arb_mat([list((defects(point + nudge) - miss) * 2**150) for nudge in nudges]).mid()
        # The damping keeps the weights still along the directions that no condition fixes.
        normal = slopes * slopes.transpose() + arb_mat(np.diag([1e-24] * len(point)).tolist())
        move = normal.solve(slopes * arb_mat(len(miss), 1, list(miss)), algorithm="approx")
        point = [(old - change).mid() for old, change in zip(point, move.entries(), strict=True)]
    return [[weight.str(36, radius=False) for weight in half] for half in parts(point)]


if __name__ == "__main__":
    for name, (order, weights) in COMPOSITIONS.items():
        with _series_to(order):
            print(
                name, _refined([weights], lambda w: strang_steps(1, w), "nonlinear", order, False)
            )
    for name, (order, first, *flows) in NYSTROM_SPLITTINGS.items():
        turn = 1 if first == "nonlinear" else -1
        with _series_to(order):
            print(name, _refined(flows, lambda *f, turn=turn: (1, *f[::turn]), first, order, True))
