"""A field on a box, and what can be derived from it."""

import os
from collections.abc import Iterator, Mapping
from typing import Any, cast

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np

from .._model.coupled import Coupled, Stated
from .._model.equation import CUBIC, AnyEquation
from .._model.functions import as_pytree
from .._model.on_grid import Reading, component_of, components_of, has_functions, on_grid
from .._model.samples import after_any, require_labels_fit
from .._space.box import Box, batch_of, brief, grid_of
from .._support.aliases import Array, Numbers
from .._support.checks import refuse_masked, whole_number
from .._support.members import chosen_members, replaced
from .._support.numerics.digits import numbers_of
from .._support.public import public
from .._tracing.state import is_traced, is_transformed
from .contents import Contents
from .energies import energies_in
from .equation_arrays import has_label, labelled
from .files import File, Result, numbers_and_labels
from .invariants import Invariants, changes_in, invariants_of, invariants_of_system, spectrum_of
from .labelled import to_xarray
from .storage import read, write

_NAMED = "scheme", "seed", "backend", "digits"


@public
class Solution(Result):
    """A field with its box, its equation and how it was made. It is a pytree.

    `solution[i]` is one member of an ensemble.

    Attributes:
        psi: The field, shape (..., nx, nt), or (..., nx, n, nt) for a `Coupled` of n components.
            Leading axes are an ensemble. A box of two or three axes has their sizes in place of nt.
        box: Where it is sampled.
        equation: What it solves. In a solution from a file, or made under `jit`, `vmap` or `grad`,
            each function is replaced by what it gave on this box.
        provenance: How the field was made: the package's version, the scheme or seed, and their
            settings.

    Example:
        >>> solution = nl.Solution(np.ones((3, 8)), nl.Box((0, 1), 5, nt=8, nx=3))
        >>> print(solution.x, solution.spectrum.shape)
        [0.  0.5 1. ] (3, 8)
    """

    psi: jax.Array
    box: Box
    equation: AnyEquation
    _sampled: Any  # the equation as the solver read it, if that still has the user's functions
    _energies: Any  # from a file that could not keep the equation
    _words: Any  # of `precise`
    _numbers: dict[str, Array]
    _labels: tuple[tuple[str, Any], ...] = eqx.field(static=True)

    def __init__(
        self,
        psi: Numbers,
        box: Box,
        equation: AnyEquation = CUBIC,
        provenance: Mapping[str, Any] | None = None,
    ) -> None:
        refuse_masked(psi, "psi")
        require_labels_fit(box, psi, "psi")
        self.psi = cast(jax.Array, psi) if eqx.is_array(psi) else jnp.asarray(psi)
        self.box = box
        self.equation, self._sampled = _kept(equation, box)
        shape = box.nx, *components_in(self), *grid_of(box)
        if self.psi.shape[-len(shape) :] != shape:
            raise ValueError(
                f"psi must have shape {after_any(shape)} to fit the box"
                f"{' and the equation' * bool(components_in(self))}, got {self.psi.shape}"
            )
        self._energies = self._words = None
        self._numbers, self._labels = numbers_and_labels(provenance or {})

    @property
    def precise(self) -> np.ndarray:
        """The field from `digits=` with all its digits, as an object array of `flint.acb`.

        Flint prints them, and computes with them, to as many digits as `flint.ctx.dps` says.
        """
        if self._words is None:
            raise AttributeError(
                "this solution has no more digits than psi; pass digits= to solve or darboux"
            )
        if is_traced(self._words) or self._words.dtype != np.complex128:
            raise AttributeError(
                "precise cannot be traced, nor pass through JAX in single precision; read it from "
                "the solution as solve or darboux returned it"
            )
        return numbers_of(np.asarray(self._words))

    @property
    def x(self) -> Array:
        """The x of each row."""
        return self.box.x

    @property
    def t(self) -> Array:
        """The t of each column."""
        return self.box.t

    @property
    def omega(self) -> Array:
        """The frequency of each column of `spectrum`, ascending."""
        return self.box.omega

    @property
    def spectrum(self) -> jax.Array:
        """The c_ω of ψ = Σ c_ω e^{iωt}, with phases relative to t = 0; shaped like `psi`.

        An axis that is not periodic has its own modes in place of e^{iωt}, each of mean square 1.
        """
        return spectrum_of(self.psi, self.box)

    @property
    def invariants(self) -> Invariants:
        """Norm, momentum and energies of each row; with components, those of them all."""
        if components_in(self):
            return invariants_of_system(self.psi, self.box, self._own_energies())
        return invariants_of(self.psi, self.box, self._own_energies())

    @property
    def errors(self) -> Invariants:
        """The invariants less their values in the first row."""
        return changes_in(self.invariants)

    def component(self, index: int) -> "Solution":
        """One field of a `Coupled` solution, for plots and scattering.

        Args:
            index: Its place among the equations, from 0.

        Returns:
            An ordinary solution, whose `equation` and energies leave out what the others do to it.

        Example:
            >>> box, pair = nl.Box((0, 1), 40, nx=3), nl.Coupled([nl.Generalized()] * 2, cross=1)
            >>> solution = nl.solve(np.outer([0.6, 0.8], 1 / np.cosh(box.t)), box, equation=pair)
            >>> print(f"{abs(solution.component(1).psi[-1]).max():.4f}")
            0.8000
        """
        if not (components := components_in(self)):
            raise TypeError(
                "this solution has one field, as its equation is no Coupled; for a member of an "
                "ensemble, use solution[i]"
            )
        (count,) = components
        if (index := whole_number(index, "index", -count)) >= count:
            raise IndexError(f"index must be below {count}, the number of components, got {index}")
        index, read = index % count, self._contents().equation
        given = self.equation if isinstance(self.equation, Coupled) else read
        sampled = None if given is read else component_of(read, index)
        alone = replaced(self, equation=component_of(given, index), _sampled=sampled)
        energies = None if self._energies is None else self._energies[..., index, :]
        return _with_rows(alone, self.psi.take(index, axis=-1 - len(self.box.names)), energies)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        write(without_programs(self)._contents(), path)

    def to_xarray(self) -> Any:
        """A labelled `xarray.Dataset`, with the provenance. It needs the extra `xarray`."""
        return to_xarray(self._contents())

    def _contents(self) -> Contents:
        equation = self.equation if self._sampled is None else self._sampled
        return Contents(self.psi, self.box, equation, self.provenance, self._energies, self._words)

    def _own_energies(self) -> Any:
        is_own = isinstance(self.equation, Stated) or callable(self.equation)
        if self._energies is not None or not is_own:
            return self._energies
        return energies_in(self.psi, self.box, self._contents().equation)

    def __len__(self) -> int:
        return self._members()[0]

    def __bool__(self) -> bool:
        return True

    def __iter__(self) -> Iterator["Solution"]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: Any) -> "Solution":
        chosen = chosen_members(self._members(), index, "solution.psi")
        batched = chosen[: len(batch_of(self.box))]
        rest, rows_and_words = _with_rows(self, None), (self.psi, self._energies, self._words)
        if batched:
            rest = jax.tree.map(lambda leaf: leaf[batched], rest)
        return _with_rows(rest, *jax.tree.map(lambda rows: rows[chosen], rows_and_words))

    def _members(self) -> tuple[int, ...]:
        if not (members := members_in(self)):
            raise TypeError("this solution is one run, not an ensemble; for rows, use solution.psi")
        return members

    def __repr__(self) -> str:
        field = f"{self.psi.dtype}{list(self.psi.shape)}" if eqx.is_array(self.psi) else self.psi
        made = self.provenance
        parts = [f"psi={field}", repr(self.box), repr(self._contents().equation)]
        parts += [f"{key}={made[key]!r}" for key in _NAMED if key in made]
        parts += [f"{key}={brief(made[key])}" for key in ("dx", "rtol", "m") if key in made]
        return f"Solution({', '.join(parts)})"


def solution_in(file: File) -> Solution:
    psi, box, equation, provenance, *rows = read(file)
    return _with_rows(Solution(psi, box, equation, provenance), psi, *rows)


def precise_solution(words: np.ndarray, dtype: np.dtype, *rest: Any) -> Solution:
    """`rest` are the arguments of a `Solution` after its field."""
    psi = jnp.asarray(words[..., 0].astype(dtype))
    return _with_rows(Solution(psi, *rest), psi, words=words)


def components_in(solution: Solution) -> tuple[int, ...]:
    """The length of their axis, if it has one."""
    return components_of(solution.equation if solution._sampled is None else solution._sampled)


def members_in(solution: Solution) -> tuple[int, ...]:
    return solution.psi.shape[: -1 - len(components_in(solution)) - len(solution.box.names)]


def words_in(solution: Solution) -> np.ndarray:
    return solution._words


def without_programs(solution: Solution) -> Solution:
    """With labels for the functions that have no samples, and the energies that those gave."""
    psi, box, equation, provenance, *_ = solution._contents()
    if not has_label(equation):
        return solution
    return _with_rows(
        Solution(psi, box, labelled(equation), provenance), psi, solution._own_energies()
    )


def _kept(equation: Any, box: Box) -> tuple[Any, Any]:
    """A function may close over traced values, which must not outlive their transformation."""
    given, sampled = equation if isinstance(equation, Reading) else (equation, None)
    if not has_functions(given):
        return given, None
    sampled = on_grid(given, box) if sampled is None else sampled
    if is_transformed():
        return sampled, None
    return as_pytree(given) if callable(given) else given, sampled


def _with_rows(solution: Solution, psi: Any, energies: Any = None, words: Any = None) -> Solution:
    """Those three have the members' axes, and the rest only those of vmap."""
    return replaced(solution, psi=psi, _energies=energies, _words=words)
