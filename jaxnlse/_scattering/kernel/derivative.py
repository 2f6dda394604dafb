"""The transfer matrix's first derivatives, on the kernel."""

from typing import Any

import equinox as eqx
import jax
from jax import lax

from ..._tracing.primitives.custom_derivative import (
    CustomDerivative,
    Request,
    with_custom_derivative,
)
from ..._tracing.primitives.native_call import native_call
from ..transfer import PlainTransfer
from .transfer import NativeTransfer

# The nodes and the eigenvalues, in units in which the box is 1 wide.
Point = tuple[jax.Array, jax.Array]


class DifferentiableTransfer(eqx.Module):
    nodes: jax.Array
    width: Any
    lanes: int = eqx.field(static=True)
    defocusing: bool = eqx.field(static=True)

    def columns(self, eigenvalues: jax.Array, which: tuple[int, ...]) -> jax.Array:
        point = self.nodes * self.width, eigenvalues * self.width
        like = jax.ShapeDtypeStruct((len(eigenvalues), 2, len(which)), complex)
        settings: dict[str, Any] = {
            "which": which,
            "lanes": self.lanes,
            "defocusing": self.defocusing,
        }
        value = native_call(_plainly, _natively, like, lax.stop_gradient(point), **settings)
        return with_custom_derivative(_Columns(value, **settings), point)


class _Columns(CustomDerivative):
    value: jax.Array
    which: tuple[int, ...] = eqx.field(static=True)
    lanes: int = eqx.field(static=True)
    defocusing: bool = eqx.field(static=True)

    def plain(self, point: Point) -> jax.Array:
        return _plainly(point, self.which, self.lanes, self.defocusing)

    def derivative(self, point: Point, request: Request, natively: bool) -> Any:
        if not natively:
            return self._in_pure_jax(point, request)
        (nodes, values), (field_moves, values_move) = point, request.moving
        transfer = NativeTransfer(nodes, 1.0, 1, self.lanes, self.defocusing)
        slopes = transfer.slopes(values, self.which) if values_move else None
        if (cotangent := request.cotangent) is not None:
            of_field = transfer.pulled(values, self.which, cotangent) if field_moves else None
            return of_field, None if slopes is None else (slopes * cotangent).sum(axis=(1, 2))
        changes, moves = request.direction
        tangent = 0 if slopes is None else slopes * moves[:, None, None]
        return tangent + (transfer.slopes(values, self.which, changes) if field_moves else 0)

    def _in_pure_jax(self, point: Point, request: Request) -> Any:
        if request.cotangent is None:
            return eqx.filter_jvp(self.plain, (point,), (request.direction,))[1]
        return eqx.filter(jax.vjp(self.plain, point)[1](request.cotangent)[0], request.moving)


def _plainly(point: Point, which: tuple[int, ...], lanes: int, defocusing: bool) -> jax.Array:
    return PlainTransfer(point[0], 1.0, defocusing).columns(point[1], which)


def _natively(point: Point, which: tuple[int, ...], lanes: int, defocusing: bool) -> jax.Array:
    return NativeTransfer(point[0], 1.0, 1, lanes, defocusing).columns(point[1], which)
