"""A Sphinx extension that shows what `groundtools init` writes, so that the search finds it."""

from sphinx.application import Sphinx

from groundtools.config.settings import Config
from groundtools.formats.config import config_text

_PLACE = "<!-- The site shows the default config here. -->"


def show_defaults(_app: Sphinx, _page: str, source: list[str]) -> None:
    section = f"## Every setting\n\n```yaml\n{config_text(Config())}```\n"
    source[0] = source[0].replace(_PLACE, section)


def setup(app: Sphinx) -> None:
    app.connect("source-read", show_defaults)
