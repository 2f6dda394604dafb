"""What a picture shows of a field, and in whose units."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from .._results.solution import Solution, components_in
from .._support.checks import flag, one_of, positive_scalar, show
from ._canvas import COLOURS, bin_centres, by_slabs, decibel_label, floor_of, highest
from ._planes import Picture, as_text, framed, picture_of

Quantity = Literal["modulus", "power", "dB", "phase", "chirp"]
Labels = Sequence[str | None]
Scales = Sequence[float]

_LABELS = {
    "power": r"$|\psi|^2$",
    "phase": r"$\arg\psi$",
    "chirp": r"$-\partial_t\arg\psi$",
}
_COLOURS = {"dB": "magma", "phase": "twilight", "chirp": "coolwarm"}
# The chirp soars near a zero of the field, so this share of it sets the colours.
_MOST_OF_THE_CHIRP = 0.98


@dataclasses.dataclass
class View:
    """The arguments that `heatmap` and its relatives share."""

    quantity: str
    labels: Labels
    scales: Scales
    normalize_rows: bool = False
    range_db: float = 40

    def __post_init__(self) -> None:
        one_of(self.quantity, "quantity", get_args(Quantity))
        flag(self.normalize_rows, "normalize_rows")
        self._floor = floor_of(self.range_db)
        self.labels = _three(self.labels, "labels", None, '("time (ps)", "distance (m)")')
        if not all(label is None or isinstance(label, str) for label in self.labels):
            raise TypeError(f"each of labels must be a string or None, got {show(self.labels)}")
        scales = _three(self.scales, "scales", 1, "(0.1, 25)")
        self.scales = [float(positive_scalar(scale, "each of scales")) for scale in scales]

    def picture(self, solution: Solution, row: int | None, shape: tuple[int, int]) -> Picture:
        return self.pictures(solution, [row], shape)[0]

    def pictures(self, solution: Solution, rows: Any, shape: tuple[int, int]) -> list[Picture]:
        """Of those rows of a plane, on one scale. A line has a single one, for the row None."""
        if self.quantity in ("phase", "chirp"):
            found = [self._angles(solution, row, shape) for row in rows]
        else:
            found = [picture_of(solution, row, shape) for row in rows]
            peak = max(highest(picture.values) for picture in found) if self.quantity == "dB" else 1
            found = [self.sized(picture, peak, len(solution.box.names) == 3) for picture in found]
        return [self.in_own_units(picture) for picture in found]

    def in_own_units(self, picture: Picture) -> Picture:
        across, upward, factor = self.scales
        if self.quantity == "chirp":
            factor /= across
        a, b, c = (
            usual if given is None else as_text(given)
            for given, usual in zip(self.labels, picture.labels, strict=True)
        )
        places = across * np.asarray(picture.across), upward * np.asarray(picture.upward)
        return Picture(factor * picture.values, *places, (a, b, c), picture.title)

    def limits(self, pictures: list[Picture]) -> tuple[float, float]:
        factor = self.scales[2]
        if self.quantity == "dB":
            return -factor * self.range_db, 0
        if self.quantity == "phase":
            return -factor * np.pi, factor * np.pi
        values = np.stack([picture.values for picture in pictures])
        if self.quantity == "chirp":
            reach = np.quantile(np.append(abs(values[np.isfinite(values)]), 0), _MOST_OF_THE_CHIRP)
            return -reach or -1, reach or 1
        return 0, highest(values)

    def colours(self, pictures: list[Picture], options: dict[str, Any]) -> dict[str, Any]:
        """Matplotlib's keywords, with the user's `options`. A lone size spans what it reaches."""
        defaults: dict[str, Any] = {"cmap": _COLOURS.get(self.quantity, COLOURS)}
        if "norm" not in options and (self.quantity in _COLOURS or len(pictures) > 1):
            defaults["vmin"], defaults["vmax"] = self.limits(pictures)
        return defaults | options

    def sized(self, picture: Picture, peak: float = 1, is_a_density: bool = False) -> Picture:
        """From a picture of the modulus, or of a density."""
        values, label = picture.values, picture.labels[2]
        if self.normalize_rows:
            values, peak = values / highest(values, None if picture.title else 1), 1
        exponent = 1 if is_a_density else 2
        if self.quantity == "dB":
            values = 10 * np.log10(np.maximum((values / peak) ** exponent, self._floor))
            label = decibel_label(self.normalize_rows)
        else:
            if self.quantity == "power" and not is_a_density:
                values, label = values**2, _LABELS["power"]
            label += ", over each row's peak" * self.normalize_rows
        return picture._replace(values=values, labels=(*picture.labels[:2], label))

    def _angles(self, solution: Solution, row: int | None, shape: tuple[int, int]) -> Picture:
        """They are sampled, as neither their peaks nor their means would tell anything."""
        _require_angles(solution, self.quantity)
        picture = framed(solution, row, _LABELS[self.quantity])
        psi = picture.values.T if picture.title else picture.values
        rows, columns = (
            bin_centres(np.arange(count), most).astype(int)
            for count, most in zip(psi.shape, shape, strict=True)
        )
        peak = highest(abs(psi)) if picture.title else None

        def measured(field: np.ndarray) -> np.ndarray:
            angles, sizes = np.angle(field), abs(field)
            if self.quantity == "chirp":
                angles = -np.gradient(np.unwrap(angles), float(solution.box.dt), axis=1)
            is_lit = sizes > np.sqrt(self._floor) * (peak or highest(sizes, 1))
            return np.where(is_lit, angles, np.nan)[:, columns]

        return picture._replace(values=by_slabs(measured, psi[rows]))


def _three(given: Any, name: str, default: Any, example: str) -> list[Any]:
    if not isinstance(given, list | tuple | np.ndarray) or len(given) > 3:
        raise TypeError(
            f"{name} must be a list of up to three: across, upward, and for the values. Got "
            f"{show(given)}; write it like {example}"
        )
    return [*given, default, default, default][:3]


def _require_angles(solution: Solution, quantity: str) -> None:
    if components_in(solution):
        raise ValueError(f"each component has its own {quantity}; pass solution.component(j)")
    axes, most = len(solution.box.names), 1 if quantity == "chirp" else 2
    if axes > most:
        raise ValueError(
            f"the {quantity} cannot be shown in a box of {axes} axes, as it takes at most {most}; "
            "wrap a slice of the field as Solution(psi, box)"
        )
