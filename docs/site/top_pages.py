"""A Sphinx extension that puts the README and CONTRIBUTING.md, which lie above docs/, on the site.

Links are written for the repository, and are changed here to lead to the same pages. A link to a
folder of source code has no page to lead to, and becomes plain text.
"""

import re
from pathlib import Path

from sphinx.application import Sphinx

_PAGE_OF = {"README.md": "index.md", "CONTRIBUTING.md": "contributing.md"}
_INCLUDE = re.compile(r"<!-- The site shows \.\./(\S+) here\. -->")
_LOCAL_LINK = re.compile(r"(?<=\]\()(?!https?:|#)")
_LINK_ABOVE = re.compile(r"\[([^\[\]]*)\]\((\.\./[^)]*)\)")


def include_top_pages(app: Sphinx, _page: str, source: list[str]) -> None:
    def read(include: re.Match[str]) -> str:
        path = Path(app.srcdir).parent / include[1]
        app.env.note_dependency(path)
        return _LOCAL_LINK.sub("../", path.read_text("utf-8")).replace("](../docs/", "](")

    def unless_folder(link: re.Match[str]) -> str:
        return link[1] if (Path(app.srcdir) / link[2]).is_dir() else link[0]

    source[0] = _LINK_ABOVE.sub(unless_folder, _INCLUDE.sub(read, source[0]))
    for name, page in _PAGE_OF.items():
        source[0] = source[0].replace(f"](../{name}", f"]({page}")


def setup(app: Sphinx) -> None:
    app.connect("source-read", include_top_pages)
