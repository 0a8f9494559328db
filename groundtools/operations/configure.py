"""`init`: the default config."""

from pathlib import Path

from groundtools.config.settings import Config
from groundtools.files.output import write_files
from groundtools.formats.config import config_text
from groundtools.release.folder import PathLike


def write_default_config(path: PathLike, *, force: bool = False) -> None:
    """Write every setting with its default, under a comment that explains it."""
    write_files({Path(path): config_text(Config()).encode()}, force)
