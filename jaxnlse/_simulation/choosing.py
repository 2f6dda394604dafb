"""The method that steps an equation, from a user's `scheme`."""

from typing import Any

from .._model.discrete import DiscreteEquation
from .._model.terms.response import IntensityResponse
from .._tracing.state import is_traced
from .control.adaptive import allowed_error
from .methods.adams import AdamsMethod, substeps_for
from .methods.exponential import ExponentialMethod
from .methods.method import Method
from .methods.pruning import Pruning
from .methods.splitting import SplittingMethod
from .schemes.catalogue import ADAMS8, DEFAULT_SCHEME, ETDRK4, EXPONENTIAL, find_scheme, order_of
from .schemes.scheme import Scheme

USE_ETDRK4 = f"leave scheme out, or pass scheme={ETDRK4!r}"

# A loop's short runs take so few steps that cheap ones pay, unless rtol is tighter than this.
_FOR_SHORT_RUNS, _TIGHT = "T4A_BMs6", 1e-8


def named_splitting(scheme: Any) -> Scheme | None:
    """None stands for an exponential scheme."""
    return None if isinstance(scheme, str) and scheme in EXPONENTIAL else find_scheme(scheme)


def method_for(
    scheme: Any,
    equation: DiscreteEquation,
    pruning: Pruning | None,
    rtol: Any,
    is_repeated: bool = False,
) -> Method:
    scheme = _default(equation, rtol, is_repeated) if scheme is None else scheme
    if splitting := named_splitting(scheme):
        if obstacle := equation.against_splitting():
            raise ValueError(
                f"the splitting scheme {splitting.name!r} cannot solve an equation with "
                f"{obstacle}; {USE_ETDRK4}"
            )
        form = equation.form
        order = order_of(splitting, form.linear.is_quadratic and not form.scaling_terms)
        return SplittingMethod(pruning, splitting, order)
    if scheme == ETDRK4:
        return ExponentialMethod(pruning)
    if rtol is None:
        raise ValueError(f"{ADAMS8!r} needs rtol; {USE_ETDRK4}")
    return AdamsMethod(pruning, substeps_for(allowed_error(rtol)))


def _default(equation: DiscreteEquation, rtol: Any, is_repeated: bool) -> Scheme | str:
    if not equation.against_splitting():
        if is_repeated and rtol is not None and not is_traced(rtol) and rtol >= _TIGHT:
            return _FOR_SHORT_RUNS
        # Even where it falls to order 4, its small errors make it cheaper than those of order 6.
        return DEFAULT_SCHEME
    # The Adams method is the quicker for a smooth term, but is lost in complex64's rounding.
    is_smooth = not equation.has(IntensityResponse)
    is_fit = rtol is not None and is_smooth and equation.space.dtype == complex
    return ADAMS8 if is_fit and equation.amplifies else ETDRK4
