"""`init`: the default config, or an example of a layout."""

from importlib import resources
from pathlib import Path

from groundtools.config.settings import Config
from groundtools.io.config_file import config_text
from groundtools.io.syntax.reading import PathLike
from groundtools.release.guard import Guard


def write_default_config(path: PathLike, *, force: bool = False, layout: bool = False) -> None:
    """Write every setting with its default, under a comment that explains it.

    Parameters
    ----------
    path : path
        The YAML file to write.
    force : bool
        Whether to write it even if the file exists. An edited one is kept as NAME.kept.
    layout : bool
        Whether to write our invented example of a mission's layout, in place of the config.

    Raises
    ------
    InputError
        If the file exists without `force`, or cannot be written.
    """
    example = resources.files("groundtools.layout") / "example.yaml"
    unnamed = Config().changed(release={"name": None})  # the name follows the flight software
    text = example.read_text(encoding="utf-8") if layout else config_text(unnamed)
    Guard(force).write_files(Path(path), text.encode())
