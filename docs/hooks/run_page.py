"""Runs the blocks of code in a JSON list on the standard input, and saves their figures."""

import json
import os
import sys
import warnings
from pathlib import Path

import jax
import matplotlib.pyplot as plt

# Nearly all the time goes to compiling, which is faster with these. An unknown flag is fatal.
if jax.__version_info__ < (0, 11):
    os.environ.setdefault(
        "XLA_FLAGS", "--xla_cpu_use_fusion_emitters=false --xla_backend_optimization_level=0"
    )
jax.config.update("jax_num_cpu_devices", 2)  # for the pages that share work among devices
plt.switch_backend("Agg")
warnings.simplefilter("error")

names: dict[str, object] = {}
for number, block in enumerate(json.load(sys.stdin), 1):
    exec(compile(block, f"block {number}", "exec"), names)
    for figure in plt.get_fignums():
        plt.figure(figure).savefig(Path(sys.argv[1], f"{number}-{figure}.png"), dpi=90)
    plt.close("all")
