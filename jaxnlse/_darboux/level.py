"""One level of the transformation, for numbers of any kind: split, series or arbitrary precision.

With Π the projector on the level's vector, S = λΠ + λ*(1 − Π) = [[a, −b*], [b, a*]]. The level
adds −2b to the field, and multiplies the vector of every other eigenvalue μ by μ − S.
"""

from typing import Any, NamedTuple


class Level(NamedTuple):
    a: Any
    b: Any


def level_of(eigenvalue: Any, r: Any, s: Any) -> Level:
    upper, lower = (r * r.conjugate()).real, (s * s.conjugate()).real
    scale = 1 / (upper + lower)
    a = (eigenvalue * upper + eigenvalue.conjugate() * lower) * scale
    return Level(a, s * r.conjugate() * (eigenvalue - eigenvalue.conjugate()) * scale)


def dressed(
    level: Level, eigenvalue: Any, r: Any, s: Any, crossing: tuple[Any, Any] | None = None
) -> tuple[Any, Any]:
    """`crossing` is r and s as each is seen from the other, if they are on different scales."""
    r_across, s_across = crossing or (r, s)
    return (
        r * (eigenvalue - level.a) + s_across * level.b.conjugate(),
        s * (eigenvalue - level.a.conjugate()) - r_across * level.b,
    )


def level_slope(level: Level, psi: Any) -> Level:
    """The derivative in t, by the Lax system, where `psi` is the field below this level."""
    a, b = level
    mixed = psi.conjugate() * b
    return Level(
        (mixed + mixed.conjugate() - b * b.conjugate() * 2) * 1j,
        (psi * (a - a.conjugate()) - a * b * 2) * 1j,
    )
