"""Open a FITS file, plain or gzipped, after checking that it is whole and of a sane size."""

import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from astropy.io import fits

from groundtools.data.readings import Source, warn
from groundtools.errors import InputError, InputWarning
from groundtools.io.lenient.units import convert, unit_in_comment
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import blaming, first_bytes, holds_fits, is_fits, unpacked
from onboard_model.arrays import Floats

_DAMAGED = "the FITS file is truncated or damaged"
_BLOCK = 2880


@dataclass(frozen=True)
class FitsFile:
    """An open file. Names of HDUs and columns match in any letter case."""

    path: Source
    hdus: list[Any]

    def error(self, message: str, hdu: Any = None) -> InputError:
        """Return an error that names the file, and the HDU if one is given."""
        place = "" if hdu is None else f"{self.label(hdu)}: "
        return InputError(f"{self.path}: {place}{message}")

    def label(self, hdu: Any) -> str:
        """Return the name of an HDU in a message."""
        return f"HDU {self.hdus.index(hdu)} ({hdu.name or 'no name'})"

    @property
    def tables(self) -> list[Any]:
        """Return the binary and ASCII tables."""
        return [hdu for hdu in self.hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]

    @property
    def images(self) -> list[Any]:
        """Return the images that hold data."""
        return [hdu for hdu in self.hdus if hdu.is_image and hdu.shape and all(hdu.shape)]

    def tables_with(self, *columns: str) -> list[Any]:
        """Return the tables that have all of these columns."""
        return [hdu for hdu in self.tables if all(find_column(hdu, [c]) for c in columns)]

    def only(self, hdus: list[Any], what: str) -> Any:
        """Return the one HDU of a list, or None if it is empty. Refuse several of `what`."""
        if len(hdus) > 1:
            raise self.error(f"holds {len(hdus)} {what}; it must hold one")
        return hdus[0] if hdus else None

    def not_found(self, wanted: str) -> InputError:
        """Return an error that says what was looked for, and what the file holds instead."""
        found = [f"table {hdu.name} ({', '.join(hdu.columns.names)})" for hdu in self.tables]
        found += [f"image {hdu.name} {hdu.shape[::-1]}" for hdu in self.images]
        return self.error(f"looked for {wanted}; found {'; '.join(found[:12]) or 'no data'}")

    def holder(self, hdu: Any, *names: str) -> Any:
        """Return this HDU or else the primary one if it has any of the keywords, or else None.

        Keywords that are spellings of one thing must all be read from the same header.
        """
        for one in (hdu, self.hdus[0]):
            if any(has_value(one, name) for name in names):
                return one
        return None

    def keyword(self, hdu: Any, name: str) -> Any:
        """Return a keyword of this HDU, or else of the primary one, or else None."""
        holder = self.holder(hdu, name)
        return None if holder is None else holder.header[name]

    def comment(self, hdu: Any, name: str) -> str:
        """Return the comment of the card that `keyword` reads."""
        holder = self.holder(hdu, name)
        return "" if holder is None else str(holder.header.comments[name])

    def number(self, hdu: Any, name: str) -> float | None:
        """Return a keyword as `keyword` does, but refuse a value that is not a finite number."""
        value = self.keyword(hdu, name)
        if value is None:
            return None
        try:
            if np.isfinite(number := float(value)) and not isinstance(value, bool):
                return number
        except (ValueError, TypeError):
            pass
        raise self.error(f"the keyword {name} is {value!r}; it must be a number", hdu)

    def own_number(self, hdu: Any, name: str, default: float) -> float:
        """Return a number from this HDU alone, since the primary header's axes are not its own."""
        value = self.number(hdu, name) if has_value(hdu, name) else None
        return default if value is None else value

    def quantity(self, hdu: Any, name: str, unit: str, assume: str | None = None) -> float | None:
        """Return a keyword in `unit`, from the unit in its comment, or else from `assume`."""
        value = self.number(hdu, name)
        if value is None:
            return None
        given = unit_in_comment(self.comment(hdu, name), unit) or assume or unit
        return value * self.scale(hdu, name, given, unit)

    def data(self, hdu: Any, column: str | None = None) -> Any:
        """Return an image, or one column of a table, as astropy gives it."""
        with blaming(f"{self.path}: {_DAMAGED}"):
            return hdu.data if column is None else hdu.data[column]

    def image(self, hdu: Any, dtype: type = float) -> Floats:
        """Return an image as astropy orders it, with NaN in its BLANK pixels.

        Some versions of astropy pass over BLANK in unsigned images, or where it is 0.
        """
        blank, bits = hdu.header.get("BLANK"), hdu.header["BITPIX"]
        scale, zero = self.own_number(hdu, "BSCALE", 1), self.own_number(hdu, "BZERO", 0)
        values: Floats = np.array(self.data(hdu), dtype=dtype)
        if isinstance(blank, int) and bits > 0:
            # The standard gives BLANK as stored. One too large for that is meant as it is read.
            is_stored = bits == 8 or blank < 2 ** (bits - 1)
            values[values == (blank * scale + zero if is_stored else blank)] = np.nan
        return values

    def column_unit(self, hdu: Any, name: str, like: str) -> str:
        """Return TUNIT, or else a unit like `like` from the comment of TTYPE, or else ""."""
        number = column_number(hdu, name)
        stated = hdu.columns[number - 1].unit
        return str(stated or unit_in_comment(self.comment(hdu, f"TTYPE{number}"), like) or "")

    def column(
        self, hdu: Any, name: str, unit: str = "", assume: str | None = None, width: int = 1
    ) -> Floats:
        """Return a column in `unit`, with NaN in null rows. `assume` is the default unit.

        With a `width` above 1, each row holds that many numbers and the result is [row, width].
        """
        column = hdu.columns[find_column(hdu, [name])]
        raw = self.data(hdu, column.name)
        if raw.dtype.kind not in "iuf" or raw.size != width * len(raw):
            wanted = "one number" if width == 1 else f"{width} numbers"
            raise self.error(f"column {column.name} must hold {wanted} a row", hdu)
        with np.errstate(invalid="ignore"):
            values = np.array(raw, dtype=float).reshape(-1)
        if isinstance(column.null, int):
            # The standard gives TNULL as stored, but for unsigned columns astropy does not.
            nulls = column.null, column.null * (column.bscale or 1) + (column.bzero or 0)
            values[np.isin(values, nulls if column.null > 255 else nulls[1])] = np.nan
        if unit:
            given = self.column_unit(hdu, name, unit) or assume
            values *= self.scale(hdu, f"column {column.name}", given, unit)
        return values if width == 1 else values.reshape(-1, width)

    def scale(self, hdu: Any, what: str, given: str | None, unit: str) -> float:
        """Return how many of `unit` there are in the unit that the file gives."""
        if not given:
            raise self.error(f"{what} has no unit; it needs one such as {unit}", hdu)
        try:
            return convert(str(given), unit)
        except ValueError as error:
            raise self.error(f"{what}: {error}", hdu) from None


def find_column(hdu: Any, names: Iterable[str]) -> str | None:
    """Return the table's own spelling of the first of `names` that it has."""
    spellings = {name.strip().upper(): name for name in hdu.columns.names if name}
    return next((spellings[name.upper()] for name in names if name.upper() in spellings), None)


def column_number(hdu: Any, name: str) -> int:
    """Return the n of a column's keywords, such as TLMINn."""
    return int(hdu.columns.names.index(find_column(hdu, [name]))) + 1


def has_value(hdu: Any, name: str) -> bool:
    """Return whether this HDU's own header has the keyword, with something in it."""
    return hdu.header.get(name) not in (None, "")


@contextmanager
def open_fits(path: Source, text_as_bytes: bool = False) -> Iterator[FitsFile]:
    """Open a FITS file. Damage raises `InputError`, either now or when the data are read.

    `text_as_bytes` leaves the text in tables undecoded, which saves time on a long one.
    """
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")
        warnings.filterwarnings("ignore", category=fits.verify.VerifyWarning)
        warnings.filterwarnings("always", category=InputWarning)
        if not holds_fits(path):
            kind = "gzip file does not hold" if is_fits(path) else "is not"
            empty = "" if first_bytes(path) else ": it is empty"
            raise InputError(f"{path}: this {kind} a FITS file{empty}")
        file = stack.enter_context(unpacked(path, limits.FITS_BYTES))
        with blaming(f"{path}: {_DAMAGED}"):
            _check_headers(path, file)
            file.seek(0)
            hdus = stack.enter_context(fits.open(file, character_as_bytes=text_as_bytes))
            opened_file = FitsFile(path, list(hdus))
            _check_data(opened_file)
        # astropy parses a card when it is first read, which the caller may do at any time.
        with blaming(f"{path}: {_DAMAGED}", fits.VerifyError):
            yield opened_file


def _check_data(file: FitsFile) -> None:
    """Warn of a wrong checksum. It is no error, since many tools edit a file and leave it."""
    # astropy parses the shapes and the definitions of the columns when they are first asked for.
    _ = [hdu.name for hdu in file.hdus], file.images, [hdu.columns.dtype for hdu in file.tables]
    for hdu in file.hdus:
        if str(hdu.header.get("DATASUM")).strip().isdigit() and hdu.verify_datasum() == 0:
            warn(file.path, f"{file.label(hdu)} fails its DATASUM: it was edited or is damaged")


def _check_headers(path: Source, stream: IO[bytes]) -> None:
    """Walk the headers before astropy does.

    astropy passes over a header that is cut short, which would silently lose, say, the good times.
    """
    size, start = stream.seek(0, 2), 0
    for number in range(limits.FITS_HDUS + 1):
        stream.seek(start)
        if not stream.read(80).strip(b"\0 \r\n"):
            return
        stream.seek(start)
        where = f"{path}: HDU {number}"
        try:
            header = fits.Header.fromfile(stream)
        except (OSError, ValueError, EOFError):
            raise InputError(f"{where}: truncated or damaged: its header has no end") from None
        if max(header["NAXIS"], header.get("TFIELDS", 0)) > limits.TABLE_COLUMNS:
            raise InputError(f"{where}: over the limit of {limits.TABLE_COLUMNS} axes or columns")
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
