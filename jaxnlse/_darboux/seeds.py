"""The backgrounds u(t + cx)·e^{ikx} that the transformation builds on."""

import abc
from typing import Any, ClassVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax.typing import ArrayLike

from .._model.breathers import elliptic_parameter
from .._space.box import brief
from .._support.aliases import Array, Real
from .._support.checks import namespace, show
from .._support.public import public
from .arithmetic.elliptic import ellipj, ellipk
from .arithmetic.series import Series


class Seed(eqx.Module):
    """A real profile u with u'' = 2k₀u − 2u³."""

    @property
    @abc.abstractmethod
    def peak(self) -> Real:
        """u(0)."""

    @property
    @abc.abstractmethod
    def curve(self) -> tuple[Real, ...]:
        """The spectral curve R(λ) in powers of λ², highest first, after its leading 1."""

    @property
    def k0(self) -> Real:
        """The carrier under the cubic equation."""
        return self.curve[0] if self.curve else 0.0

    def curve_at(self, eigenvalue: Series) -> Series:
        """R(λ)."""
        return (eigenvalue * eigenvalue).polynomial([*reversed(self.curve), 1])

    def profile(self, tau: jax.Array) -> tuple[jax.Array, jax.Array]:
        """u and u'."""
        return jnp.full_like(tau, self.peak), jnp.zeros_like(tau)


@public
class Zero(Seed):
    """No background. Each eigenvalue adds a soliton.

    Example:
        >>> print(f"{abs(nl.darboux_at([0.7j], 0, 0, seed=nl.Zero())):.3f}")
        1.400
    """

    peak: ClassVar[float] = 0.0
    curve: ClassVar[tuple[float, ...]] = ()


@public
class PlaneWave(Seed):
    """A background of modulus 1. Each eigenvalue adds a breather.

    Example:
        >>> print(f"{abs(nl.darboux_at([0.7j], 0, 0, seed=nl.PlaneWave())):.3f}")
        2.400
    """

    peak: ClassVar[float] = 1.0
    curve: ClassVar[tuple[float, ...]] = (1.0,)


class Elliptic(Seed):
    m: Array

    def __init__(self, m: ArrayLike) -> None:
        self.m = elliptic_parameter(m)

    @property
    @abc.abstractmethod
    def period(self) -> jax.Array:
        """The period of u."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({brief(self.m)})"


@public
class Dnoidal(Elliptic):
    """The periodic background dn(t, m). Each eigenvalue adds a breather.

    Args:
        m: The elliptic parameter k², in [0, 1).

    Example:
        >>> print(f"{nl.Dnoidal(0.5).period:.4f}")
        3.7081
    """

    peak: ClassVar[float] = 1.0

    @property
    def curve(self) -> tuple[Real, ...]:
        return 1 - self.m / 2, self.m**2 / 16

    @property
    def period(self) -> jax.Array:
        """2K(m)."""
        return 2 * ellipk(self.m)

    def profile(self, tau: jax.Array) -> tuple[jax.Array, jax.Array]:
        sn, cn, dn = ellipj(tau, self.m)
        return dn, -self.m * sn * cn


@public
class Cnoidal(Elliptic):
    """The periodic background √m·cn(t, m), which changes sign.

    Args:
        m: The elliptic parameter k², in [0, 1).

    Example:
        >>> print(f"{nl.Cnoidal(0.5).period:.4f}")
        7.4163
    """

    @property
    def peak(self) -> Real:
        return namespace(self.m).sqrt(self.m)

    @property
    def curve(self) -> tuple[Real, ...]:
        return self.m - 0.5, 1 / 16

    @property
    def period(self) -> jax.Array:
        """4K(m)."""
        return 4 * ellipk(self.m)

    def profile(self, tau: jax.Array) -> tuple[jax.Array, jax.Array]:
        sn, cn, dn = ellipj(tau, self.m)
        return self.peak * cn, -self.peak * sn * dn


ZERO = Zero()

_BY_INITIAL = {"z": "Zero()", "0": "Zero()", "d": "Dnoidal(m)", "c": "Cnoidal(m)"}
_BY_INITIAL |= dict.fromkeys("pe", "PlaneWave()")


def known_seed(seed: Any) -> Seed:
    if isinstance(seed, Seed):
        return seed
    name = seed if isinstance(seed, str) else getattr(seed, "__name__", "")
    guess = _BY_INITIAL.get(name[:1].lower())
    raise TypeError(
        f"seed must be Zero(), PlaneWave(), Dnoidal(m) or Cnoidal(m), got {show(seed)}"
        + (f"; write seed=jaxnlse.{guess}" if guess else "")
    )
