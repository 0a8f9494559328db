"""Render code and docs from `schemas/`, so that a table's layout is written in one place only.

`python -m groundtools.tables.render` rewrites them in a checkout.
"""

import re
from collections.abc import Sequence
from itertools import accumulate
from pathlib import Path

import jinja2

from groundtools.tables.schema import FieldSchema, report_schema, schemas

#: This maps the path of each generated file in a checkout to its template.
GENERATED = {
    "onboard_model/layout.py": "layout.py.j2",
    "onboard_model/report_layout.py": "report_layout.py.j2",
    "include/mxt_tables.h": "mxt_tables.h.j2",
    "flight/layouts.h": "layouts.h.j2",
    "flight/layouts.c": "layouts.c.j2",
    "docs/interface.md": "interface.md.j2",
}

# This repeats a value of `onboard_model`, which cannot be imported before its layout is rendered.
_HEADER_BYTES = 12
_STEPS = re.compile(r"\((steps?\s[^)]*)\)")  # This matches text such as "(steps 10 and 12)".


def render(template: str) -> str:
    """Return the text of one generated file."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("groundtools"),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {
        "class_name": lambda name: name.title().replace("_", ""),
        "hex": lambda number: f"0x{number:05X}",
        "linked_steps": lambda text: _STEPS.sub(r"([\1](specification.md))", text),
        "with_offsets": _with_offsets,
        "size": lambda fields: sum(field.dtype.itemsize for field in fields),
    }
    tables = list(schemas().values())
    memory_size = max(table.slot_offset + table.slot_size for table in tables)
    return environment.get_template(template).render(
        tables=tables, memory_size=memory_size, report=report_schema()
    )


def _with_offsets(
    fields: Sequence[FieldSchema], start: int = _HEADER_BYTES
) -> list[tuple[int, FieldSchema]]:
    """Pair each field with its byte offset, by default within a table.

    Only the last field may be an array.
    """
    sizes = (field.dtype.itemsize for field in fields)
    return list(zip(accumulate(sizes, initial=start), fields, strict=False))


if __name__ == "__main__":
    for path, name in GENERATED.items():
        Path(path).write_text(render(name), encoding="utf-8")
