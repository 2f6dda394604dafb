"""A state's rates and modes, as a result."""

import os
from typing import Any

import equinox as eqx
import numpy as np

from ..._results.files import File
from ..._space.box import axes_of
from ..._support.public import public
from ..state import State, state_in
from ..storage import NUMBERS, write

KIND = "stability"
_ARRAYS = {"rates": "c", "u": "c", "v": "c", "complete": "b"}


@public
class Stability(eqx.Module):
    """What `stability` returns. A small mode adds this to the state, before both turn as e^{−iμx}:

        u·exp(rate·x) + conj(v·exp(rate·x))

    Attributes:
        state: Whose rates they are.
        rates: Complex, shape (count,). The largest real parts come first, and then the slowest. A
            real part that may be an error is given as 0, as is each symmetry's.
        u: The first of Bogoliubov's amplitudes, shape (count, ...), each like the state's field.
            Where the equation keeps its energy, modes that oscillate are orthonormal:
            ∫|u|² − |v|² is ±1, summed over any components. The others are scaled as `modes` are.
        v: The second.
        energies: The signed frequencies, shape (count,): each is −rate.imag times that norm, and so
            the same for two conjugate rates. One below 0 shows that the state is no minimum. A
            mode that grows, decays or stands still has 0. If the equation has a loss, or does not
            keep its energy for another reason, this is None.
        complete: Whether the search converged, and had room for all that it had to follow.
        winding: On a radial axis, the l for which u goes with e^{ilφ} and conj(v) with e^{−ilφ},
            beside the state's own factor. On a spherical one it is the harmonic's degree.

    Example:
        >>> box = nl.Box((0, 1), 16, nt=64)
        >>> trap = nl.Generalized(nonlinearity=-10, potential=lambda t: t**2 / 2)
        >>> found = nl.stability(nl.ground_state(trap, box, particles=1), count=4)
        >>> print(found.stable, found.modes.shape, f"{found.rates[2].imag:.6f}")
        True (4, 64) 1.000000
        >>> norms = (abs(found.u) ** 2 - abs(found.v) ** 2).sum(axis=1) * box.dt
        >>> print(norms[2:].round(6), found.energies.round(6))
        [-1.  1.] [0. 0. 1. 1.]
    """

    state: State
    rates: np.ndarray
    u: np.ndarray
    v: np.ndarray
    energies: np.ndarray | None
    complete: np.bool_
    winding: int = eqx.field(static=True, default=0)

    @property
    def modes(self) -> np.ndarray:
        """Each one at x = 0, with a largest value of 1, ready to be added to `state.psi`."""
        modes = self.u + self.v.conj()
        return modes / abs(modes).max(axis=tuple(range(1, modes.ndim)), keepdims=True)

    @property
    def stable(self) -> bool:
        """Whether no rate has a positive real part."""
        return bool(self.rates.real.max() <= 0)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write an .npz file for `load`, under exactly this name. A failure keeps the old file."""
        arrays = {name: getattr(self, name) for name in _ARRAYS} | self._any_energies()
        arrays |= self._any_winding()
        write(path, KIND, self.state, self.state.equation, NUMBERS, arrays)

    def to_xarray(self) -> Any:
        """The state's `xarray.Dataset`, with these along `mode`. It needs the extra `xarray`."""
        dataset = self.state.to_xarray()
        for name in ("modes", "u", "v"):
            dataset[name] = ("mode", *dataset.psi.dims), getattr(self, name)
        for name, values in {"rates": self.rates, **self._any_energies()}.items():
            dataset[name] = "mode", values
        return dataset.assign(stable=self.stable, complete=self.complete, **self._any_winding())

    def _any_energies(self) -> dict[str, np.ndarray]:
        return {} if self.energies is None else {"energies": self.energies}

    def _any_winding(self) -> dict[str, np.ndarray]:
        is_round = any(axis.dimensions > 1 for axis in axes_of(self.state.box))
        return {"mode_winding": np.array(self.winding)} if is_round else {}

    def __repr__(self) -> str:
        first = ", ".join(f"{rate.real:.6g}{rate.imag:+.6g}j" for rate in self.rates[:3])
        rest = ", ..." * (len(self.rates) > 3) + "]"
        rest += f", winding={self.winding}" * bool(self._any_winding())
        return f"Stability(stable={self.stable}, rates=[{first}{rest})"


def stability_in(file: File) -> Stability:
    state = state_in(file)
    rates, u, v, complete = (file.array(*entry) for entry in _ARRAYS.items())
    if not (rates.ndim == 1 and u.shape == v.shape == (*rates.shape, *state.psi.shape)):
        raise ValueError("its modes do not fit its field")
    energies = file.array("energies", "f") if "energies" in file else None
    if energies is not None and energies.shape != rates.shape:
        raise ValueError("its energies do not fit its rates")
    winding = file.array("mode_winding", "i").item() if "mode_winding" in file else 0
    return Stability(state, rates, u, v, energies, np.bool_(complete.item()), winding)
