"""A FITS file, plain or gzipped, that is known to be whole and of a sane size."""

import gzip
import tempfile
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.io import fits

from groundtools import limits
from groundtools.errors import GroundToolsError, InputError, InputWarning
from groundtools.readers.files import FITS_MAGIC, GZIP_MAGIC, first_bytes, opened
from groundtools.units import convert
from onboard_model.arrays import Floats

# astropy reads lazily, and a damaged header or table can raise any of these at any access.
_DAMAGE = (OSError, ValueError, TypeError, LookupError, AttributeError, AssertionError)


@dataclass(frozen=True)
class FitsFile:
    """An open file. Names of HDUs and columns match in any letter case."""

    path: Path
    hdus: list[Any]

    def error(self, message: str, hdu: Any = None) -> InputError:
        place = "" if hdu is None else f"{self.label(hdu)}: "
        return InputError(f"{self.path}: {place}{message}")

    def label(self, hdu: Any) -> str:
        return f"HDU {self.hdus.index(hdu)} ({hdu.name or 'no name'})"

    @property
    def tables(self) -> list[Any]:
        return [hdu for hdu in self.hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]

    @property
    def images(self) -> list[Any]:
        return [hdu for hdu in self.hdus if hdu.is_image and hdu.shape and all(hdu.shape)]

    def tables_with(self, *columns: str) -> list[Any]:
        return [hdu for hdu in self.tables if all(find_column(hdu, [c]) for c in columns)]

    def not_found(self, wanted: str) -> InputError:
        """An error that says what was looked for, and what the file holds instead."""
        found = [f"table {hdu.name} ({', '.join(hdu.columns.names)})" for hdu in self.tables]
        found += [f"image {hdu.name} {hdu.shape[::-1]}" for hdu in self.images]
        return self.error(f"looked for {wanted}; found {'; '.join(found[:12]) or 'no data'}")

    def keyword(self, hdu: Any, name: str) -> Any:
        """A keyword of this HDU, or else of the primary one, or else None."""
        for header in (hdu.header, self.hdus[0].header):
            if header.get(name) not in (None, ""):
                return header[name]
        return None

    def number(self, hdu: Any, name: str) -> float | None:
        """Like `keyword`, for one that must be a finite number if it is there."""
        value = self.keyword(hdu, name)
        if value is None:
            return None
        try:
            if np.isfinite(number := float(value)) and not isinstance(value, bool):
                return number
        except ValueError:
            pass
        raise self.error(f"the keyword {name} is {value!r}; it must be a number", hdu)

    def column(self, hdu: Any, name: str, unit: str = "", assume: str | None = None) -> Floats:
        """A column in `unit`, with NaN in its null rows. `assume` stands in for a missing unit."""
        column = hdu.columns[find_column(hdu, [name])]
        raw = hdu.data[column.name]
        if raw.dtype.kind not in "iuf" or raw.size != len(raw):
            raise self.error(f"column {column.name} must hold one number a row", hdu)
        with np.errstate(invalid="ignore"):
            values = np.array(raw, dtype=float).reshape(-1)
        if isinstance(column.null, int):
            values[values == column.null * (column.bscale or 1) + (column.bzero or 0)] = np.nan
        if unit:
            values *= self.scale(hdu, f"column {column.name}", column.unit or assume, unit)
        return values

    def scale(self, hdu: Any, what: str, given: str | None, unit: str) -> float:
        """How many of `unit` there are in the unit that the file gives."""
        if not given:
            raise self.error(f"{what} has no unit; it needs one such as {unit}", hdu)
        try:
            return convert(str(given), unit)
        except ValueError as error:
            raise self.error(f"{what}: {error}", hdu) from None


def find_column(hdu: Any, names: Iterable[str]) -> str | None:
    """The table's own spelling of the first of `names` that it has."""
    spellings = {name.strip().upper(): name for name in hdu.columns.names if name}
    return next((spellings[name.upper()] for name in names if name.upper() in spellings), None)


@contextmanager
def open_fits(path: Path) -> Iterator[FitsFile]:
    """Damage that shows while the file is open raises `InputError` too."""
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")
        warnings.filterwarnings("ignore", category=fits.verify.VerifyWarning)
        warnings.filterwarnings("always", category=InputWarning)
        file: IO[bytes] = stack.enter_context(opened(path, limits.FITS_BYTES))
        if first_bytes(path).startswith(GZIP_MAGIC):
            file = _gunzip(path, file, stack.enter_context(tempfile.TemporaryFile()))
            file = stack.enter_context(open(file.fileno(), "rb", closefd=False))
        size = file.seek(0, 2)
        file.seek(0)
        if file.read(len(FITS_MAGIC)) != FITS_MAGIC:
            raise InputError(f"{path}: this is not a FITS file" + ("" if size else ": it is empty"))
        file.seek(0)
        try:
            hdus = stack.enter_context(fits.open(file))
            opened_file = FitsFile(path, list(islice(hdus, limits.FITS_HDUS + 1)))
            _check_size(opened_file, file, size)
            yield opened_file
        except GroundToolsError:
            raise
        except (*_DAMAGE, fits.VerifyError) as error:
            raise InputError(f"{path}: the FITS file is truncated or damaged ({error})") from None


def _gunzip(path: Path, source: IO[bytes], target: IO[bytes]) -> IO[bytes]:
    try:
        with gzip.open(source) as stream:
            while block := stream.read(2**22):
                if target.tell() == 0 and not block.startswith(FITS_MAGIC):
                    raise InputError(f"{path}: this gzip file does not hold a FITS file")
                target.write(block)
                if target.tell() > limits.FITS_BYTES:
                    raise InputError(
                        f"{path}: unpacks past the limit of {limits.FITS_BYTES:,} bytes"
                    )
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"{path}: the gzip file is truncated or damaged ({error})") from None
    target.flush()
    return target


def _check_size(file: FitsFile, stream: IO[bytes], size: int) -> None:
    """From the headers alone, before any data are read."""
    if len(file.hdus) > limits.FITS_HDUS:
        raise file.error(f"over the limit of {limits.FITS_HDUS} HDUs")
    for hdu in file.tables:
        if (rows := hdu.header["NAXIS2"]) > limits.TABLE_ROWS:
            raise file.error(f"{rows:,} rows is over the limit of {limits.TABLE_ROWS:,}", hdu)
    for hdu in file.images:
        if max(hdu.shape) > limits.IMAGE_SIDE or np.prod(hdu.shape) > limits.FITS_BYTES / 4:
            raise file.error(
                f"an image of {hdu.shape[::-1]} is over the limit of {limits.IMAGE_SIDE} a side "
                f"and {limits.FITS_BYTES // 4:,} pixels",
                hdu,
            )
    last = file.hdus[-1]
    info = last.fileinfo()
    # Some writers leave out the padding of the last block, which loses nothing.
    needed = info["datLoc"] + min(last.size, info["datSpan"])
    if size < needed:
        raise file.error(f"truncated: it needs {needed:,} bytes, but the file has {size:,}", last)
    # astropy passes over a header that is cut short, which would silently lose, say, the GTIs.
    stream.seek(info["datLoc"] + info["datSpan"])
    if stream.read(80).strip(b"\0 \r\n"):
        raise file.error("truncated or damaged: the next header cannot be read", last)
