"""An MkDocs hook that typesets TeX as MathML, which a browser draws with no script or network."""

import html
import re

from latex2mathml.converter import convert
from mkdocs.exceptions import PluginError

# What pymdownx.arithmatex leaves of $…$ and $$…$$.
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)
# A browser would space these bars and slashes as widely as a plus.
TIGHT = re.compile(r"<mo(?=[^>]*>&#x000(7C|2F);)")


def on_page_content(content: str, **_: object) -> str:
    def typeset(found: re.Match[str]) -> str:
        tag, tex = found.groups()
        mathml = convert(html.unescape(tex), display="block" if tag == "div" else "inline")
        if "\\" in mathml:
            raise PluginError(f"latex2mathml does not know a command in {tex}")
        mathml = TIGHT.sub('<mo lspace="0" rspace="0"', mathml)
        return f'<{tag} class="arithmatex">{mathml}</{tag}>'

    return FORMULA.sub(typeset, content)
