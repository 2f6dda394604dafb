"""An equation's parts between the nodes of an interpolant.

Each part comes as two trees. The steady one has the leaves that do not depend on x, and the samples
have the others, with the nodes along their first axis.
"""

import dataclasses
from typing import Any, cast

import equinox as eqx
import jax

from ..._space.space import Field
from ..._support.aliases import Array, PyTree
from ..terms.in_component import InComponent
from ..terms.response import IntensityResponse
from ..terms.term import FunctionTerm, Term


def blend(weights: Array, samples: Array) -> Any:
    return sum(weights[node] * samples[node] for node in range(len(samples)))


def blend_leaves(steady: PyTree, samples: PyTree, weights: Array) -> PyTree:
    return eqx.combine(jax.tree.map(lambda leaf: blend(weights, leaf), samples), steady)


def blend_term(steady: Term, samples: Any, weights: Array) -> Term:
    """What a user's function closes over may be x itself, so there its results are blended."""
    if isinstance(steady, InComponent):
        return dataclasses.replace(steady, term=blend_term(steady.term, samples.term, weights))
    if not (isinstance(steady, FunctionTerm) and jax.tree.leaves(samples.function)):
        return cast(Term, blend_leaves(steady, samples, weights))

    def function(argument: jax.Array) -> jax.Array:
        at_nodes = jax.vmap(lambda node: eqx.combine(node, steady.function)(argument))
        return blend(weights, at_nodes(samples.function))

    return dataclasses.replace(steady, function=function)


def blended_parts(term: Term, changing: Any, field: Field) -> list[Array]:
    """What `blend_term` interpolates. `changing` tells for each leaf whether it depends on x."""
    if isinstance(term, InComponent):
        return blended_parts(term.term, changing.term, term.component(field))
    if not isinstance(term, FunctionTerm):
        return jax.tree.leaves(eqx.filter(term, changing))
    read = term.rate if isinstance(term, IntensityResponse) else term.share
    return [read(field)] if any(jax.tree.leaves(changing)) else []
