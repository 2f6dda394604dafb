"""A progress bar for the terminal and the notebook, and waiting in a way that Ctrl-C can end."""

import concurrent.futures
import threading
import warnings
from collections.abc import Callable
from typing import Any, TypeVar

import jax
from tqdm import TqdmWarning

_T = TypeVar("_T")


def progress_bar(total: int, unit: str, shown: bool = True) -> Any:
    """A context manager with `update(count)`."""
    with warnings.catch_warnings():
        # A notebook without widgets gets the text bar, which needs no apology.
        warnings.simplefilter("ignore", TqdmWarning)
        from tqdm.auto import tqdm
    return tqdm(total=total, unit=f" {unit}", unit_scale=total >= 10**4, disable=not shown)


def awaited(function: Callable[..., _T], *arguments: Any, interruptible: bool) -> _T:
    """The finished result. XLA cannot be stopped, so an interrupted call ends in the background."""
    if not interruptible:
        return jax.block_until_ready(function(*arguments))
    outcome: concurrent.futures.Future[_T] = concurrent.futures.Future()
    double = jax.config.read("jax_enable_x64")  # it may have been set for this thread alone

    def work() -> None:
        try:
            with jax.enable_x64(double):
                outcome.set_result(jax.block_until_ready(function(*arguments)))
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=work, daemon=True).start()
    while not concurrent.futures.wait([outcome], timeout=0.2).done:
        pass
    return outcome.result()
