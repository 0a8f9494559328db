"""The table layouts, as `schemas/` defines them."""

from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import yaml

_DTYPES = {"u8": ">u1", "u16": ">u2", "u32": ">u4", "f32": ">f4", "f64": ">f8"}


@dataclass(frozen=True)
class FieldSchema:
    """One scalar or array. A size in `shape` is a number, or the name of an earlier field."""

    name: str
    type: str
    meaning: str
    shape: tuple[int | str, ...] = ()
    unit: str = ""
    min: float | None = None
    max: float | None = None

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(_DTYPES[self.type])

    @property
    def is_integer(self) -> bool:
        return self.dtype.kind == "u"


@dataclass(frozen=True)
class TableSchema:
    """One table, and the slot that it takes in on-board memory."""

    name: str
    id: int
    version: int
    summary: str
    slot_offset: int
    slot_size: int
    fields: tuple[FieldSchema, ...]


@cache
def schemas() -> dict[str, TableSchema]:
    """Every table by name, in the order of their IDs."""
    package = Path(__file__).parents[1]
    # A wheel holds the folder inside the package, and a checkout beside it.
    folder = package / "schemas" if (package / "schemas").is_dir() else package.parent / "schemas"
    tables = sorted(map(_read, folder.glob("*.yaml")), key=lambda table: table.id)
    return {table.name: table for table in tables}


def _read(path: Path) -> TableSchema:
    table = yaml.safe_load(path.read_text(encoding="utf-8"))
    slot = table.pop("slot")
    fields = tuple(
        FieldSchema(**field | {"shape": tuple(field.get("shape", ()))})
        for field in table.pop("fields")
    )
    return TableSchema(**table, slot_offset=slot["offset"], slot_size=slot["size"], fields=fields)
