"""`init`: the default config."""

from pathlib import Path

from groundtools.config.settings import Config
from groundtools.io.config_file import config_text
from groundtools.io.syntax.reading import PathLike
from groundtools.release.guard import Guard


def write_default_config(path: PathLike, *, force: bool = False) -> None:
    """Write every setting with its default, under a comment that explains it.

    Parameters
    ----------
    path : path
        The YAML file to write.
    force : bool
        Whether to write it even if the file exists. An edited one is kept as NAME.kept.

    Raises
    ------
    InputError
        If the file exists without `force`, or cannot be written.
    """
    Guard(force).write_files(Path(path), config_text(Config()).encode())
