"""Fails if a file of the package lies, or imports, where docs/architecture.md says it must not."""

import re
import sys
from pathlib import Path

PACKAGE = Path("jaxnlse")
INTERNALS = re.compile(
    r"\bjax\.(_src|core|extend|interpreters)\b|from jax import .*\b(core|extend|interpreters)\b"
)
FFT = re.compile(r"(np|xp|\))\.fft\b")
MAY_TRANSFORM = {"_space", "_native", "_scattering"}
SUFFIXES, MOST_FILES = (".py", ".h", ".cc"), 22


def faults(path: Path) -> list[str]:
    folders = path.relative_to(PACKAGE).parts[:-1]
    text = path.read_text(encoding="utf-8")
    beside = [other for other in path.parent.iterdir() if other.suffix in SUFFIXES]
    rules = {
        f"is one of more than {MOST_FILES} in its folder": len(beside) > MOST_FILES,
        "lies more than two folders below the package": len(folders) > 2,
        "is C++ outside _native": path.suffix != ".py" and folders[:1] != ("_native",),
        "uses JAX's internals outside _tracing": folders[:1] != ("_tracing",)
        and INTERNALS.search(text),
        "calls an FFT outside _space": not {*folders[:1]} & MAY_TRANSFORM and FFT.search(text),
    }
    return [f"{path} {rule}" for rule, broken in rules.items() if broken]


sources = (path for path in PACKAGE.rglob("*") if path.suffix in SUFFIXES)
sys.exit("\n".join(fault for path in sorted(sources) for fault in faults(path)) or None)
