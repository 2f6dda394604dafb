"""Proving that a function of a field is iRψ, with an R that is real and depends on |ψ| alone.

Trying it on a few fields could miss a loss that sets in at another intensity. So its lines are read
instead, and one that is not understood ends the proof.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import Literal

from ..jaxprs import called_by, interpreted
from ..program import Program

_REAL, _IMAGINARY = 0, 1
# These give each entry the phase that it had, up to a sign.
_IN_PLACE = {"neg", "copy", "convert_element_type"}
_RESHAPING = {"reshape", "squeeze", "broadcast_in_dim"}
_JOINING = {"concatenate", "stack"}
_PARTING = {"slice", "unstack"}


class _Form(NamedTuple):
    """A factor that depends on |ψ| alone, times ψ, its conjugate, or neither."""

    factor: int | None  # whether it is real or imaginary; None if it may be neither
    components: tuple[int, ...] = ()  # those of ψ that it multiplies, point by point
    is_conjugate: bool = False


class _Part(NamedTuple):
    """The real or the imaginary part of a `_Form` with components."""

    name: str
    whole: _Form
    source: Any  # the variable that holds the whole
    change: Any = None  # what has been done to it since: "square", or a scaling and its operand


_UNKNOWN = object()
# Newer JAX multiplies a complex number by a real one part by part, and one of those may be this.
_ZERO = _Form(_REAL)


def only_turns_phases(program: Program, grid: tuple[int, ...]) -> bool:
    """For a program whose argument is a field on that grid, or one for each component."""
    components, (result,) = _forms_of(program, grid)
    return isinstance(result, _Form) and result == _Form(_IMAGINARY, components)


def ignore_phases(program: Program, grid: tuple[int, ...]) -> list[bool]:
    """For each result of such a program, whether it is known to depend on |ψ| alone."""
    return [isinstance(form, _Form) and not form.components for form in _forms_of(program, grid)[1]]


def _forms_of(program: Program, grid: tuple[int, ...]) -> tuple[tuple[int, ...], list[Any]]:
    (field,), jaxpr = program.argument_types, program.recipe.jaxpr
    components = tuple(range(field.size // math.prod(grid)))
    inputs = [*program.constants[: len(jaxpr.constvars)], _Form(_REAL, components)]
    return components, interpreted(jaxpr, inputs, functools.partial(_read, grid))


def _read(grid: tuple[int, ...], line: Any, operands: list[Any]) -> list[Any]:
    if (inner := called_by(line)) is not None:
        return interpreted(inner, operands, functools.partial(_read, grid))
    forms, unknown = list(map(_form_of, operands)), [_UNKNOWN] * len(line.outvars)
    if not all(isinstance(form, _Form) for form in forms):
        return [_of_parts(line, forms)] * len(line.outvars)
    if not any(form.components for form in forms):
        if _is_zero(line.primitive.name, forms):
            return [_ZERO]
        factor = _factor_of(line.primitive.name, forms)
        return [_Form(factor if _is_complex(output.aval) else _REAL) for output in line.outvars]
    if any(output.aval.shape[-len(grid) :] != grid for output in line.outvars):
        return unknown
    return _moved(line, forms, len(grid)) or _at_each_point(line, forms) or unknown


def _form_of(value: Any) -> Any:
    if value is _UNKNOWN or isinstance(value, _Form | _Part):
        return value
    if not _is_complex(jax.typeof(value)):
        return _Form(_REAL)
    if isinstance(value, jax.core.Tracer):
        return _Form(None)
    value = np.asarray(value)
    return _Form(_IMAGINARY if not value.real.any() else None if value.imag.any() else _REAL)


def _is_complex(kind: Any) -> bool:
    return jax.dtypes.issubdtype(kind.dtype, np.complexfloating)


def _is_zero(name: str, forms: list[_Form]) -> bool:
    if name in ("real", "imag"):
        return forms[0].factor == (_IMAGINARY if name == "real" else _REAL)
    scaled = {"mul": forms, "div": forms[:1]}.get(name, [])
    return any(form is _ZERO for form in scaled)


def _factor_of(name: str, forms: list[_Form]) -> int | None:
    """That of a line's result, from those of its operands."""
    factors: list[Any] = [form.factor for form in forms[name == "select_n" :]]
    if name == "complex":
        return _IMAGINARY if forms[0] is _ZERO else _REAL if forms[1] is _ZERO else None
    if None in factors:
        return None
    if name in ("mul", "div"):
        return sum(factors) % 2
    keeping = {"add", "sub", "select_n", "conj", *_IN_PLACE, *_RESHAPING, *_JOINING, *_PARTING}
    return factors[0] if name in keeping and len(set(factors)) == 1 else None


def _at_each_point(line: Any, forms: list[_Form]) -> list[Any] | None:
    name, result = line.primitive.name, line.outvars[0].aval
    fields = [
        (form, atom) for form, atom in zip(forms, line.invars, strict=True) if form.components
    ]
    first, atom = fields[0]
    if any(operand.aval.shape != result.shape for _, operand in fields):
        return None
    if name == "abs":
        return [_Form(_REAL)]
    if name in ("real", "imag"):
        return [_Part(name, first, atom)]
    if not _is_complex(result):
        return None
    found = first._replace(factor=_factor_of(name, forms))
    if name == "conj":
        return [found._replace(is_conjugate=not first.is_conjugate)]
    if name == "mul" and len(fields) == 2:
        is_a_size = forms[1][1:] == (first.components, not first.is_conjugate)
        return [_Form(found.factor)] if is_a_size else None
    if name in ("mul", *_IN_PLACE) or (name == "div" and not forms[1].components):
        return [found]
    is_shared = all(form[1:] == first[1:] for form in forms[name == "select_n" :])
    return [found] if name in ("add", "sub", "select_n") and is_shared else None


def _moved(line: Any, forms: list[_Form], axes: int) -> list[Any] | None:
    """For a line that takes components apart or joins them, and leaves each one's points alone."""
    name, settings, first = line.primitive.name, line.params, forms[0]
    before, after = line.invars[0].aval, line.outvars[0].aval
    if max(before.ndim, after.ndim) > axes + 1 or not all(form.components for form in forms):
        return None
    if name in _RESHAPING and before.size == after.size and not _transposes(name, settings):
        return [first]
    is_first_axis = settings.get("dimension", settings.get("axis")) == 0
    if name in _JOINING and is_first_axis and after.ndim > axes:
        components = sum((form.components for form in forms), ())
        is_alike = len({form.is_conjugate for form in forms}) == 1
        joined = _Form(_factor_of(name, forms), components, first.is_conjugate)
        return [joined] if is_alike else None
    if name == "unstack" and is_first_axis and before.ndim > axes:
        return [first._replace(components=(index,)) for index in first.components]
    if name == "slice" and before.ndim > axes and settings["strides"] is None:
        chosen = slice(settings["start_indices"][0], settings["limit_indices"][0])
        return [first._replace(components=first.components[chosen])]
    return None


def _transposes(name: str, settings: dict[str, Any]) -> bool:
    return name == "reshape" and settings["dimensions"] is not None


def _of_parts(line: Any, forms: list[Any]) -> Any:
    """Of all that can be made of real and imaginary parts, |ψ|² and a scaled ψ are understood."""
    name, parts = line.primitive.name, [form for form in forms if isinstance(form, _Part)]
    if not parts or any(part.source is not parts[0].source for part in parts):
        return _UNKNOWN
    first, last = parts[0], parts[-1]
    if first.change != last.change or line.outvars[0].aval.shape != first.source.aval.shape:
        return _UNKNOWN
    if len(parts) == 2 and first.name != last.name:
        if first.change == "square":
            return _Form(_REAL) if name == "add" else _UNKNOWN
        return first.whole if (name, first.name) == ("complex", "real") else _UNKNOWN
    if first.change is not None:
        return _UNKNOWN
    if len(parts) == len(forms):
        is_square = name in ("square", "mul") or (name == "integer_pow" and line.params["y"] == 2)
        return first._replace(change="square") if is_square else _UNKNOWN
    other = int(forms[0] is first)
    is_scaling = name == "mul" or (name, other) == ("div", 1)
    if not (is_scaling and isinstance(forms[other], _Form)):
        return _UNKNOWN
    scale = line.invars[other]
    return first._replace(change=(name, float(scale.val) if isinstance(scale, Literal) else scale))
