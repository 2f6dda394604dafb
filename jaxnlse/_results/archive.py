"""Named arrays in an .npz file: written all or nothing, and read without trusting the file."""

import contextlib
import math
import os
import secrets
import shutil
import tokenize
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy

from .._support.memory import require_memory

_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    tokenize.TokenError,
    EOFError,
    KeyError,
    IndexError,
    OSError,
    OverflowError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
)


class Refused(ValueError):
    """A file that is sound, but cannot be opened here."""


def write_arrays(path: Path, arrays: Mapping[str, Any]) -> None:
    path = Path(os.path.realpath(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(f"cannot save {path}: its folder does not exist; create it first")
    # Before NumPy 2.2, savez would store its allow_pickle as one more array.
    if pickled := [name for name, array in arrays.items() if np.asarray(array).dtype.hasobject]:
        raise ValueError(f"cannot save {path}: {pickled[0]} holds objects, and must hold numbers")
    draft = path.with_name(f".jaxnlse-{secrets.token_hex(8)}.tmp")
    try:
        with open(draft, "xb") as file:
            np.savez(file, **arrays)
            file.flush()
            os.fsync(file.fileno())
        if path.is_file():
            shutil.copymode(path, draft)
        os.replace(draft, path)
    finally:
        draft.unlink(missing_ok=True)


@contextlib.contextmanager
def opened(path: Path) -> Iterator[zipfile.ZipFile]:
    """Whatever goes wrong with the contents inside the block becomes one clear error."""
    with open(path, "rb") as file:
        try:
            with zipfile.ZipFile(file) as archive:
                _require_room(sum(member.file_size for member in archive.infolist()), path)
                yield archive
        except Refused:
            raise
        except _DAMAGE as error:
            raise ValueError(
                f"{path} is not a jaxnlse solution, or is truncated or damaged ({error}); "
                "load opens only what a result's save wrote"
            ) from error


def read_array(archive: zipfile.ZipFile, name: str, kinds: str) -> np.ndarray:
    """An array whose dtype is one of these kinds. Its header is checked before any allocation."""
    member = archive.getinfo(f"{name}.npy")
    with archive.open(member) as file:
        first_version = npy.read_magic(file) == (1, 0)
        header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
        shape, _, dtype = header(file)
        if dtype.kind not in kinds:
            raise ValueError(f"{name} is of type {dtype}")
        if math.prod(shape) * dtype.itemsize != member.file_size - file.tell():
            raise ValueError(f"{name} does not hold the shape {shape} that it claims")
        file.seek(0)
        return npy.read_array(file, allow_pickle=False)


def _require_room(size: int, path: Path) -> None:
    try:
        require_memory(size, f"unpacked, {path}", "open it on a larger machine")
    except ValueError as error:
        raise Refused(str(error)) from None
