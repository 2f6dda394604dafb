"""The field that has a given spectrum, by defect correction: ψ ← ψ + Q(spectrum) − Q(that of ψ).

Q peels the radiation and dresses it. It is only of second order, but the forward transform is
accurate, and so is the field at which the corrections end.
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from ..._support.aliases import Array
from ..._tracing.compiling.compiled import compiled
from ..._tracing.loops import ready_for_loop
from ..cells import CELLS_A_SAMPLE, cell_count, modes_of
from ..near import eigenvalues_near
from ..norming import norming
from ..radiation import b_on_the_grid
from ..row import Row
from ..transfer import sign_of
from .acceleration import Found, fixed_point
from .dressing import dressed
from .peeling import peeled


class Data(NamedTuple):
    """A spectrum, for a box that begins at t = 0."""

    b: jax.Array
    eigenvalues: jax.Array
    log_b: jax.Array


class Problem(eqx.Module):
    wanted: Data
    width: Array
    lanes: int | None = eqx.field(static=True)
    defocusing: bool = eqx.field(static=True)

    def data_of(self, psi: jax.Array) -> tuple[Data, jax.Array]:
        """And for each eigenvalue, whether there is one near it."""
        row, guesses = self._row(psi), self.wanted.eigenvalues
        if not len(guesses):
            return self.wanted._replace(b=b_on_the_grid(row)), jnp.ones(0, bool)
        eigenvalues, found = eigenvalues_near(row, guesses)
        return Data(b_on_the_grid(row), eigenvalues, norming(row, eigenvalues).log_b), found

    def roughly(self, data: Data) -> jax.Array:
        """That is Q. It works on a power of two of points."""
        nt = len(data.b)
        count = cell_count(nt) // CELLS_A_SAMPLE
        wavenumbers = np.arange(-(nt // 2), nt // 2 + 1)
        # The highest mode of an even grid stands for both signs, as it does in the field.
        both_ends = jnp.resize(data.b, wavenumbers.shape)
        b = jnp.zeros(count, data.b.dtype).at[wavenumbers].add(both_ends)
        psi = peeled(jnp.fft.ifft(b), sign_of(self.defocusing)) * (count / self.width)
        if len(data.eigenvalues):
            psi = dressed(self._row(psi), data.eigenvalues, data.log_b)
        return _resampled(psi, nt)

    def returned(self, psi: jax.Array) -> jax.Array:
        """From there and roughly back."""
        return self.roughly(self.data_of(psi)[0])

    def _row(self, psi: jax.Array) -> Row:
        return Row(psi, self.width, jnp.zeros(()), None, self.lanes, self.defocusing)


class Notes(NamedTuple):
    first: jax.Array  # Q of the spectrum that is wanted
    data: Data
    found: jax.Array


@compiled
def inverted(problem: Problem) -> Found:
    def correction(is_first: jax.Array, psi: jax.Array, notes: Notes) -> tuple[jax.Array, Any]:
        # With this branch, Q is compiled only once.
        data, found = lax.cond(is_first, lambda: notes[1:], lambda: problem.data_of(psi))
        image = problem.roughly(data)
        first = jnp.where(is_first, image, notes.first)
        return jnp.where(is_first, image, first - image), Notes(first, data, found)

    zero = jnp.zeros_like(problem.wanted.b)
    notes = Notes(zero, problem.wanted, jnp.ones_like(problem.wanted.eigenvalues, bool))
    return fixed_point(correction, zero, ready_for_loop(notes, problem))


def _resampled(psi: jax.Array, nt: int) -> jax.Array:
    """The band-limited field through these samples, at fewer points."""
    if len(psi) % nt == 0:
        return psi[:: len(psi) // nt]
    wavenumbers, modes = modes_of(psi)
    return jnp.fft.ifft(jnp.zeros(nt, psi.dtype).at[wavenumbers % nt].add(modes), norm="forward")
