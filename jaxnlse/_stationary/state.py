"""A stationary state, as a result."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np

from .._model.coupled import Coupled
from .._model.generalized import Generalized
from .._results.files import File, Result, numbers_and_labels
from .._results.solution import Solution
from .._space.box import Box, brief
from .._support.aliases import Array
from .._support.members import chosen_members, replaced, unchecked_module
from .._support.public import public
from .._tracing.state import is_traced
from .storage import NUMBERS, dataset_of, read, write

KIND = "state"
# A pytree's shapes must not depend on what was found, so inf fills the list up to this length.
MINIMA_LISTED = 8


@public
class State(Result):
    """A field that only turns its phase, as ψ·e^{−iμx}. It is a pytree.

    From `vmap`, each attribute has the batch's axes first, and `state[i]` is one member.

    Attributes:
        psi: The field, shape (nt,) or (n, nt). A box of two or three axes has their sizes in place
            of nt.
        mu: μ. Components that do not exchange particles have one each, and with a magnetization
            all do. It is 0 for those whose phase a pump fixes.
        energy: The integral over the box. It leaves out a pump and a loss.
        particles: ∫|ψ|², shaped like `mu`, but one number with a magnetization.
        residual: The size of what is left of ψ_x + iμψ, as a share of that of ψ_x's parts.
        converged: Whether that is within the tolerance, and the field is what was asked for.
        box: Where it is sampled.
        equation: What it solves. Each function is replaced by what it gave on this box.
        provenance: The package's `version`, the `method`, its `iterations` and its settings. A
            ground state has `minima` too: the energies of those that were met, its own first.

    Example:
        >>> box = nl.Box((0, 1), 40, nx=2)
        >>> state = nl.ground_state(nl.Generalized(), box, particles=2)
        >>> later = nl.solve(state.psi, box).psi[-1]
        >>> print(abs(later - state.psi * np.exp(-1j * state.mu)).max() < 1e-8)
        True
    """

    psi: jax.Array
    mu: Array
    energy: Array
    particles: Array
    residual: Array
    converged: Array
    box: Box
    equation: Generalized | Coupled
    _numbers: dict[str, Array]
    _labels: tuple[tuple[str, Any], ...] = eqx.field(static=True)

    @property
    def provenance(self) -> dict[str, Any]:
        """How it was made. In a batch, inf fills up the `minima` of a member that has fewer."""
        entries = super().provenance
        if "minima" in entries and not is_traced(minima := entries["minima"]):
            minima = np.asarray(minima)
            is_used = (minima != np.inf).reshape(-1, MINIMA_LISTED).any(axis=0)
            entries["minima"] = minima[..., is_used]
        return entries

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        write(path, KIND, self, self.equation, NUMBERS)

    def to_xarray(self) -> Any:
        """A labelled `xarray.Dataset`, with the provenance. It needs the extra `xarray`."""
        return dataset_of(self, self.equation, [], NUMBERS)

    def __getitem__(self, index: Any) -> "State":
        if not np.ndim(self.residual):
            raise TypeError("this is one state, not a batch from vmap; for its points, index .psi")
        chosen = chosen_members(np.shape(self.residual), index, "state.psi")
        return jax.tree.map(lambda leaf: leaf[chosen], self)

    def __repr__(self) -> str:
        field = f"{self.psi.dtype}{list(self.psi.shape)}" if eqx.is_array(self.psi) else self.psi
        parts = [f"{name}={_shown(getattr(self, name))}" for name in NUMBERS]
        return f"State(psi={field}, {', '.join(parts)})"


def state_of(
    psi: Any, numbers: Sequence[Any], box: Box, equation: Any, provenance: Mapping[str, Any]
) -> State:
    """`numbers` are in the order of its attributes."""
    leaves, labels = numbers_and_labels(provenance)
    fields = dict(zip(NUMBERS, numbers, strict=True))
    return unchecked_module(
        State, psi=psi, **fields, box=box, equation=equation, _numbers=leaves, _labels=labels
    )


def state_in(file: File) -> State:
    psi, numbers, box, equation, provenance = read(file, NUMBERS)
    if (minima := provenance.get("minima")) is not None:
        widths = [(0, 0)] * (minima.ndim - 1) + [(0, MINIMA_LISTED - minima.shape[-1])]
        provenance["minima"] = np.pad(minima, widths, constant_values=np.inf)
    return state_of(psi, list(numbers.values()), box, equation, provenance)


def one_state(state: Any, purpose: str) -> State:
    if not isinstance(state, State):
        raise TypeError(
            f"state must be a State, got {type(state).__name__}; make one of a field with "
            "stationary_state(psi, box, equation, ...)"
        )
    if is_traced(state):
        raise TypeError(f"a traced state has no values; call {purpose} outside jit, vmap and grad")
    if members := np.shape(state.residual):
        raise ValueError(f"state is a batch of shape {members}; take one member, as in state[0]")
    return state


def unchanging(state: State) -> Solution:
    """For pictures: two rows of it, in the frame that turns with it."""
    return Solution(np.stack([state.psi] * 2), replaced(state.box, nx=2), state.equation)


def _shown(value: Any) -> str:
    if is_traced(value) or not eqx.is_array(value) or value.ndim > 1 or value.size > 4:
        return brief(value)
    texts = [
        str(number) if isinstance(number, bool) else brief(number)
        for number in np.ravel(value).tolist()
    ]
    return f"[{', '.join(texts)}]" if value.ndim else texts[0]
