"""A FITS file, plain or gzipped, that is known to be whole and of a sane size."""

import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
from astropy.io import fits

from groundtools.data.readings import warn
from groundtools.data.source import Source
from groundtools.errors import GroundToolsError, InputError, InputWarning
from groundtools.io.lenient.units import convert, unit_in_comment
from groundtools.io.syntax import limits
from groundtools.io.syntax.fits_checks import check_headers, gunzip
from groundtools.io.syntax.reading import GZIP_MAGIC, first_bytes, opened
from onboard_model.arrays import Floats


@dataclass(frozen=True)
class FitsFile:
    """An open file. Names of HDUs and columns match in any letter case."""

    path: Source
    hdus: list[Any]

    def error(self, message: str, hdu: Any = None) -> InputError:
        """An error that names the file, and the HDU if one is given."""
        place = "" if hdu is None else f"{self.label(hdu)}: "
        return InputError(f"{self.path}: {place}{message}")

    def label(self, hdu: Any) -> str:
        """How a message names an HDU."""
        return f"HDU {self.hdus.index(hdu)} ({hdu.name or 'no name'})"

    @property
    def tables(self) -> list[Any]:
        """The binary and ASCII tables."""
        return [hdu for hdu in self.hdus if isinstance(hdu, fits.BinTableHDU | fits.TableHDU)]

    @property
    def images(self) -> list[Any]:
        """The images that hold data."""
        return [hdu for hdu in self.hdus if hdu.is_image and hdu.shape and all(hdu.shape)]

    def tables_with(self, *columns: str) -> list[Any]:
        """The tables that have all of these columns."""
        return [hdu for hdu in self.tables if all(find_column(hdu, [c]) for c in columns)]

    def not_found(self, wanted: str) -> InputError:
        """An error that says what was looked for, and what the file holds instead."""
        found = [f"table {hdu.name} ({', '.join(hdu.columns.names)})" for hdu in self.tables]
        found += [f"image {hdu.name} {hdu.shape[::-1]}" for hdu in self.images]
        return self.error(f"looked for {wanted}; found {'; '.join(found[:12]) or 'no data'}")

    def holder(self, hdu: Any, *names: str) -> Any:
        """This HDU if it has any of the keywords, or else the primary one if that has, or None.

        Keywords that are spellings of one thing must all be read from the same header.
        """
        for one in (hdu, self.hdus[0]):
            if any(has_value(one, name) for name in names):
                return one
        return None

    def keyword(self, hdu: Any, name: str) -> Any:
        """A keyword of this HDU, or else of the primary one, or else None."""
        holder = self.holder(hdu, name)
        return None if holder is None else holder.header[name]

    def comment(self, hdu: Any, name: str) -> str:
        """The comment of the card that `keyword` reads."""
        holder = self.holder(hdu, name)
        return "" if holder is None else str(holder.header.comments[name])

    def number(self, hdu: Any, name: str) -> float | None:
        """Like `keyword`, for one that must be a finite number if it is there."""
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
        """A keyword of this HDU alone: the primary header's axes are not an extension's."""
        value = self.number(hdu, name) if has_value(hdu, name) else None
        return default if value is None else value

    def quantity(self, hdu: Any, name: str, unit: str, assume: str | None = None) -> float | None:
        """A keyword in `unit`. It is given in the unit of its comment, `assume`, or `unit`."""
        value = self.number(hdu, name)
        if value is None:
            return None
        given = unit_in_comment(self.comment(hdu, name), unit) or assume or unit
        return value * self.scale(hdu, name, given, unit)

    def data(self, hdu: Any, column: str | None = None) -> Any:
        """An image, or one column of a table, as astropy gives it."""
        with _blaming_the_file(self.path):
            return hdu.data if column is None else hdu.data[column]

    def image(self, hdu: Any, dtype: type = float) -> Floats:
        """An image as astropy orders it, with NaN in its BLANK pixels.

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
        """TUNIT, or else a unit of the same kind as `like` in the comment of TTYPE, or else ""."""
        number = column_number(hdu, name)
        stated = hdu.columns[number - 1].unit
        return str(stated or unit_in_comment(self.comment(hdu, f"TTYPE{number}"), like) or "")

    def column(
        self, hdu: Any, name: str, unit: str = "", assume: str | None = None, width: int = 1
    ) -> Floats:
        """A column in `unit`, with NaN in its null rows. `assume` stands in for a missing unit.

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


def column_number(hdu: Any, name: str) -> int:
    """The n of a column's keywords, such as TLMINn."""
    return int(hdu.columns.names.index(find_column(hdu, [name]))) + 1


def has_value(hdu: Any, name: str) -> bool:
    """Whether this HDU's own header has the keyword, with something in it."""
    return hdu.header.get(name) not in (None, "")


@contextmanager
def open_fits(path: Source, text_as_bytes: bool = False) -> Iterator[FitsFile]:
    """A file that is cut short or damaged raises `InputError`, now or when its data are read.

    `text_as_bytes` leaves the text in tables undecoded, which saves time on a long one.
    """
    with ExitStack() as stack, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="astropy")
        warnings.filterwarnings("ignore", category=fits.verify.VerifyWarning)
        warnings.filterwarnings("always", category=InputWarning)
        file: IO[bytes]
        if first_bytes(path).startswith(GZIP_MAGIC):
            file = gunzip(path, stack.enter_context(tempfile.TemporaryFile()))
            file = stack.enter_context(open(file.fileno(), "rb", closefd=False))
        else:
            file = stack.enter_context(opened(path, limits.FITS_BYTES))
        with _blaming_the_file(path):
            check_headers(path, file)
            file.seek(0)
            hdus = stack.enter_context(fits.open(file, character_as_bytes=text_as_bytes))
            opened_file = FitsFile(path, list(hdus))
            _check_data(opened_file)
        # astropy parses a card when it is first read, which the caller may do at any time.
        with _blaming_the_file(path, fits.VerifyError):
            yield opened_file


@contextmanager
def _blaming_the_file(path: Source, kind: type[Exception] = Exception) -> Iterator[None]:
    """For calls into astropy, where damage surfaces as almost any exception.

    It must not enclose our own work on the data, or a fault of ours would pass for damage.
    """
    try:
        yield
    except (GroundToolsError, MemoryError):
        raise
    except kind as error:
        raise InputError(f"{path}: the FITS file is truncated or damaged ({error})") from None


def _check_data(file: FitsFile) -> None:
    """Many tools edit a file and leave its old checksum, so a wrong one is only a warning."""
    # astropy parses the shapes and the definitions of the columns when they are first asked for.
    _ = [hdu.name for hdu in file.hdus], file.images, [hdu.columns.dtype for hdu in file.tables]
    for hdu in file.hdus:
        if str(hdu.header.get("DATASUM")).strip().isdigit() and hdu.verify_datasum() == 0:
            warn(file.path, f"{file.label(hdu)} fails its DATASUM: it was edited or is damaged")
