"""The table layouts, as `schemas/` defines them."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml

_DTYPES = {"u8": ">u1", "u16": ">u2", "u32": ">u4", "f32": ">f4", "f64": ">f8"}


@dataclass(frozen=True)
class FieldSchema:
    """One scalar or array. A size in `shape` is a number, or the name of an earlier field.

    The field is in every version of its table from `since` on. Where a set does not hold it, it
    takes the value `default`, which must keep the behaviour that such a set always had.
    """

    name: str
    type: str
    meaning: str
    shape: tuple[int | str, ...] = ()
    unit: str = ""
    min: float | None = None
    max: float | None = None
    since: int = 1
    default: float | None = None

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(_DTYPES[self.type])

    @property
    def is_integer(self) -> bool:
        return self.dtype.kind == "u"


@dataclass(frozen=True)
class TableSchema:
    """One version of a table, and its slot in memory. A set may lack it unless `required`."""

    name: str
    id: int
    version: int
    summary: str
    slot_offset: int
    slot_size: int
    fields: tuple[FieldSchema, ...]
    required: bool = False

    @property
    def versions(self) -> range:
        """This version and those before it."""
        return range(1, self.version + 1)

    def at(self, version: int) -> "TableSchema":
        """The table as it was in an earlier version."""
        fields = tuple(field for field in self.fields if field.since <= version)
        return replace(self, version=version, fields=fields)


@cache
def schemas() -> dict[str, TableSchema]:
    """The newest version of every table, by name, in the order of their IDs."""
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
    for field in fields:
        if field.since > 1 and field.default is None:
            raise ValueError(f"{path}: {field.name} needs a default, for the versions before it")
    return TableSchema(**table, slot_offset=slot["offset"], slot_size=slot["size"], fields=fields)
