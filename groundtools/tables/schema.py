"""The layouts of the tables and of the localization report, as `schemas/` defines them."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import yaml

_DTYPES = {"u8": ">u1", "u16": ">u2", "u32": ">u4", "f32": ">f4", "f64": ">f8"}


@dataclass(frozen=True)
class FieldSchema:
    """One field of a table, which is a scalar or an array.

    A size in `shape` is a number, or the name of an earlier field.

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
    """One version of a table, and its slot in memory.

    A set may lack it unless it is `required`. A table that names a flight `software` belongs only
    in the sets for that software.
    """

    name: str
    id: int
    version: int
    summary: str
    slot_offset: int
    slot_size: int
    fields: tuple[FieldSchema, ...]
    required: bool = False
    software: str | None = None

    @property
    def versions(self) -> range:
        """Return the number of this version and of each one before it."""
        return range(self.fields[0].since, self.version + 1)

    def at(self, version: int) -> "TableSchema":
        """Return the table as it was in an earlier version."""
        fields = tuple(field for field in self.fields if field.since <= version)
        return replace(self, version=version, fields=fields)


@dataclass(frozen=True)
class ReportSchema:
    """The data of the localization packet: `fields`, then `source_fields` for each source."""

    name: str
    service: int
    subtype: int
    version: int
    summary: str
    fields: tuple[FieldSchema, ...]
    sources: int
    source_fields: tuple[FieldSchema, ...]


@cache
def schemas() -> dict[str, TableSchema]:
    """Return the newest version of every table, by name, in the order of their IDs."""
    tables = sorted(map(_read, _folder().glob("*.yaml")), key=lambda table: table.id)
    return {table.name: table for table in tables}


def field_schema(name: str) -> FieldSchema:
    """Return the field that is called `TABLE.FIELD`."""
    table, key = name.split(".")
    return {field.name: field for field in schemas()[table].fields}[key]


@cache
def report_schema() -> ReportSchema:
    """Return the layout of the localization report."""
    report = yaml.safe_load((_folder() / "telemetry/localization.yaml").read_text(encoding="utf-8"))
    for key in ("fields", "source_fields"):
        report[key] = tuple(FieldSchema(**field) for field in report[key])
    return ReportSchema(**report)


def _folder() -> Path:
    """Return the folder of schemas.

    A wheel holds it inside the package, and a checkout beside it.
    """
    package = Path(__file__).parents[1]
    return package / "schemas" if (package / "schemas").is_dir() else package.parent / "schemas"


def _read(path: Path) -> TableSchema:
    table = yaml.safe_load(path.read_text(encoding="utf-8"))
    slot = table.pop("slot")
    fields = tuple(
        FieldSchema(**field | {"shape": tuple(field.get("shape", ()))})
        for field in table.pop("fields")
    )
    for field in fields:
        if field.since > fields[0].since and field.default is None:
            raise ValueError(f"{path}: {field.name} needs a default, for the versions before it")
    return TableSchema(**table, slot_offset=slot["offset"], slot_size=slot["size"], fields=fields)
