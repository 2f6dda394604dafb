"""Dependencies that only some functions need."""

import importlib
from types import ModuleType


def optional_module(name: str, purpose: str, *, package: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise ImportError(
            f"{purpose} needs {package}, from the optional extra jaxnlse[{extra}]; "
            f"run `pip install {package}`"
        ) from error
