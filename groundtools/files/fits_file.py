"""A FITS file, plain or gzipped, that is known to be whole and of a sane size."""

import gzip
import math
import tempfile
import warnings
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from astropy.io import fits

from groundtools.errors import GroundToolsError, InputError, InputWarning
from groundtools.files import limits
from groundtools.files.reading import FITS_MAGIC, GZIP_MAGIC, first_bytes, opened, warn
from groundtools.files.units import convert
from onboard_model.arrays import Floats

_BLOCK = 2880
_MOST_AXES = _MOST_COLUMNS = 999  # as the FITS standard has it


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

    def data(self, hdu: Any, column: str | None = None) -> Any:
        """An image, or one column of a table, as astropy gives it."""
        with _blaming_the_file(self.path):
            return hdu.data if column is None else hdu.data[column]

    def column(self, hdu: Any, name: str, unit: str = "", assume: str | None = None) -> Floats:
        """A column in `unit`, with NaN in its null rows. `assume` stands in for a missing unit."""
        column = hdu.columns[find_column(hdu, [name])]
        raw = self.data(hdu, column.name)
        if raw.dtype.kind not in "iuf" or raw.size != len(raw):
            raise self.error(f"column {column.name} must hold one number a row", hdu)
        with np.errstate(invalid="ignore"):
            values = np.array(raw, dtype=float).reshape(-1)
        if isinstance(column.null, int):
            # The standard gives TNULL as stored, but for unsigned columns astropy does not.
            nulls = column.null, column.null * (column.bscale or 1) + (column.bzero or 0)
            values[np.isin(values, nulls if column.null > 255 else nulls[1])] = np.nan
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
    """A file that is cut short or damaged raises `InputError`, now or when its data are read."""
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")
        warnings.filterwarnings("ignore", category=fits.verify.VerifyWarning)
        warnings.filterwarnings("always", category=InputWarning)
        file: IO[bytes] = stack.enter_context(opened(path, limits.FITS_BYTES))
        if first_bytes(path).startswith(GZIP_MAGIC):
            file = _gunzip(path, file, stack.enter_context(tempfile.TemporaryFile()))
            file = stack.enter_context(open(file.fileno(), "rb", closefd=False))
        with _blaming_the_file(path):
            _check_headers(path, file)
            file.seek(0)
            opened_file = FitsFile(path, list(stack.enter_context(fits.open(file))))
            _check_data(opened_file)
        # astropy parses a card when it is first read, which the caller may do at any time.
        with _blaming_the_file(path, fits.VerifyError):
            yield opened_file


@contextmanager
def _blaming_the_file(path: Path, kind: type[Exception] = Exception) -> Iterator[None]:
    """For calls into astropy, where damage surfaces as almost any exception.

    It must not enclose our own work on the data, or a fault of ours would pass for damage.
    """
    try:
        yield
    except (GroundToolsError, MemoryError):
        raise
    except kind as error:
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


def _check_headers(path: Path, stream: IO[bytes]) -> None:
    """Walk the headers before astropy does.

    It passes over a header that is cut short, which would silently lose, say, the good times.
    """
    size, start = stream.seek(0, 2), 0
    for number in range(limits.FITS_HDUS + 1):
        stream.seek(start)
        first = stream.read(80)
        if number == 0 and not first.startswith(FITS_MAGIC):
            raise InputError(f"{path}: this is not a FITS file" + ("" if size else ": it is empty"))
        if not first.strip(b"\0 \r\n"):
            return
        stream.seek(start)
        where = f"{path}: HDU {number}"
        try:
            header = fits.Header.fromfile(stream)
        except (OSError, ValueError, EOFError):
            raise InputError(f"{where}: truncated or damaged: its header has no end") from None
        if header["NAXIS"] > _MOST_AXES or header.get("TFIELDS", 0) > _MOST_COLUMNS:
            raise InputError(f"{where}: over the limit of {_MOST_COLUMNS} axes or columns")
        if "TFIELDS" in header and header["NAXIS2"] > limits.TABLE_ROWS:
            rows = f"{header['NAXIS2']:,} rows"
            raise InputError(f"{where}: {rows} is over the limit of {limits.TABLE_ROWS:,}")
        if header.get("ZIMAGE") or "TFIELDS" not in header:
            prefix = "Z" if header.get("ZIMAGE") else ""
            shape = [header[f"{prefix}NAXIS{k + 1}"] for k in range(header[f"{prefix}NAXIS"])]
            if max(shape, default=0) > limits.IMAGE_SIDE or math.prod(shape) > limits.IMAGE_PIXELS:
                raise InputError(
                    f"{where}: an image of {' × '.join(map(str, shape))} is over the limit of "
                    f"{limits.IMAGE_SIDE} a side and {limits.IMAGE_PIXELS:,} pixels"
                )
        # Some writers leave out the padding of the last block, which loses nothing.
        end = stream.tell() + max(header.data_size, 0)
        if end > size:
            raise InputError(f"{where}: truncated: it needs {end:,} bytes, but there are {size:,}")
        start = -(-end // _BLOCK) * _BLOCK
    raise InputError(f"{path}: over the limit of {limits.FITS_HDUS} HDUs")


def _check_data(file: FitsFile) -> None:
    """Many tools edit a file and leave its old checksum, so a wrong one is only a warning."""
    # astropy parses the shapes and the definitions of the columns when they are first asked for.
    _ = [hdu.name for hdu in file.hdus], file.images, [hdu.columns.dtype for hdu in file.tables]
    for hdu in file.hdus:
        if str(hdu.header.get("DATASUM")).strip().isdigit() and hdu.verify_datasum() == 0:
            warn(file.path, f"{file.label(hdu)} fails its DATASUM: it was edited or is damaged")
