"""A table's YAML twin: the same values, with their units, for review."""

import textwrap
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundtools.config.fields import Integer, Section, to_integer, to_number
from groundtools.io.lenient.units import convert
from groundtools.io.syntax.validation import nearest, validate
from groundtools.io.syntax.yaml_file import YamlFile, inline, read_yaml
from groundtools.tables.encode import encode_table
from groundtools.tables.schema import FieldSchema, schemas
from onboard_model import TableError
from onboard_model.arrays import Floats
from onboard_model.table_format import parse_table


class _Entry(Section):
    unit: str = ""
    value: Any


class _Twin(Section):
    table: str
    table_id: Integer
    format_version: Integer
    fields: dict[str, _Entry]


def read_table_twin(path: Path) -> bytes:
    """Return the binary table that a YAML file stands for."""
    file = read_yaml(path)
    twin = validate(_Twin, file)
    schema = schemas().get(twin.table)
    if schema is None:
        guess = nearest(twin.table, schemas())
        raise file.error(("table",), f"unknown table {twin.table}; the nearest is {guess}")
    if twin.table_id != schema.id:
        fault = f"table_id is {twin.table_id}; it must be {schema.id}"
        raise file.error(("table_id",), f"table {schema.name}: {fault}")
    if twin.format_version not in schema.versions:
        known = " or ".join(map(str, schema.versions))
        fault = f"format_version is {twin.format_version}; it must be {known}"
        raise file.error(("format_version",), f"table {schema.name}: {fault}")
    schema = schema.at(twin.format_version)

    names = [field.name for field in schema.fields]
    if unknown := [name for name in twin.fields if name not in names]:
        guess = f"the nearest valid one is fields.{nearest(unknown[0], names)}"
        raise file.error(("fields", unknown[0]), f"unknown key fields.{unknown[0]}; {guess}")
    if missing := [name for name in names if name not in twin.fields]:
        raise file.error(("fields",), f"fields.{missing[0]} is missing")
    values = {field.name: _values(file, field, twin.fields[field.name]) for field in schema.fields}
    try:
        return encode_table(schema.name, values, schema.version)
    except TableError as error:
        raise file.error(("fields", str(error).split()[2]), str(error)) from None


def _values(file: YamlFile, field: FieldSchema, entry: _Entry) -> Floats:
    """Return the value in the schema's unit, from the entry's unit or from its own."""
    unit = entry.unit or field.unit

    def read(value: Any) -> Any:
        if isinstance(value, list):
            return [read(item) for item in value]
        if not isinstance(value, str):
            raise ValueError("it must hold numbers only")
        return float(to_integer(value)) if field.is_integer else to_number(value, unit)

    try:
        scale = 1 if unit == field.unit else convert(unit, field.unit)
        values = _plain_numbers(entry.value)
        return np.asarray(
            (np.array(read(entry.value), float) if values is None else values) * scale
        )
    except (ValueError, OverflowError) as error:
        cause = "its rows differ in length" if "inhomogeneous" in str(error) else error
        raise file.error(("fields", field.name), f"fields.{field.name}: {cause}") from None


def _plain_numbers(value: Any) -> Floats | None:
    """Convert a list of plain numbers at once, or return None if any of them is not plain.

    This is the quick way to read the tens of thousands of numbers in T.
    """
    try:
        values = np.array(value, dtype=float)
    except (ValueError, TypeError):
        return None
    return values if np.isfinite(values).all() else None


def twin_text(data: bytes) -> str:
    """Return a binary table as YAML, with just enough digits to give the same bytes back."""
    layout, values = parse_table(data)
    schema = schemas()[layout.name].at(layout.version)
    lines = [
        _comment(schema.summary, ""),
        f"table: {schema.name}",
        f"table_id: {schema.id}",
        f"format_version: {schema.version}",
        "fields:",
    ]
    for field in schema.fields:
        array = np.asarray(getattr(values, field.name), dtype=field.dtype)
        lines += [_comment(field.meaning, "  "), f"  {field.name}:"]
        lines.append(f"    unit: {inline(field.unit)}")
        if array.ndim < 2 or not array.size:
            lines.append(f"    value: {_numbers(array)}")
        else:
            lines += ["    value:", *(f"      - {_numbers(row)}" for row in array)]
    return "\n".join(lines) + "\n"


def _comment(text: str, indent: str) -> str:
    return textwrap.indent(textwrap.fill(text, 94), f"{indent}# ")


def _numbers(array: NDArray[Any]) -> str:
    if array.ndim:
        return f"[{', '.join(map(_numbers, array))}]"
    text = str(array[()])
    # YAML 1.1 takes 1e-05 for text, and 1.0e-05 for a number.
    return text.replace("e", ".0e") if "." not in text else text
