"""Runs the blocks of code in a JSON list on the standard input, and saves their output."""

import contextlib
import io
import json
import runpy
import sys
import warnings
from pathlib import Path

import jax
import matplotlib.pyplot as plt

runpy.run_path(str(Path(__file__).parents[2] / "tests" / "quick_compiling.py"))["compile_quickly"]()
jax.config.update("jax_num_cpu_devices", 2)  # for the pages that share work among devices
plt.switch_backend("Agg")
warnings.simplefilter("error")

names: dict[str, object] = {}
for number, block in enumerate(json.load(sys.stdin), 1):
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(compile(block, f"block {number}", "exec"), names)
    if printed.getvalue():
        Path(sys.argv[1], f"{number}-0.txt").write_text(printed.getvalue())
    for figure in plt.get_fignums():
        plt.figure(figure).savefig(Path(sys.argv[1], f"{number}-{figure}.png"), dpi=90)
    plt.close("all")
