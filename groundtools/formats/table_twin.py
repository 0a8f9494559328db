"""A table's YAML twin, read back into its bytes."""

from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.fields import Integer, Section, to_integer, to_number
from groundtools.files.units import convert
from groundtools.files.validation import nearest, validate
from groundtools.files.yaml_file import YamlFile, read_yaml
from groundtools.tables.encode import encode_table
from groundtools.tables.schema import FieldSchema, schemas
from onboard_model import TableError
from onboard_model.arrays import Floats


class _Entry(Section):
    unit: str = ""
    value: Any


class _Twin(Section):
    table: str
    table_id: Integer
    format_version: Integer
    fields: dict[str, _Entry]


def read_table_twin(path: Path) -> bytes:
    """The binary table that a YAML file stands for."""
    file = read_yaml(path)
    twin = validate(_Twin, file)
    schema = schemas().get(twin.table)
    if schema is None:
        guess = nearest(twin.table, schemas())
        raise file.error(("table",), f"unknown table {twin.table}; the nearest is {guess}")
    for key, known in (("table_id", schema.id), ("format_version", schema.version)):
        if getattr(twin, key) != known:
            found = f"{key} is {getattr(twin, key)}"
            raise file.error((key,), f"table {schema.name}: {found}; it must be {known}")

    names = [field.name for field in schema.fields]
    if unknown := [name for name in twin.fields if name not in names]:
        guess = f"the nearest valid one is fields.{nearest(unknown[0], names)}"
        raise file.error(("fields", unknown[0]), f"unknown key fields.{unknown[0]}; {guess}")
    if missing := [name for name in names if name not in twin.fields]:
        raise file.error(("fields",), f"fields.{missing[0]} is missing")
    values = {field.name: _values(file, field, twin.fields[field.name]) for field in schema.fields}
    try:
        return encode_table(schema.name, values)
    except TableError as error:
        raise file.error(("fields", str(error).split()[2]), str(error)) from None


def _values(file: YamlFile, field: FieldSchema, entry: _Entry) -> Floats:
    """The value in the schema's unit, from the entry's unit or from its own."""
    unit = entry.unit or field.unit

    def read(value: Any) -> Any:
        if isinstance(value, list):
            return [read(item) for item in value]
        if not isinstance(value, str):
            raise ValueError("it must hold numbers only")
        return float(to_integer(value)) if field.is_integer else to_number(value, unit)

    try:
        scale = 1 if unit == field.unit else convert(unit, field.unit)
        return np.asarray(np.array(read(entry.value), dtype=float) * scale)
    except (ValueError, OverflowError) as error:
        cause = "its rows differ in length" if "inhomogeneous" in str(error) else error
        raise file.error(("fields", field.name), f"fields.{field.name}: {cause}") from None
