"""Prints requirements from pyproject.toml, for an environment that imports the checkout.

`plain` are those of a plain install. `newest` adds the users' extras and the tests' tools, and
`lowest` is the same with what users install pinned to its lower bounds.
"""

import sys
import tomllib
from pathlib import Path

(kind,) = sys.argv[1:]
project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras, wanted = project["optional-dependencies"], project["dependencies"]
if kind != "plain":
    wanted += extras["digits"] + extras["xarray"]
    wanted = [own.replace(">=", "==") if kind == "lowest" else own for own in wanted]
    wanted += [tool for tool in extras["test"] if not tool.startswith(project["name"])]
print(*wanted, sep="\n")
