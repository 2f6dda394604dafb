"""A progress bar for the terminal and the notebook."""

import warnings
from typing import Any

import tqdm


def progress_bar(total: int | None, unit: str, shown: bool = True) -> Any:
    """A context manager with `update(count)`."""
    if not shown:
        return tqdm.tqdm(total=total, disable=True)
    with warnings.catch_warnings():
        # A notebook without widgets gets the text bar, which needs no apology.
        warnings.simplefilter("ignore", tqdm.TqdmWarning)
        from tqdm.auto import tqdm as bar
    return bar(total=total, unit=f" {unit}", unit_scale=(total or 0) >= 10**4)
