"""The method that steps some terms: its scheme, and whether the kernel runs it."""

from typing import Any

from .control.adaptive import allowed_error
from .kernel.adams import KernelAdams
from .kernel.availability import chosen_lanes
from .kernel.exponential import KernelExponential
from .kernel.splitting import KernelSplitting
from .methods.adams import AdamsMethod, substeps_for
from .methods.exponential import ExponentialMethod
from .methods.integrator import Method
from .methods.splitting import SplittingMethod
from .methods.varying_exponential import VaryingExponential
from .methods.varying_splitting import VaryingSplitting
from .schemes.catalogue import ADAMS8, DEFAULT_SCHEME, ETDRK4, EXPONENTIAL, find_scheme, order_of
from .schemes.scheme import Scheme
from .terms.terms import Terms, Traits

USE_ETDRK4 = f"leave scheme out, or pass scheme={ETDRK4!r}"


def named_splitting(scheme: Any) -> Scheme | None:
    """None stands for an exponential scheme, here and below."""
    return None if isinstance(scheme, str) and scheme in EXPONENTIAL else find_scheme(scheme)


def splitting_for(scheme: Any, traits: Traits) -> Scheme | None:
    """For a generalized equation."""
    if scheme is None:
        # Even where it falls to order 4, its small errors make it cheaper than those of order 6.
        return None if traits.against_splitting else DEFAULT_SCHEME
    splitting = named_splitting(scheme)
    if splitting is not None and traits.against_splitting:
        raise ValueError(
            f"the splitting scheme {splitting.name!r} cannot solve an equation with "
            f"{traits.against_splitting}; {USE_ETDRK4}"
        )
    return splitting


def wants_adams(scheme: Any, terms: Terms, chosen_steps: bool) -> bool:
    """Of the exponential schemes. It is the default where the kernel could take its derivatives."""
    traits = terms.traits
    if scheme is None:
        return (
            chosen_steps and traits.driven and not traits.against_kernel and terms.dtype == complex
        )
    if scheme == ADAMS8 and (traits.varies or not chosen_steps):
        raise ValueError(
            f"{ADAMS8!r} needs rtol, and coefficients that do not change along x; {USE_ETDRK4}"
        )
    return bool(scheme == ADAMS8)


def adams_for(rtol: Any, terms: Terms, backend: Any) -> Method:
    lanes, substeps = chosen_lanes(backend, terms), substeps_for(allowed_error(rtol))
    return AdamsMethod(substeps) if lanes is None else KernelAdams(substeps=substeps, lanes=lanes)


def method_for(splitting: Scheme | None, terms: Terms, backend: Any) -> Method:
    """Any but the Adams method."""
    lanes, varies = chosen_lanes(backend, terms), terms.traits.varies
    if splitting is None:
        if lanes is not None:
            return KernelExponential(lanes)
        return VaryingExponential() if varies else ExponentialMethod()
    order = order_of(splitting, terms.traits.quadratic)
    if lanes is not None:
        return KernelSplitting(scheme=splitting, attained=order, lanes=lanes)
    return (VaryingSplitting if varies else SplittingMethod)(splitting, order)
