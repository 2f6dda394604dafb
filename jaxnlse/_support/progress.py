"""A progress bar for the terminal and the notebook."""

import warnings
from typing import Any

from tqdm import TqdmWarning


def progress_bar(total: int, unit: str, shown: bool = True) -> Any:
    """A context manager with `update(count)`."""
    with warnings.catch_warnings():
        # A notebook without widgets gets the text bar, which needs no apology.
        warnings.simplefilter("ignore", TqdmWarning)
        from tqdm.auto import tqdm
    return tqdm(total=total, unit=f" {unit}", unit_scale=total >= 10**4, disable=not shown)
