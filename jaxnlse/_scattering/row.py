"""A row to be scattered, and the choice of who carries the Lax system across it, on which cells."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax

from .._support.aliases import Array, Flag
from .._support.numerics.elementary import absolute
from .._tracing.loops import ready_for_loop
from .._tracing.primitives.native_call import native_call
from .._tracing.primitives.straight_through import straight_through
from .cells import COARSEST, at_gauss_nodes
from .kernel.derivative import DifferentiableTransfer
from .kernel.transfer import NativeTransfer
from .transfer import PlainTransfer

Transfer = PlainTransfer | NativeTransfer
Finest = PlainTransfer | DifferentiableTransfer
Reader = Callable[..., jax.Array]

# Halving the cells gains a factor of 64, so this change leaves an eighth of rtol.
_CHANGE_ALLOWED = 8


class Row(eqx.Module):
    psi: Array
    width: Array
    first_t: Array
    rtol: Array | None
    lanes: int | None = eqx.field(static=True)  # None for pure JAX
    defocusing: bool = eqx.field(static=True, default=False)

    def transfer(self, stride: Any = 1) -> Transfer:
        """In pure JAX the stride must be concrete."""
        nodes = at_gauss_nodes(self.psi, stride)
        if self.lanes is None:
            return PlainTransfer(nodes[:, ::stride], self.width, self.defocusing)
        return NativeTransfer(nodes, self.width, stride, self.lanes, self.defocusing)

    def finest(self) -> Finest:
        """One whose columns have derivatives."""
        nodes = at_gauss_nodes(self.psi)
        if self.lanes is None:
            return PlainTransfer(nodes, self.width, self.defocusing)
        return DifferentiableTransfer(nodes, self.width, self.lanes, self.defocusing)

    def is_settled(self, stride: Array | int, change: Array, sizes: Array) -> Flag:
        """Whether these cells serve, if halving the last ones changed numbers of those sizes."""
        rtol = 0 if self.rtol is None else self.rtol
        return (stride == 1) | (absolute(change) <= _CHANGE_ALLOWED * rtol * sizes).all()

    def measured(self, read: Reader, eigenvalues: jax.Array, *others: Any, each: int) -> jax.Array:
        """`read(transfer, eigenvalues, *others)`: that many complex numbers for `each` eigenvalue.

        `rtol` is a share of each of them, or of 1 if that is larger. `read` must be at the top of a
        module. Its derivatives are taken in pure JAX, on the finest cells whatever `rtol` is.
        """
        if self.lanes is None:
            return _plainly(self, eigenvalues, *others, read=read)
        like = jax.ShapeDtypeStruct((len(eigenvalues), each), complex)
        return native_call(_plainly, _natively, like, self, eigenvalues, *others, read=read)

    def from_columns(self, read: Reader, *arguments: Any, each: int) -> jax.Array:
        """`measured`, for a `read` that needs only the columns, with the kernel's derivatives."""
        finest = read(self.finest(), *arguments)
        if self.rtol is None or self.lanes is None:
            return finest
        row, arguments = lax.stop_gradient((self, arguments))
        return straight_through(row.measured(read, *arguments, each=each), finest)


def _plainly(row: Row, *arguments: Any, read: Reader) -> jax.Array:
    return read(PlainTransfer(at_gauss_nodes(row.psi), row.width, row.defocusing), *arguments)


def _natively(row: Row, *arguments: Any, read: Reader) -> jax.Array:
    if row.rtol is None:
        return read(row.transfer(), *arguments)

    def refined(state: Any) -> Any:
        stride, coarse, _ = state
        fine = read(row.transfer(stride), *arguments)
        return stride // 2, fine, row.is_settled(stride, fine - coarse, jnp.maximum(abs(fine), 1))

    like = jax.eval_shape(lambda: read(row.transfer(), *arguments))
    start = jnp.array(COARSEST, int), jnp.full(like.shape, jnp.nan, like.dtype), jnp.array(False)
    start = ready_for_loop(start, row, arguments)
    return lax.while_loop(lambda state: ~state[2], refined, start)[1]
