"""Prints what users install, pinned to the lower bounds in pyproject.toml, and the tests' tools."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["digits"] + extras["xarray"]:
    print(requirement.replace(">=", "=="))
print(*(tool for tool in extras["test"] if not tool.startswith(project["name"])), sep="\n")
