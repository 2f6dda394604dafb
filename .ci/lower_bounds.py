"""Prints what users install, pinned to the lower bounds in pyproject.toml."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text())["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["digits"] + extras["xarray"]:
    print(requirement.replace(">=", "=="))
