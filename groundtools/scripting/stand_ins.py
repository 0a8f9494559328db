"""Files that stand in for objects in memory, for the length of one call.

An object is written out and read back, so it gets the very checks, units and limits of its file.
A release needs that file anyway, since it keeps a copy of each of its inputs.
"""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from types import TracebackType
from typing import Any

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.units import Quantity

from groundtools.errors import GroundToolsError, InputError
from groundtools.io.syntax.reading import STAND_IN_FOLDER, shown

_HDUS = (fits.HDUList, fits.PrimaryHDU, fits.ImageHDU, fits.BinTableHDU)
#: The arguments whose tables are FITS extensions, and the name of each.
_FITS_TABLES = {
    "files": "EVENTS",
    "observations": "EVENTS",
    "observation": "EVENTS",
    "photons": "PHOTONS",
    "response": "EBOUNDS",
}
#: These are written as ECSV, which keeps a table's times and sky frames.
_TEXT_TABLES = {
    "catalogue", "attitude", "gti", "bursts", "arf", "effective_area", "spectrum", "file",
}  # fmt: skip


def objects_for(name: str) -> list[str]:
    """What an argument takes beside a path, in words."""
    is_table = name in _FITS_TABLES or name in _TEXT_TABLES
    words = {
        "an astropy Table": is_table,
        "a SkyCoord": name == "catalogue",
        "an array [i, j] of counts": name in ("files", "images"),
        "a FITS HDU": is_table or name == "images",
    }
    return [one for one, is_taken in words.items() if is_taken]


def is_one_object(value: Any) -> bool:
    """Whether `value` is a single input, though it could be iterated over."""
    if isinstance(value, np.ndarray) and value.dtype.names:
        return True
    is_map = isinstance(value, np.ndarray) and value.ndim == 2 and min(value.shape) > 3
    return is_map or isinstance(value, (Table, SkyCoord, Mapping, bytes, *_HDUS))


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
                error.args = (shown(error),)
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
            if isinstance(value, SkyCoord) and name == "catalogue":
                value = Table({"position": value.reshape(-1)})
            elif isinstance(value, np.ndarray) and value.dtype.names:
                value = fits.BinTableHDU(value)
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
        self._folder = self._folder or tempfile.TemporaryDirectory(prefix=STAND_IN_FOLDER)
        folder = Path(self._folder.name)
        return folder / f"{name}-{len(list(folder.glob(f'{name}-*'))) + 1}-in-memory.{suffix}"


def _as_fits(name: str, value: Any) -> Any:
    if isinstance(value, _HDUS) and "a FITS HDU" in objects_for(name):
        return value
    if isinstance(value, Table) and name in _FITS_TABLES:
        # astropy would mark a masked integer by a value that other rows may have too.
        masked = [
            one for one in value.itercols() if np.ma.is_masked(one) and one.dtype.kind in "iu"
        ]
        value = value.copy(copy_data=False)
        value.update({one.name: one.astype(float).filled(np.nan) for one in masked})
        hdu = fits.table_to_hdu(value)
        hdu.name = hdu.name or _FITS_TABLES[name]
        return hdu
    is_image = isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "biuf"
    if is_image and name in ("files", "images"):
        hdu = fits.PrimaryHDU(np.asarray(np.ma.filled(value, 0), float).T)  # FITS axis 1 is y
        if isinstance(value, Quantity):
            hdu.header["BUNIT"] = str(value.unit)
        elif name == "images" and np.ma.is_masked(value):
            hdu.data[value.mask.T] = np.nan
        return hdu
    return None
