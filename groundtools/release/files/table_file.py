"""Read a table as a binary or as YAML. The content decides which it is, never the file's name."""

from pathlib import Path

from groundtools.errors import InputError
from groundtools.io.syntax.reading import first_bytes, is_fits, read_bytes
from groundtools.release.files.table_twin import read_table_twin
from onboard_model import TableError
from onboard_model.layout import MEMORY_SIZE
from onboard_model.table_format import MAGIC, parse_table


def is_binary_table(path: Path) -> bool:
    """Return whether a file is a binary table.

    A table whose magic is damaged or byte-swapped counts too, so that the error can say so.
    """
    start = first_bytes(path)[: len(MAGIC)]
    is_near = sum(a == b for a, b in zip(start, MAGIC, strict=False)) >= len(MAGIC) - 1
    return is_near or sorted(start) == sorted(MAGIC)


def read_table(path: Path) -> bytes:
    """Return the bytes of a valid table, from a binary or from its YAML twin."""
    if is_fits(path) or not first_bytes(path):
        kind = "FITS or gzip" if is_fits(path) else "empty"
        raise InputError(f"{path}: this is not a table: it is {kind}")
    if not is_binary_table(path):
        return read_table_twin(path)
    data = read_bytes(path, MEMORY_SIZE)
    try:
        parse_table(data)
    except TableError as error:
        raise InputError(f"{path}: {error}") from None
    return data
