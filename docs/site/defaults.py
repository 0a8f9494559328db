"""A Sphinx extension that shows the defaults of the config and of each call's arguments."""

from typing import Any

from sphinx.application import Sphinx

from groundtools.compute.workers import SERIAL
from groundtools.config.settings import Config
from groundtools.io.config_file import config_text

_PLACE = "<!-- The site shows the default config here. -->"


def show_defaults(_app: Sphinx, _page: str, source: list[str]) -> None:
    section = f"## Every setting\n\n```yaml\n{config_text(Config())}```\n"
    source[0] = source[0].replace(_PLACE, section)


def name_the_workers(*event: Any) -> tuple[str | None, str | None]:
    """A signature shows each default's value, but that of `workers` would say nothing."""
    *_, signature, returned = event
    return signature and signature.replace(repr(SERIAL), "SERIAL"), returned


def setup(app: Sphinx) -> None:
    app.connect("source-read", show_defaults)
    app.connect("autodoc-process-signature", name_the_workers)
