import pytest
from helpers import ROOT, code_blocks, quick_only

PAGES = [
    page for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))) if code_blocks(page)
]


@pytest.mark.parametrize("page", quick_only(PAGES, ROOT / "README.md"), ids=lambda page: page.name)
def test_the_code_of_a_page_runs_without_warnings(page, tmp_path, monkeypatch):
    """The pages make their own assertions. The cluster script runs in test_ensemble.py."""
    monkeypatch.chdir(tmp_path)
    exec(compile("\n".join(code_blocks(page)), page, "exec"), {})
