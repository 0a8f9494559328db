"""One table's bytes: a header, the fields of its layout, and a CRC-32. All is big-endian."""

import math
import struct
import zlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from onboard_model.errors import TableError
from onboard_model.layout import LAYOUTS, Field, Layout

MAGIC = b"MXTT"
HEADER = struct.Struct(">4sHHI")  # magic, table ID, format version, length of the whole table
CRC = struct.Struct(">I")  # CRC-32 of everything before it

_BY_ID = {layout.table_id: layout for layout in LAYOUTS}
_BY_ID_AND_VERSION = {
    (layout.table_id, version): layout.at(version)
    for layout in LAYOUTS
    for version in range(layout.fields[0].since, layout.version + 1)
}


def stored_crc(data: bytes) -> int:
    """Return the CRC-32 that a table ends in."""
    return int.from_bytes(data[-CRC.size :], "big")


def parse_table(data: bytes, expected: Layout | None = None) -> tuple[Layout, Any]:
    """Check a table and return its layout and values. `expected` is the table that it must be.

    The layout is that of the table's own version. The values are always those of the newest: a
    field that the bytes do not hold takes its default.
    """
    layout = expected
    try:
        table_id, version, length = _parse_header(data)
        layout = expected or _BY_ID.get(table_id)
        _check_integrity(data, length)
        if layout is None:
            raise TableError(f"unknown table ID {table_id}")
        if table_id != layout.table_id:
            found = _BY_ID[table_id].name if table_id in _BY_ID else "unknown"
            raise TableError(f"the table ID is {table_id} ({found}); it must be {layout.table_id}")
        if (table_id, version) not in _BY_ID_AND_VERSION:
            newest = _BY_ID[table_id].version
            raise TableError(f"unknown format version {version}; the newest known is {newest}")
        layout = _BY_ID_AND_VERSION[table_id, version]
        stored = _parse_fields(layout, data[HEADER.size : -CRC.size])
        return layout, with_defaults(_BY_ID[table_id], stored)
    except TableError as error:
        if layout is None:
            raise
        raise TableError(f"table {layout.name}: {error}") from None


def with_defaults(newest: Layout, stored: dict[str, Any]) -> Any:
    """Return a table's values, with the default for each field that is not `stored`."""
    values = dict(stored)
    for field in newest.fields:
        if field.name not in values:
            array = np.full(_shape(field, values), field.default, field.dtype)
            values[field.name] = array if field.shape else array.item()
    return newest.values(**values)


def _shape(field: Field, values: dict[str, Any]) -> list[int]:
    return [values[size] if isinstance(size, str) else size for size in field.shape]


def _parse_header(data: bytes) -> tuple[int, int, int]:
    if len(data) < HEADER.size + CRC.size:
        raise TableError(f"cut short: a length of {len(data)} bytes holds no header and CRC")
    magic, table_id, version, length = HEADER.unpack_from(data)
    if magic != MAGIC:
        hint = " (the bytes are swapped)" if sorted(magic) == sorted(MAGIC) else ""
        raise TableError(f"the magic is {magic!r}; it must be {MAGIC!r}{hint}")
    return table_id, version, length


def _check_integrity(data: bytes, length: int) -> None:
    if length != len(data):
        fault = "cut short" if len(data) < length else "padded"
        raise TableError(f"{fault}: the length is {len(data)} bytes, but the header says {length}")
    computed = zlib.crc32(data[: -CRC.size])
    if computed != stored_crc(data):
        raise TableError(
            f"CRC mismatch: the bytes give {computed:08X}, but {stored_crc(data):08X} is stored"
        )


def _parse_fields(layout: Layout, body: bytes) -> dict[str, Any]:
    values: dict[str, Any] = {}
    offset = 0
    for field in layout.fields:
        shape = _shape(field, values)
        dtype = np.dtype(field.dtype)
        if offset + math.prod(shape) * dtype.itemsize > len(body):
            raise TableError(f"the length leaves no room for {field.name}")
        array = np.frombuffer(body, dtype, math.prod(shape), offset).reshape(shape)
        _check_range(field, array)
        values[field.name] = array if shape else array.item()
        offset += array.nbytes
    if offset != len(body):
        raise TableError(f"the length leaves {len(body) - offset} bytes after the last field")
    return values


def _check_range(field: Field, array: NDArray[Any]) -> None:
    with np.errstate(invalid="ignore"):
        finite = np.isfinite(array)
    if not finite.all():
        cause = "NaN" if np.isnan(array).any() else "infinite"
        raise TableError(f"{field.name} is {cause}; it must be finite")
    if field.limits:
        low, high = field.limits
        outside = (array < low) | (array > high)
        if outside.any():
            raise TableError(
                f"{field.name} is {array[outside][0]:g}, out of range; "
                f"it must lie between {low:g} and {high:g}"
            )
