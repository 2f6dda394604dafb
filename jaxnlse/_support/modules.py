"""A base for the Equinox modules whose methods a plain call uses by the hundred."""

import equinox as eqx


class QuickModule(eqx.Module):
    """Its bound methods are Python's own, and so are no pytrees.

    Equinox would build a module for each call of a method, which doubles the time of a short run.
    """

    __getattribute__ = object.__getattribute__
