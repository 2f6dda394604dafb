"""Runs the examples named, or all, and keeps what each draws and prints for the gallery."""

import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from PIL import Image

EXAMPLES, KEPT = Path(__file__).parents[2] / "examples", Path(__file__).with_name("examples")


def run(name):
    with tempfile.TemporaryDirectory() as scratch:
        command = sys.executable, EXAMPLES / f"{name}.py"
        printed = subprocess.check_output(command, cwd=scratch, text=True)
        (picture,) = Path(scratch).glob("*.png")
        Image.open(picture).convert("RGB").save(KEPT / f"{name}.webp", quality=85)
    (KEPT / f"{name}.txt").write_text(printed)
    print(name, flush=True)


KEPT.mkdir(exist_ok=True)
with ThreadPoolExecutor(2) as pool:
    list(pool.map(run, sys.argv[1:] or sorted(path.stem for path in EXAMPLES.glob("*.py"))))
