"""Opening a saved result of either kind."""

import os
from pathlib import Path
from typing import Any

from ._results.archive import opened
from ._results.files import description_in
from ._results.solution import solution_in
from .optics._propagation import KIND, propagation_in


def load(path: str | os.PathLike[str]) -> Any:
    """The `Solution` or `optics.Propagation` that `save` wrote, in any version so far."""
    with opened(Path(path)) as archive:
        description = description_in(archive, Path(path))
        read = propagation_in if description.get("kind") == KIND else solution_in
        return read(archive, description, Path(path))
