"""A private folder of entries. Whatever goes wrong with it costs only time, and prints nothing."""

import contextlib
import hashlib
import os
import tempfile
import zlib
from pathlib import Path

MOST_BYTES = 2**28

_OFF = ("0", "off", "false", "no")
_SEAL = hashlib.sha256().digest_size
# Listing a full folder is slow, so a process does it only once in so many of the bytes it writes.
_SHARE_BETWEEN_TRIMS = 1 / 16
_written: dict[Path, int] = {}


def private_folder() -> Path | None:
    """None if the user wants no cache, or if anyone else could read it or put a program there."""
    if os.environ.get("JAXNLSE_CACHE", "").strip().lower() in _OFF:
        return None
    import platformdirs

    with contextlib.suppress(OSError, RuntimeError):  # the second is for a user with no home
        folder = platformdirs.user_cache_path("jaxnlse", appauthor=False)
        folder.mkdir(0o700, parents=True, exist_ok=True)
        if _is_the_users(found := folder.stat()):
            if found.st_mode & 0o077:
                folder.chmod(0o700)
            return folder
    return None


def _is_the_users(found: os.stat_result) -> bool:
    """Windows has no owners of this kind, and keeps each user's cache folder private by itself."""
    return os.name == "nt" or found.st_uid == os.geteuid()


def read(entry: Path) -> bytes | None:
    with contextlib.suppress(OSError), entry.open("rb") as file:
        seal, packed = file.read(_SEAL), file.read(MOST_BYTES)
        if _is_the_users(os.fstat(file.fileno())) and seal == _seal(entry, packed):
            with contextlib.suppress(OSError):
                os.utime(entry)  # so that it is among the last to be trimmed
            return zlib.decompress(packed)
    return None


def write(entry: Path, contents: bytes) -> None:
    """A reader finds all of it or none. What a killed writer leaves is trimmed like an entry."""
    if len(contents) > MOST_BYTES * _SHARE_BETWEEN_TRIMS:
        return
    packed = zlib.compress(contents, 1)
    with contextlib.suppress(OSError):
        _make_room(entry.parent, _SEAL + len(packed))
        handle, draft = tempfile.mkstemp(".program", dir=entry.parent)
        try:
            with open(handle, "wb") as file:
                file.write(_seal(entry, packed) + packed)
            os.replace(draft, entry)
        finally:
            Path(draft).unlink(missing_ok=True)


def _seal(entry: Path, packed: bytes) -> bytes:
    """It covers the name too, so that a whole entry in another's place counts as damaged."""
    return hashlib.sha256(entry.name.encode() + packed).digest()


def _make_room(folder: Path, size: int) -> None:
    spare = int(MOST_BYTES * _SHARE_BETWEEN_TRIMS)
    _written[folder] = _written.get(folder, spare) + size
    if _written[folder] <= spare:
        return
    _written[folder], entries = size, []
    for entry in folder.glob("*.program"):
        with contextlib.suppress(OSError):  # another process is trimming too
            found = entry.stat()
            entries.append((found.st_mtime, found.st_size, entry))
    kept = 0
    for _, entry_size, entry in sorted(entries, reverse=True):
        if (kept := kept + entry_size) > MOST_BYTES - spare:
            with contextlib.suppress(OSError):
                entry.unlink()
