"""The named schemes with weights that are good to more than 32 digits."""

import decimal
import functools
from fractions import Fraction
from typing import Any

from . import coefficients, refined
from .catalogue import SCHEMES
from .recipes import Recipe, recipes
from .scheme import Branch, Scheme


def precise_recipe(scheme: Scheme) -> Recipe:
    """That scheme, with `Fraction`s for its weights."""
    for name, known in SCHEMES.items():
        if (known.branches, known.first) == (scheme.branches, scheme.first):
            return _precise_recipes()[name]
    raise ValueError(
        f"digits= needs weights that are good to 32 digits, and those of the scheme "
        f"{scheme.name!r} have 16; these serve: {', '.join(SCHEMES)}"
    )


@functools.cache
def _precise_recipes() -> dict[str, Recipe]:
    compositions = {
        name: (order, _like(weights, refined.COMPOSITIONS[name]))
        for name, (order, weights) in coefficients.COMPOSITIONS.items()
    }
    splittings = {
        name: (order, first, *map(_like, flows, refined.NYSTROM_SPLITTINGS[name]))
        for name, (order, first, *flows) in coefficients.NYSTROM_SPLITTINGS.items()
    }
    with decimal.localcontext(decimal.Context(prec=50)):
        made = list(recipes(decimal.Decimal, compositions, splittings))
    return {
        recipe.name: recipe._replace(branches=tuple(map(_exact, recipe.branches)))
        for recipe in made
    }


def _like(rounded: Any, half: str) -> list[decimal.Decimal]:
    return coefficients.mirrored(len(rounded), list(map(decimal.Decimal, half.split())))


def _exact(branch: Any) -> Branch:
    weight, outer, inner = branch
    exact: Any = Fraction
    return Branch(exact(weight), tuple(map(exact, outer)), tuple(map(exact, inner)))
