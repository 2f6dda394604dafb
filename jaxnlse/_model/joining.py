"""The components' own linear operators and terms, joined into those of a coupled equation."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal

import jax
import numpy as np

from .._support.aliases import Array
from .._support.checks import namespace
from .._tracing.state import is_traced
from .coupled import Coupled, matrix_of
from .discrete import Autonomous
from .generalized import is_absent
from .linear import CoupledOperator, LinearOperator
from .terms.cross import CrossPhase, Exchange
from .terms.in_component import InComponent
from .terms.kerr import Kerr
from .terms.potential import Potential
from .terms.pump import Pump
from .terms.term import Term
from .terms.user import user_term

# A coupling is a term, or a part of the linear operator of components that are alike or unlike.
CouplingForm = Literal["term", "alike", "unlike"]

# Each has one coefficient, which may have a row for each component.
_STACKED = Kerr, Potential, Pump


def joined(equation: Coupled, parts: Sequence[Autonomous], form: CouplingForm | None) -> Autonomous:
    """With no `form`, a coupling joins the linear operator, as alike if that can be seen."""
    terms = _own_terms(parts) + shared_terms(equation, with_coupling=form == "term")
    energies = _stacked([part.linear.energies for part in parts], parts[0].space.ndim)
    assert energies is not None
    loss = _stacked([part.linear.loss for part in parts], parts[0].space.ndim)
    linear = LinearOperator(energies, loss, all(part.linear.is_quadratic for part in parts))
    if form != "term" and (coupling := matrix_of(equation, "coupling")) is not None:
        are_alike = form == "alike" if form else _are_alike(equation, linear)
        linear = CoupledOperator(energies, loss, False, coupling, are_alike)
    space = dataclasses.replace(parts[0].space, components=(len(parts),))
    return Autonomous(space, linear, tuple(terms))


def shared_terms(equation: Coupled, with_coupling: bool) -> list[Term]:
    """What the components do to each other."""
    terms: list[Term] = []
    if (cross := matrix_of(equation, "cross")) is not None:
        terms.append(CrossPhase(cross))
    if not is_absent(equation.term):
        terms.append(user_term(equation.term))
    if with_coupling and (coupling := matrix_of(equation, "coupling")) is not None:
        terms.append(Exchange(coupling))
    return terms


def _own_terms(parts: Sequence[Autonomous]) -> list[Term]:
    terms: list[Term] = []
    for kind in _STACKED:
        each = [next((term for term in part.terms if type(term) is kind), None) for part in parts]
        values = [found and jax.tree.leaves(found)[0] for found in each]
        if (rows := _stacked(values, parts[0].space.ndim)) is not None:
            terms.append(kind(rows))
    for index, part in enumerate(parts):
        terms += [InComponent(term, index) for term in part.terms if type(term) not in _STACKED]
    return terms


def _stacked(values: list[Any], ndim: int) -> Array | None:
    """To multiply a field on so many axes. A None is 0, unless all are."""
    if all(value is None for value in values):
        return None
    xp = namespace(values)
    rows = (xp.array(0.0 if value is None else value, ndmin=ndim) for value in values)
    return xp.stack(xp.broadcast_arrays(*rows))


def _are_alike(equation: Coupled, linear: LinearOperator) -> bool:
    first, *others = (single.dispersion for single in equation.equations)
    return not linear.damps_unevenly and all(_is_same(first, other) for other in others)


def _is_same(one: Any, other: Any) -> bool:
    """As far as can be known before the run."""
    pairs = zip(jax.tree.leaves(one), jax.tree.leaves(other), strict=False)
    tree: Any = jax.tree.structure(one)
    return tree == jax.tree.structure(other) and all(
        a is b or (not is_traced(a, b) and np.array_equal(a, b)) for a, b in pairs
    )
