"""Each kind of term as the tables that the kernel has for it. tables.py lays those out."""

import itertools
from collections.abc import Iterable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ..._model.functions import Response
from ..._model.terms.cross import CrossPhase
from ..._model.terms.integrable import IntegrableTerm
from ..._model.terms.kerr import Kerr
from ..._model.terms.potential import Potential
from ..._model.terms.pump import Pump
from ..._model.terms.raman import DelayedKerr
from ..._model.terms.response import IntensityResponse
from ..._model.terms.saturable_gain import SaturableGain
from ..._model.terms.steepening import Steepened
from ..._model.terms.term import Term
from ..._native.stepping.binding import MOST_VALUES
from ..._support.aliases import Array

# Tables by name. It is empty for what the kernel cannot take.
Form = dict[str, Any]


def form_of(terms: Iterable[Term]) -> Form:
    """The kernel has one table of each kind, and its filter acts on all terms but a gain."""
    forms = list(map(form_of_term, terms))
    filtered = sum("saturable" not in form for form in forms)
    joined: Form = {}
    for form in forms:
        if not form or joined.keys() & form.keys() or ("shock" in form and filtered > 1):
            return {}
        joined |= form
    return joined


def form_of_term(term: Term) -> Form:
    match term:
        case Kerr():
            return {"gain": term.g}
        case IntegrableTerm():
            return {"gain": 1.0, "polynomial": term.operator}
        case CrossPhase():
            return {"cross": term.cross}
        case Potential():
            return {"potential": term.values}
        case Pump():
            return {"pump": term.values}
        case SaturableGain():
            return {"saturable": (term.rates, term.weights)}
        case DelayedKerr():
            twist = {} if term.twist is None else {"twist": term.twist}
            return {"gain": term.g, "delay": term.transfer} | twist
        case Steepened() if inner := form_of(term.terms):
            return inner | {"shock": term.factors}
        case IntensityResponse(function=Response() as response):
            return _form_of_function(response)
    return {}


def _form_of_function(response: Response) -> Form:
    if (arithmetic := response.arithmetic()) is None:
        return {}
    parameters = jax.tree.leaves(response)
    values = 1 + len(parameters) + len(arithmetic.literals) + len(arithmetic.operations)
    return {"gain": 1.0, "formula": (arithmetic, parameters)} if values <= MOST_VALUES else {}


def formula_of(form: Form) -> tuple[dict[str, Array], Array]:
    """Any buffer of words that formula.h describes, and the numbers that follow the gain."""
    if "formula" not in form:
        return {}, np.zeros(0)
    (literals, operations, outputs), parameters = form["formula"]
    words = [len(parameters), len(literals), *outputs, *itertools.chain(*operations)]
    return {"formula": jnp.array(words, np.int32)}, jnp.array([*parameters, *literals], float)
