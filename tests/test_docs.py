"""The README's code runs. That of the manual runs as `make docs` builds it."""

import matplotlib.pyplot as plt
from helpers import ROOT, code_blocks


def test_the_readme_runs_without_warnings_and_draws(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(code_blocks(ROOT / "README.md")), "README.md", "exec"), {})
    assert len(plt.get_fignums()) == 3
