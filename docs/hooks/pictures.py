"""An MkDocs hook that runs each page's code, and shows below a block what that prints and draws.

A page fails the build if its code raises or warns. It runs again once it or the package changes.
"""

import hashlib
import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page
from mkdocs.utils import get_relative_url

ROOT = Path(__file__).parents[2]
CACHE = ROOT / "build" / "pictures"
BLOCK = re.compile(r"^```python\n(.*?)^```\n", re.DOTALL | re.MULTILINE)


def on_files(files: Files, config: MkDocsConfig) -> None:
    sources = sorted([*ROOT.glob("jaxnlse/**/*.py"), *ROOT.glob("jaxnlse/**/*.so")])
    package = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    pages = files.documentation_pages()
    with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
        pictures = list(pool.map(lambda page: drawn(page, package), pages))
    for page, own in zip(pages, pictures, strict=True):
        for picture in own:
            name = folder_of(page) + picture.name
            files.append(File.generated(config, name, abs_src_path=str(picture)))


def on_page_markdown(markdown: str, page: Page, files: Files, **_: object) -> str:
    numbers = itertools.count(1)

    def shown(name: str) -> str:
        if name.endswith(".txt"):
            return f'\n```text title="What it prints"\n{files.src_uris[name].content_string}```\n'
        return f"\n![What the code above draws]({get_relative_url(name, page.file.src_uri)})\n"

    def illustrated(block: re.Match[str]) -> str:
        start = f"{folder_of(page.file)}{next(numbers)}-"
        names = sorted(name for name in files.src_uris if name.startswith(start))
        return block[0] + "".join(map(shown, names))

    return BLOCK.sub(illustrated, markdown)


def folder_of(page: File) -> str:
    return f"pictures/{page.src_uri.removesuffix('.md')}/"


def drawn(page: File, package: str) -> list[Path]:
    if not (blocks := BLOCK.findall(page.content_string)):
        return []
    code = json.dumps(blocks)
    folder = CACHE / hashlib.sha256((package + code).encode()).hexdigest()[:16]
    if not (folder / "finished").exists():
        folder.mkdir(parents=True, exist_ok=True)
        command = sys.executable, Path(__file__).with_name("run_page.py"), folder
        with tempfile.TemporaryDirectory() as scratch:
            done = subprocess.run(command, input=code, cwd=scratch, capture_output=True, text=True)
        if done.returncode:
            raise PluginError(f"the code of {page.src_uri} has failed:\n{done.stderr}")
        (folder / "finished").touch()
    return sorted(folder.glob("*-*"))
