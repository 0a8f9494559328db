"""A table as its format gives it, before its columns are told apart."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from astropy.table import Table

from groundtools.data.clock import offline
from groundtools.data.source import Source
from groundtools.errors import GroundToolsError, InputError
from groundtools.io.syntax.fits_file import FitsFile


@dataclass(frozen=True)
class LoadedTable:
    """One table of a file.

    Attributes
    ----------
    table : Table
        A column's `meta` may have its "ucd", and as "unit" the text that its file gives for that.
    preamble : str
        The comments and the keywords above the rows, one a line.
    lines : list of int or None
        For loose CSV, the line of each row.
    delimiter : str
        For loose CSV, what stands between the cells.
    fits : (FitsFile, HDU) or None
        Where a FITS table is from. Its header then says what the preamble of another would.
    asides : str
        The comments between the rows of loose CSV. They may speak of one row, so they are prose.
    """

    table: Table
    preamble: str = ""
    lines: list[int] | None = None
    delimiter: str = ","
    fits: tuple[FitsFile, Any] | None = None
    asides: str = ""


@contextmanager
def parsing(path: Source, kind: str) -> Iterator[None]:
    """For a call into astropy's readers, where a faulty file surfaces as almost any exception."""
    try:
        with offline():
            yield
    except GroundToolsError:
        raise
    except Exception as error:
        cause = " ".join(str(error).split())[:300] or type(error).__name__
        raise InputError(f"{path}: not a valid {kind} table: {cause}") from None
