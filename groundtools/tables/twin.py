"""A table's YAML twin: the same values, with their units, for review."""

import textwrap
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundtools.files.yaml_text import inline
from groundtools.tables.schema import schemas
from onboard_model.table_format import parse_table


def twin_text(data: bytes) -> str:
    """Each number has just the digits that it takes to give the same bytes back."""
    layout, values = parse_table(data)
    schema = schemas()[layout.name]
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
