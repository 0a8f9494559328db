"""Turn the objects that a script may give in place of files into a `Source` with a label."""

import io
import os
from collections.abc import Mapping
from itertools import count
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from astropy.units import Quantity

from groundtools.data.readings import InMemory, Source
from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike, blaming

_Hdus: TypeAlias = fits.HDUList | fits.PrimaryHDU | fits.ImageHDU | fits.BinTableHDU
#: What may be given for a file that is always FITS, such as an event list or an image.
FitsSource: TypeAlias = PathLike | InMemory | Table | np.ndarray | _Hdus
#: What may be given for a table of any format.
TableSource: TypeAlias = FitsSource | SkyCoord


def is_object(value: Any) -> bool:
    """Return whether `value` is a single input, though one can iterate over it as over a list."""
    if isinstance(value, np.ndarray):
        return bool(value.dtype.names) or (value.ndim == 2 and min(value.shape) > 3)
    return isinstance(value, Table | SkyCoord | Mapping | bytes | _Hdus)


def as_source(given: Any, argument: str, extension: str | None = None, number: int = 1) -> Source:
    """Return a path as it is, or an object under a label such as "attitude-1-in-memory.ecsv".

    A table stays a table, unless the reader takes only FITS and so names its `extension`. What is
    FITS is held as the bytes of its file, and so gets the very checks and limits of that file.
    """
    if isinstance(given, InMemory):
        return given
    if isinstance(given, str | os.PathLike):
        return Path(given)
    if isinstance(given, SkyCoord):
        given = Table({"position": given.reshape(-1)})
    label = f"{argument}-{number}-in-memory"
    if isinstance(given, Table) and extension is None:
        return InMemory(f"{label}.ecsv", given)
    if isinstance(given, fits.HDUList) and not given:
        raise InputError(f"{label}.fits: the HDUList is empty")
    with blaming(f"{label}.fits: holds what its file could not"), io.BytesIO() as file:
        _as_hdus(given, extension).writeto(file, output_verify="silentfix")
        return InMemory(f"{label}.fits", file.getvalue())


def as_sources(given: Any, argument: str, extension: str | None = None) -> list[Source]:
    """Apply `as_source` to an argument that may be left out, given once, or repeated."""
    is_one = isinstance(given, str | os.PathLike | InMemory) or is_object(given)
    numbers = count(1)
    return [
        as_source(
            one, argument, extension, 0 if isinstance(one, str | os.PathLike) else next(numbers)
        )
        for one in ([] if given is None else [given] if is_one else given)
    ]


def _as_hdus(value: Any, extension: str | None) -> Any:
    if isinstance(value, Table):
        # astropy would mark a masked integer by a value that other rows may have too.
        masked = [
            one for one in value.itercols() if np.ma.is_masked(one) and one.dtype.kind in "iu"
        ]
        value = value.copy(copy_data=False)
        value.update({one.name: one.astype(float).filled(np.nan) for one in masked})
        hdu = fits.table_to_hdu(value)
        hdu.name = hdu.name or extension
        return hdu
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        return fits.BinTableHDU(value)
    if value.ndim != 2 or value.dtype.kind not in "biuf":
        raise ValueError(f"an array must be [i, j] of counts, not {value.shape} of {value.dtype}")
    counts = np.array(getattr(value, "unmasked", value), float)
    counts[np.broadcast_to(getattr(value, "mask", False), counts.shape)] = np.nan
    hdu = fits.PrimaryHDU(counts.T)  # FITS axis 1 is y
    if isinstance(value, Quantity):
        hdu.header["BUNIT"] = str(value.unit)
    return hdu
