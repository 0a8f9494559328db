"""A config file: read over the defaults, and written as commented YAML."""

import textwrap
from collections.abc import Iterator
from pathlib import Path

from groundtools.config.fields import Section
from groundtools.config.settings import Config
from groundtools.files.validation import validate
from groundtools.files.yaml_file import read_yaml
from groundtools.files.yaml_text import inline


def read_config(path: Path | None) -> Config:
    """The settings in a file, over the defaults. The files that it names must exist."""
    return Config() if path is None else validate(Config, read_yaml(path))


_PREAMBLE = """\
# Settings for `groundtools generate`. Every key is optional, and paths start from this file.
# A number may carry its own unit, as in `focal_length_mm: 1.137 m`.
"""


def config_text(config: Config) -> str:
    """Every setting, each under a line that says what it means."""
    return _PREAMBLE + "\n".join(_lines(config, "")) + "\n"


def _lines(section: Section, indent: str) -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if not indent:
            yield ""
        meaning = value.__doc__ if isinstance(value, Section) else field.description
        yield textwrap.indent(textwrap.fill(meaning or "", 94), f"{indent}# ")
        if isinstance(value, Section):
            yield f"{name}:"
            yield from _lines(value, "  ")
        else:
            yield f"{indent}{name}:" + ("" if value is None else f" {inline(value)}")
