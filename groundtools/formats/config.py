"""A config file."""

from pathlib import Path

from groundtools.config.settings import Config
from groundtools.files.validation import validate
from groundtools.files.yaml_file import read_yaml


def read_config(path: Path | None) -> Config:
    """The settings in a file, over the defaults. The files that it names must exist."""
    return Config() if path is None else validate(Config, read_yaml(path))
