"""A branch of states, as a result."""

import os
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np

from ..._model.on_grid import Profile
from ..._results.files import File, Result, numbers_and_labels
from ..._space.box import Box
from ..._support.aliases import Array
from ..._support.checks import whole_number
from ..._support.public import public
from ..state import State, state_of
from ..storage import dataset_of, read, write

KIND = "branch"
_BY_POINT = "parameter", "mu", "energy", "particles", "residual"
_OTHERS = {"folds": "f", "bifurcations": "f", "complete": "b"}


@public
class Branch(Result):
    """What `follow` returns. Its points lie in their order along it, and `branch[i]` is a `State`.

    Attributes:
        parameter: That of each point, shape (points,).
        psi: The fields, shape (points, ...).
        mu: That of each point, as in a `State`.
        energy: That of each point.
        particles: Those of each point.
        residual: That of each point.
        growth: The largest real part of each point's rates, or None with `stability=False`.
        folds: The parameters at which it turns back, with no state beyond. Each is one of the
            points.
        bifurcations: Those at which another branch or an oscillation sets off. Where this branch
            turns back as it meets another, that is one of the points. The others are where the
            number of growing modes changes, to 2 % of the longest step, and need `stability`.
        complete: Whether it was followed until it left the range.
        box: Where it is sampled.
        equation: The function of the parameter, as it was on this box.
        provenance: The package's `version`, the `method` and its settings.

    Example:
        >>> box = nl.Box((0, 1), 30, nt=128)
        >>> soliton = nl.ground_state(nl.Generalized(), box, particles=2)
        >>> branch = nl.follow(lambda g: nl.Generalized(nonlinearity=g), soliton, (1, 1.1))
        >>> print(f"{branch[-1].mu:.6f}", branch.stable.all())
        -0.605000 True
    """

    parameter: np.ndarray
    psi: np.ndarray
    mu: np.ndarray
    energy: np.ndarray
    particles: np.ndarray
    residual: np.ndarray
    growth: np.ndarray | None
    folds: np.ndarray
    bifurcations: np.ndarray
    complete: np.bool_
    box: Box
    equation: Callable[[Any], Any]
    _numbers: dict[str, Array]
    _labels: tuple[tuple[str, Any], ...] = eqx.field(static=True)

    def __init__(self, *, provenance: Mapping[str, Any], **attributes: Any) -> None:
        for name, value in attributes.items():
            setattr(self, name, value)
        self._numbers, self._labels = numbers_and_labels(provenance)

    @property
    def stable(self) -> np.ndarray:
        """For each point, whether no mode grows."""
        if self.growth is None:
            raise AttributeError("this branch was followed with stability=False; pass True")
        return self.growth <= 0

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        others = {name: getattr(self, name) for name in _OTHERS}
        write(path, KIND, self, self.equation, self._by_point(), others)

    def to_xarray(self) -> Any:
        """A labelled `xarray.Dataset` along `point`. It needs the extra `xarray`."""
        names = *self._by_point(), *["stable"] * (self.growth is not None)
        dataset = dataset_of(self, self.equation, ["point"], names).set_coords("parameter")
        special = {
            "folds": ("fold", self.folds),
            "bifurcations": ("bifurcation", self.bifurcations),
        }
        return dataset.assign(**special, complete=self.complete)

    def _by_point(self) -> tuple[str, ...]:
        return *_BY_POINT, *["growth"] * (self.growth is not None)

    def __len__(self) -> int:
        return len(self.parameter)

    def __iter__(self) -> Iterator[State]:
        return (self[i] for i in range(len(self)))

    def __getitem__(self, index: int) -> State:
        if (index := whole_number(index, "index", -len(self))) >= len(self):
            raise IndexError(f"index must be below {len(self)}, the number of points, got {index}")
        numbers = [getattr(self, name)[index] for name in _BY_POINT]
        is_kept = isinstance(self.equation, Profile)
        equation = self.equation(numbers[0]) if is_kept else self.equation
        psi = jnp.asarray(self.psi[index])
        return state_of(psi, [*numbers[1:], np.True_], self.box, equation, self.provenance)

    def __repr__(self) -> str:
        first, last = self.parameter[[0, -1]]
        folds = ", ".join(f"{fold:.6g}" for fold in self.folds)
        stable = "" if self.growth is None else f", {self.stable.sum()} stable"
        return (
            f"Branch({len(self)} points{stable}, from p = {first:.6g} to {last:.6g}, "
            f"folds=[{folds}], complete={bool(self.complete)})"
        )


def branch_in(file: File) -> Branch:
    names = *_BY_POINT, *["growth"] * ("growth" in file)
    psi, numbers, box, equation, provenance = read(file, names)
    numbers |= {name: file.array(name, _OTHERS[name])[()] for name in _OTHERS}
    if [np.ndim(numbers[name]) for name in ("parameter", *_OTHERS)] != [1, 1, 1, 0]:
        raise ValueError("its parameters are no lists")
    attributes = {"growth": None, **numbers, "psi": np.asarray(psi)}
    return Branch(**attributes, box=box, equation=equation, provenance=provenance)
