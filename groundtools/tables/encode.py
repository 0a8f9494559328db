"""Encode table values as the bytes that are uploaded."""

import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from groundtools.tables.schema import FieldSchema, schemas
from onboard_model import TableError, Tables
from onboard_model.arrays import Floats
from onboard_model.software import software_of
from onboard_model.table_format import CRC, HEADER, MAGIC, parse_table, stored_crc

#: This holds one table's values, by field name.
Values = Mapping[str, Any]


def blank_values(*names: str) -> dict[str, dict[str, Any]]:
    """Return placeholders for tables still to be derived, with 0 where a field has no default."""
    return {
        name: {field.name: 0 for field in schemas()[name].fields if field.default is None}
        for name in names
    }


def encode_table(name: str, values: Values, version: int | None = None) -> bytes:
    """Encode a table as header, fields and CRC-32, in its newest version unless one is named.

    A field that has a default may be left out. What the on-board parser would refuse raises
    `TableError`.
    """
    schema = schemas()[name] if version is None else schemas()[name].at(version)
    body = b"".join(_encode_field(name, field, values) for field in schema.fields)
    length = HEADER.size + len(body) + CRC.size
    data = HEADER.pack(MAGIC, schema.id, schema.version, length) + body
    data += CRC.pack(zlib.crc32(data))
    parse_table(data)
    return data


def bind(binaries: Mapping[str, bytes]) -> Tables:
    """Make a set of these tables, under a new index."""
    members = {name: binaries[name] for name in schemas() if name != "index" and name in binaries}
    entries = [(schemas()[name].id, stored_crc(data)) for name, data in members.items()]
    index = encode_table("index", {"count": len(entries), "entries": entries})
    return Tables({"index": index, **members})


def encode_set(values: Mapping[str, Values]) -> Tables:
    """Encode a whole set from the values of each table but the index, which is added here."""
    versions = {layout.name: layout.version for layout in software_of(values).layouts}
    return bind({name: encode_table(name, one, versions.get(name)) for name, one in values.items()})


def with_values(tables: Tables, **changes: Values) -> Tables:
    """Return a new set with some fields replaced: `with_values(tables, search={"alpha": 0.8})`.

    A table keeps its version, unless a field that is replaced needs a later one.
    """
    held = {layout.name: layout.version for layout in tables.layouts}
    changed = {}
    for name, fields in changes.items():
        schema = schemas()[name]
        needed = [field.since for field in schema.fields if field.name in fields]
        version = max([held.get(name, schema.version), *needed])
        changed[name] = encode_table(name, vars(getattr(tables, name)) | dict(fields), version)
    return bind({**tables.binaries, **changed})


def with_systematic(tables: Tables, systematic_arcmin: float) -> Tables:
    """Return a new set with another systematic in its error radius, for either flight software."""
    name = tables.software.radius_table
    return with_values(tables, **{name: {"systematic_arcmin": systematic_arcmin}})


def without_rounding_noise(coefficients: Floats, decimals: int) -> Floats:
    """Round coefficients far below their accuracy, and remove any negative zero.

    Those that should be zero hold rounding noise, which differs from one processor to the next.
    Left in, it would be uplinked as a change.
    """
    return np.asarray(np.round(coefficients, decimals) + 0.0)


def _encode_field(table: str, field: FieldSchema, values: Values) -> bytes:
    where = f"table {table}: {field.name}"
    shape = tuple(int(values[size]) if isinstance(size, str) else size for size in field.shape)
    is_left_out = field.name not in values and field.default is not None
    array = np.asarray(np.full(shape, field.default) if is_left_out else values[field.name], float)
    if array.shape != shape and not (array.size == 0 and 0 in shape):
        raise TableError(f"{where} has the shape {array.shape}; it must be {shape}")
    with np.errstate(invalid="ignore", over="ignore"):
        stored = array.astype(field.dtype)
    if field.is_integer and (stored != array).any():
        value = array[stored != array][0]
        largest = 256**field.dtype.itemsize - 1
        raise TableError(f"{where} is {value:g}; it must be a whole number from 0 to {largest}")
    return stored.tobytes()
