"""Files that stand in for objects in memory, for the length of one call.

An object is written out and read back, so it gets the very checks, units and limits of its file.
A release needs that file anyway, since it keeps a copy of each of its inputs.
"""

import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np
from astropy.io import fits
from astropy.table import Table

from groundtools.errors import GroundToolsError, InputError

_HDUS = (fits.HDUList, fits.PrimaryHDU, fits.ImageHDU, fits.BinTableHDU)
#: The arguments whose tables are FITS extensions, and the name of each.
_FITS_TABLES = {
    "files": "EVENTS",
    "observations": "EVENTS",
    "observation": "EVENTS",
    "photons": "PHOTONS",
    "gti": "GTI",
    "response": "EBOUNDS",
}
#: These are written as ECSV, which keeps a table's times and sky frames.
_TEXT_TABLES = {"catalogue", "attitude", "bursts", "arf", "effective_area", "spectrum", "file"}
_PHOTON_MAPS = {"files"}


def objects_for(name: str) -> list[str]:
    """What an argument takes beside a path, in words."""
    words = {
        "a dict": name == "config",
        "an astropy Table": name in _FITS_TABLES or name in _TEXT_TABLES,
        "an array [i, j] of counts": name in _PHOTON_MAPS,
        "a FITS HDU": name in _FITS_TABLES or name == "images",
    }
    return [one for one, is_taken in words.items() if is_taken]


def is_one_object(value: Any) -> bool:
    """Whether `value` is a single input, though it could be iterated over."""
    is_map = isinstance(value, np.ndarray) and value.ndim == 2
    return is_map or isinstance(value, (Table, Mapping, bytes, *_HDUS))


class StandIns:
    """A scratch folder that is made on first use, and whose path is kept out of our errors."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def __enter__(self) -> "StandIns":
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._folder is not None:
            if isinstance(error, GroundToolsError):
                error.args = (str(error).replace(f"{self._folder.name}{os.sep}", ""),)
            self._folder.cleanup()

    def in_config(self, config: Mapping[str, Any]) -> dict[str, Any]:
        """The config, with a file in place of each table in it."""
        return {
            key: self.in_config(value)
            if isinstance(value, Mapping)
            else (self.file_for(key, value) or value)
            for key, value in config.items()
        }

    def file_for(self, name: str, value: Any) -> Path | None:
        """A file that holds `value`, or None if the argument `name` takes no such object."""
        try:
            if isinstance(value, Table) and name in _TEXT_TABLES:
                value.write(path := self._new(name, "ecsv"), format="ascii.ecsv")
            elif (content := _as_fits(name, value)) is not None:
                content.writeto(path := self._new(name, "fits"), output_verify="silentfix")
            else:
                return None
        except (TypeError, ValueError, KeyError, fits.VerifyError) as error:
            raise InputError(f"{name} holds what its file could not: {error}") from None
        return path

    def _new(self, name: str, suffix: str) -> Path:
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix="groundtools-")
        folder = Path(self._folder.name)
        return folder / f"{name}-{len(list(folder.glob(f'{name}-*'))) + 1}-in-memory.{suffix}"


def _as_fits(name: str, value: Any) -> Any:
    if isinstance(value, _HDUS) and "a FITS HDU" in objects_for(name):
        return value
    if isinstance(value, Table) and name in _FITS_TABLES:
        hdu = fits.table_to_hdu(value)
        hdu.name = hdu.name or _FITS_TABLES[name]
        return hdu
    if isinstance(value, np.ndarray) and name in _PHOTON_MAPS and value.dtype.kind in "biuf":
        return fits.PrimaryHDU(np.ma.filled(value, 0).astype(float).T)  # FITS axis 1 is y
    return None
