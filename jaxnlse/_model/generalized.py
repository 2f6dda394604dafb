"""The equation with any dispersion, nonlinearity, potential, loss and pump."""

from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import numpy as np
from jax.typing import ArrayLike

from .._space.box import brief
from .._support.aliases import Array, Coefficient
from .._support.checks import function_argument, namespace, regular_array, require, show
from .._support.members import unchecked_module
from .._support.public import public
from .._tracing.state import is_traced
from .functions import as_pytree, label_of

# Each argument, with what a function in its place is a function of.
VARIABLES = {
    "dispersion": "omega",
    "nonlinearity": "intensity",
    "potential": "t",
    "loss": "omega",
    "pump": "t",
    "term": "psi and space",
    "rotation": "",
}
REAL = ("dispersion", "loss", "rotation")
WHERE_COMPLEX_GOES = "a complex E(ω) is dispersion=Re E with loss=−2·Im E"
_ALONG_X = "for a change along x, pass equation=lambda x: Generalized(...)"
_MOST_ORDERS = 30
_FORMS = {
    "dispersion": "a real number, a sequence (d₂, d₃, …) or a function of omega",
    "nonlinearity": "one number or a function of the intensity",
    "potential": "a number, an array with the grid's shape or a function of t",
    "loss": "one real number or a function of omega",
    "pump": "a number, an array with the grid's shape or a function of t",
    "rotation": "one real number",
}


@jax.tree_util.register_static
class Absent(int):
    """The 0 of a term that is left out. It is no leaf, so it is still known to be 0 under `jit`."""


@public
class Generalized(eqx.Module):
    """ψ_x = −iE(ω)ψ − ½·loss(ω)·ψ + i[g(|ψ|²) − V(t)]ψ + pump(t) + term(ψ, space).

    E and the loss multiply the mode e^{iωt}, and `Generalized()` is the cubic equation. For
    coefficients that change along the run, pass `equation=lambda x: Generalized(...)`.

    A function gets a whole array, and returns one value for each entry. Derivatives reach every
    number, every array, and whatever the functions close over. In a box of two or three axes, a
    function of t or of omega takes one argument for each, and ω² is summed over them.

    Args:
        dispersion: d₂, for E = ½d₂ω²; a sequence (d₂, d₃, …), for E = Σ d_n ωⁿ/n!; or a function
            E(omega).
        nonlinearity: g, for g·|ψ|²; or a function of the intensity |ψ|², written with `jax.numpy`.
            A negative one defocuses, and a positive imaginary part absorbs.
        potential: V, as a number, an array at `box.t`, or a function of t. A negative imaginary
            part absorbs.
        loss: The rate at which the power decays, as a number or a function of omega. A negative
            one is gain.
        pump: A number, an array at `box.t`, or a function of t. It may be complex.
        term: Anything else, as a function `term(psi, space)` that is written with `jax.numpy`. It
            gets one row and a `Space`, and returns an array like that row.
        rotation: Ω, the rate at which the frame turns from the box's first axis a toward its second
            b, about a = b = 0. It adds Ω·(a∂_b − b∂_a)ψ.

    Example:
        >>> box = nl.Box((0, 1), 40, nt=256, nx=3)
        >>> run = nl.solve(1 / np.cosh(box.t), box, equation=nl.Generalized(loss=0.2))
        >>> print(f"{np.log(run.invariants.norm[-1] / run.invariants.norm[0]):.4f}")
        -0.2000
    """

    dispersion: Any
    nonlinearity: Any
    potential: Any
    loss: Any
    pump: Any
    term: Any
    rotation: Any

    def __init__(
        self,
        *,
        dispersion: Coefficient = 1,
        nonlinearity: Coefficient = 1,
        potential: Coefficient = 0,
        loss: Coefficient = 0,
        pump: Coefficient = 0,
        term: Callable[[jax.Array, Any], ArrayLike] | None = None,
        rotation: ArrayLike = 0,
    ) -> None:
        self.dispersion = _argument(dispersion, "dispersion", axes=1)
        if not callable(self.dispersion) and self.dispersion.ndim:
            self.dispersion = tuple(self.dispersion)
        self.nonlinearity = _argument(nonlinearity, "nonlinearity", axes=0)
        self.potential = _optional(potential, "potential", axes=3)
        self.loss = _optional(loss, "loss", axes=0)
        self.pump = _optional(pump, "pump", axes=3)
        self.term = term_argument(term)
        self.rotation = _optional(rotation, "rotation", axes=0)

    def __repr__(self) -> str:
        texts = {name: shown(value) for name, value in arguments_of(self).items()}
        usual = {"dispersion": "1", "nonlinearity": "1"}
        parts = [f"{name}={text}" for name, text in texts.items() if text != usual.get(name, "0")]
        return f"Generalized({', '.join(parts)})"


def arguments_of(equation: Generalized) -> dict[str, Any]:
    return {name: getattr(equation, name) for name in VARIABLES}


def assembled(arguments: dict[str, Any]) -> Generalized:
    """With no conversion or check, so the arguments may also be batches."""
    return unchecked_module(Generalized, **arguments)


def is_absent(argument: Any) -> bool:
    return isinstance(argument, Absent)


def numbers(value: Any, name: str) -> Array:
    """As floats, or as complex numbers if that is what they are."""
    array, xp = regular_array(value, name, complex), namespace(value)
    array = xp.asarray(array, dtype=complex if array.dtype.kind == "c" else float)
    return array if is_traced(array) else array[()]


def term_argument(term: Any) -> Any:
    if term is None or is_absent(term):
        return Absent()
    return as_pytree(function_argument(term, "term", "lambda psi, space: -0.1 * psi"))


def _optional(value: Any, name: str, axes: int) -> Any:
    return Absent() if isinstance(value, int) and value == 0 else _argument(value, name, axes)


def _argument(value: Any, name: str, axes: int) -> Any:
    expected = f"{name} must be {_FORMS[name]}"
    if callable(value) and not VARIABLES[name]:
        raise TypeError(f"{expected}, got a function; {_ALONG_X}")
    if callable(value):
        return as_pytree(value)
    array = numbers(value, name)
    if array.ndim > axes or not array.size:
        raise ValueError(
            f"{expected}, got shape {array.shape}; {way_out_of_shape(name, array.shape)}"
        )
    if name in REAL and array.dtype.kind == "c":
        hint = f"; {WHERE_COMPLEX_GOES}" * bool(VARIABLES[name])
        raise TypeError(f"{expected}, got {show(value)}{hint}")
    if name == "dispersion" and array.size > _MOST_ORDERS:
        raise ValueError(
            f"{expected}, got {array.size} numbers, and the sequence may have {_MOST_ORDERS}; if "
            "they are samples of E, pass lambda omega: jnp.interp(omega, box.omega, samples)"
        )
    return finite_if_known(array, name)


def finite_if_known(array: Array, name: str) -> Array:
    if is_traced(array):  # it is checked with the run, where `check=False` can drop that
        return array
    return require(array, np.isfinite(array), f"{name} must be finite", "remove the NaN or inf")


def way_out_of_shape(name: str, shape: tuple[int, ...]) -> str:
    """For an array of the wrong shape, by what it most likely is."""
    if 0 in shape:
        return "it is empty"
    if len(shape) > 1 and sum(size > 1 for size in shape) <= 1:
        return "drop its axes of length 1"
    if len(shape) > 1 or name == "rotation":
        return f"{_ALONG_X}, and for several runs use jax.vmap"
    if name == "loss":
        return f"for samples, pass lambda omega: jnp.interp(omega, box.omega, samples); {_ALONG_X}"
    return f"for higher powers, pass lambda intensity: intensity + 0.1 * intensity**2; {_ALONG_X}"


def shown(argument: Any) -> str:
    if callable(argument):
        return f"<{label_of(argument)}>"
    if isinstance(argument, tuple):
        return f"({', '.join(map(brief, argument))})"
    if eqx.is_array(argument) and argument.ndim:
        return f"<array {list(argument.shape)}>"
    return brief(argument)
