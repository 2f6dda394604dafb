"""An MkDocs hook that gives each example a page, and shows the gallery's lists as pictures."""

import ast
import html
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[2]
SCRIPTS = {path.stem: path for path in sorted(ROOT.glob("examples/*.py"))}
KEPT = ROOT / "docs" / "images" / "examples"
ENTRY = re.compile(r"^- \[(.+)\]\(\.\./examples/(\w+)\.py\)$", re.MULTILINE)
# The manual links to the scripts themselves, so that it can also be read in the repository.
LINK = re.compile(r"\(\.\./(examples/\w+)\.py\)")

# A block with a title is not run by pictures.py.
PAGE = """# {title}

{summary}

![What the script draws](../images/examples/{name}.webp)

```text title="What it prints"
{printed}```

```python title="examples/{name}.py"
{code}```

[Back to the gallery](../gallery.md)
"""
CARD = """<figure markdown="span">
[![{title}](images/examples/{name}.webp)](examples/{name}.md)
<figcaption markdown="span">[{title}](examples/{name}.md)</figcaption>
</figure>"""


def on_files(files: Files, config: MkDocsConfig) -> None:
    titles = {
        name: title for title, name in ENTRY.findall(files.src_uris["gallery.md"].content_string)
    }
    for name, script in SCRIPTS.items():
        if name not in titles or not (KEPT / f"{name}.txt").exists():
            raise PluginError(f"list {name} in gallery.md, and run `make gallery EXAMPLES={name}`")
        code, printed = script.read_text(), (KEPT / f"{name}.txt").read_text()
        summary = html.escape(ast.get_docstring(ast.parse(code)), quote=False)
        text = PAGE.format(
            title=titles[name], name=name, summary=summary, printed=printed, code=code
        )
        unlisted = InclusionLevel.NOT_IN_NAV
        files.append(
            File.generated(config, f"examples/{name}.md", content=text, inclusion=unlisted)
        )


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    if page.file.src_uri == "gallery.md":
        return ENTRY.sub(lambda entry: CARD.format(title=entry[1], name=entry[2]), markdown)
    return LINK.sub(r"(\1.md)", markdown)
