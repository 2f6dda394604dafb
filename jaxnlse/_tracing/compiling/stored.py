"""Compiled programs on disk."""

import contextlib
import pickle
import threading
from pathlib import Path
from typing import Any

import jax
from jax.experimental.serialize_executable import deserialize_and_load, serialize

from . import folder
from .naming import name_of

# Earlier releases print errors as they load a program, and on macOS can crash.
_CAN_LOAD = jax.__version_info__ >= (0, 10, 2)

_latest = threading.local()


def _note(event: str, **_: Any) -> None:
    if event == "/jax/compilation_cache/cache_hits":
        _latest.was_loaded = True


jax.monitoring.register_event_listener(_note)


def entry_for(*description: Any) -> Path | None:
    """Where the program that the description settles is kept, if it can be."""
    place = folder.private_folder() if _CAN_LOAD else None
    name = place and name_of(*description)
    return place / f"{name}.program" if place and name else None


def load(entry: Path | None) -> tuple[Any, bytes | None] | None:
    """The executable, and the note that was stored with it."""
    if entry and (contents := folder.read(entry)):
        with contextlib.suppress(Exception):  # whatever XLA refuses is compiled anew
            (code, takes, gives), note = pickle.loads(contents)
            devices = jax.local_devices()[:1]
            return deserialize_and_load(code, takes, gives, "cpu", devices), note
    return None


def compile_and_store(
    lowered: Any, options: dict[str, Any], entry: Path | None, note: bytes | None
) -> Any:
    _latest.was_loaded = False
    executable = lowered.compile(options)
    # One that came from JAX's own cache would be written without its code, and fail when it ran.
    if entry and not _latest.was_loaded and _is_for_the_first_device(executable):
        with contextlib.suppress(Exception):  # not every program has a form on disk
            folder.write(entry, pickle.dumps((serialize(executable), note)))
    return executable


def _is_for_the_first_device(executable: Any) -> bool:
    """`load` puts it there, and XLA would end the process if it had been compiled for several."""
    shardings = jax.tree.leaves((executable.input_shardings, executable.output_shardings))
    return all(sharding.device_set == {jax.local_devices()[0]} for sharding in shardings)
