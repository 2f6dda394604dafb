"""Runs the README's examples as a new user would: on the installed package, with no set-up."""

import re
import sys
import warnings
from pathlib import Path

readme = (Path(__file__).parent.parent / "README.md").read_text(encoding="utf-8")
blocks = re.findall(r"^```python\n(.*?)^```", readme, re.DOTALL | re.MULTILINE)
warnings.filterwarnings("error", category=UserWarning)
warnings.filterwarnings("error", category=RuntimeWarning)  # as that the kernel is missing
exec(compile("\n".join(blocks), "README.md", "exec"), {})

assert "site-packages" in sys.modules["jaxnlse"].__file__
assert sys.modules["matplotlib.pyplot"].get_fignums()
print(f"The README's {len(blocks)} examples run on Python {sys.version.split()[0]}.")
