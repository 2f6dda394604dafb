"""A solution as a file. The manual's page on saving describes the format."""

import math
import os
from fractions import Fraction
from typing import Any

import jax
import numpy as np

from .._space.box import Box, batch_of, is_a_line, is_periodic, with_exact
from .._support.checks import whole_number
from .._support.members import replaced
from .contents import Contents
from .equation_arrays import components_described, filled, has_label, put_together, taken_apart
from .files import File, require_values, write_file

_MISFIT = "its box and equation do not fit its field"


def write(solution: Contents, path: str | os.PathLike[str]) -> None:
    require_values(solution, "save")
    entries, arrays = setting_of(solution.box, solution.equation)
    arrays["psi"] = solution.psi
    if solution.energies is not None:
        arrays["energies"] = solution.energies
    if solution.words is not None:
        arrays["precise"] = solution.words
    write_file(path, entries, arrays, solution.provenance)


def read(file: File) -> Contents:
    psi, components = file.array("psi", "iufc"), components_described(file.description)
    *members, nx = axes_before_field(psi, file.description)
    box, equation = setting_in(file, psi, nx)
    energies = file.array("energies", "f") if has_label(equation) else None
    if energies is not None and energies.shape != (*members, nx, *(n + 1 for n in components), 2):
        raise ValueError("its energies do not fit its field")
    words = file.array("precise", "c") if "precise" in file else None
    if words is not None and (words.shape[:-1] != psi.shape or not words.shape[-1]):
        raise ValueError("its digits do not fit its field")
    if len(batch_of(box)) > len(members):
        raise ValueError(_MISFIT)
    provenance = file.provenance()
    return Contents(file.whole(psi), box, equation, provenance, energies, words)


def setting_of(box: Box, equation: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Entries for the description, and arrays."""
    form, coefficients = taken_apart(equation)
    if not is_a_line(box):
        form["axes"] = box.names
    if not is_periodic(box):
        form |= {"boundary": box.boundary, "winding": box.winding}
    if any(box._exact):
        # Python limits the length of a whole number in decimal, but not in hexadecimal.
        form["exact_box"] = [n and f"{n.numerator:x}/{n.denominator:x}" for n in box._exact]
    arrays = {"box": np.stack(jax.tree.leaves(box)), **coefficients}
    return {"n_periods": box.n_periods, **form}, arrays


def setting_in(file: File, psi: np.ndarray, nx: int) -> tuple[Box, Any]:
    """The box and the equation, for that field."""
    grid, names = file.array("box", "f"), file.description.get("axes")
    if file.description["format_version"] == 1:  # its boxes are all centred on t = 0
        grid = np.concatenate([grid, np.zeros_like(grid[:1])])
    count = 1 if names is None else len(names)
    if grid.shape != (2 + 2 * count, *axes_before_field(psi, file.description)[: grid.ndim - 1]):
        raise ValueError(_MISFIT)
    if not (np.isfinite(grid).all() and np.all(grid[2 : 2 + count] > 0)):
        raise ValueError("its box or equation has impossible values")
    sizes = psi.shape[-1] if names is None else psi.shape[-count:]
    options = {"n_periods": file.description["n_periods"], "names": names}
    options |= {
        key: file.description[key] for key in ("boundary", "winding") if key in file.description
    }
    box = filled(Box((0, 1), 1, nt=sizes, **options), grid)
    box = replaced(box, nx=whole_number(nx, "nx", 1))  # a run that was stopped may have one row
    box = with_exact(box, _exact_numbers(file.description.get("exact_box", [None] * 4)))
    return box, put_together(file.description, file.array, box)


def axes_before_field(psi: np.ndarray, description: dict[str, Any]) -> tuple[int, ...]:
    components, count = components_described(description), len(description.get("axes", "t"))
    leading = psi.shape[: -count - len(components)]
    if psi.shape != (*leading, *components, *psi.shape[-count:]):
        raise ValueError("its components do not fit its field")
    return leading


def _exact_numbers(written: list[str | None]) -> tuple[Fraction | None, ...]:
    def exact(text: Any) -> Fraction:
        numerator, denominator = (int(part, 16) for part in str(text).split("/"))
        if not (denominator and math.isfinite(numerator / denominator)):
            raise ValueError("its box has impossible values")
        return Fraction(numerator, denominator)

    if len(written) != 4:
        raise ValueError("its box does not have four numbers")
    return tuple(None if text is None else exact(text) for text in written)
