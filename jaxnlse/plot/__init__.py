"""Pictures of results. Matplotlib is imported on first use.

Each function takes a keyword `ax`, passes other keywords on to Matplotlib, never calls `show`,
and returns its axes.
"""

from ._fields import heatmap

__all__ = ["heatmap"]
