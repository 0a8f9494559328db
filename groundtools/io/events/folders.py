"""A folder in place of the observations that it holds."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path

from groundtools.data.source import InMemory
from groundtools.errors import InputError, InputWarning
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.objects import FitsSource, as_sources
from groundtools.io.syntax.reading import PathLike, holds_fits

_FITS_SUFFIXES = {".evt", ".fits", ".fit", ".fts"}


def observation_files(
    given: Sequence[FitsSource],
    columns: Mapping[str, str] | None = None,
    *,
    images: bool = True,
    argument: str = "files",
) -> list[PathLike | InMemory]:
    """Replace each folder by the observations directly in it, and label objects by `argument`.

    Those are its event lists and frames, and its `images` if they are wanted, in the order of
    their names. Its other files are passed over, and a folder with none raises `InputError`.
    """
    pixel_columns = {"RAWX", *(v for k, v in (columns or {}).items() if k.upper() == "RAWX")}
    files: list[PathLike | InMemory] = []
    for one, source in zip(given, as_sources(given, argument, "EVENTS"), strict=True):
        if isinstance(source, InMemory) or not source.is_dir():
            files.append(source if isinstance(source, InMemory) else str(one))
            continue
        inside = [p for p in sorted(source.iterdir()) if p.is_file() and p.name[0] != "."]
        found = [path for path in inside if _is_observation(path, pixel_columns, images)]
        if not found:
            wanted = "event list, frames or image" if images else "event list"
            raise InputError(f"{one}: this folder holds no {wanted}; its folders are not searched")
        files += found
    return files


def _is_observation(path: Path, pixel_columns: set[str], images: bool) -> bool:
    """A damaged FITS file may be one. It is kept, so that its reader names the fault."""
    try:
        if not holds_fits(path):
            return bool(_FITS_SUFFIXES & {suffix.lower() for suffix in path.suffixes[-2:]})
        with (
            warnings.catch_warnings(action="ignore", category=InputWarning),
            open_fits(path) as file,
        ):
            has_events = any(hdu.name.upper() == "EVENTS" for hdu in file.tables)
            has_pixels = any(file.tables_with(name) for name in pixel_columns)
            return has_events or has_pixels or (images and bool(file.images))
    except InputError:
        return True
