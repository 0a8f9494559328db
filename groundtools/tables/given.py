"""Table values that are given, and so take the place of the derived ones."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from groundtools.tables.encode import Values, with_values
from groundtools.tables.schema import schemas
from onboard_model import Tables
from onboard_model.software import PAPER, SOFTWARE, FlightSoftware
from onboard_model.table_format import parse_table

#: This holds values by their names, each of the form TABLE.FIELD.
NamedValues = Mapping[str, Any]

FOURIER_TABLE = "psf_fourier.coefficients"
#: The values whose names begin like this are made for one PSF, and so belong together.
OF_THE_PSF = (
    "psf_fourier.", "beta.", "edge.", "search.", "subtraction.", "counts.c_epsilon", "counts.rho_q",
    "camera.energy_",
)  # fmt: skip


@dataclass(frozen=True)
class Given:
    """The table values that are taken as given, and not derived.

    Attributes
    ----------
    fixed : mapping
        Those that the flight software or the team has settled. They hold in every later release.
    kept : mapping
        Those that stay as they are on board. A later release may derive them afresh.
    """

    fixed: NamedValues = field(default_factory=dict)
    kept: NamedValues = field(default_factory=dict)

    def __bool__(self) -> bool:
        return bool(self.fixed or self.kept)

    @property
    def values(self) -> dict[str, Any]:
        """Return all the given values by name. A fixed value outranks a kept one."""
        return {**self.kept, **self.fixed}

    def of(self, table: str) -> dict[str, Any]:
        """Return the given values of one table, by field."""
        return by_table(self.values).get(table, {})

    def covers(self, table: str) -> bool:
        """Return whether a table is given whole, so that nothing of it is left to derive."""
        given = with_sizes(table, self.of(table))
        return all(one.name in given for one in schemas()[table].fields)

    def apply(self, table: str, derived: Values) -> dict[str, Any]:
        """Return the `derived` values of a table as they will fly, with the given ones in place."""
        return with_sizes(table, {**derived, **self.of(table)})

    def applied_to(self, tables: Tables, *names: str) -> Tables:
        """Return a set in which the tables of these `names` hold the given values."""
        if not self:
            return tables
        # The paper's table `counts` lacks some fields, and naming one would change its version.
        held = by_table(named_values(tables))
        return with_values(tables, **{name: self.apply(name, held.get(name, {})) for name in names})

    def only(self, *tables: str) -> "Given":
        """Return the values that are given for these tables."""

        def chosen(values: NamedValues) -> NamedValues:
            return {name: one for name, one in values.items() if table_of(name) in tables}

        return replace(self, fixed=chosen(self.fixed), kept=chosen(self.kept))


NOTHING_GIVEN = Given()


def table_of(name: str) -> str:
    """Return the TABLE of a name TABLE.FIELD."""
    return name.partition(".")[0]


def by_table(values: NamedValues) -> dict[str, dict[str, Any]]:
    """Group named values by table, and then by field."""
    tables: dict[str, dict[str, Any]] = {}
    for name, value in values.items():
        table, _, key = name.partition(".")
        tables.setdefault(table, {})[key] = value
    return tables


def by_name(tables: Mapping[str, Values]) -> dict[str, Any]:
    """Return values that are grouped by table under their whole names, which undoes `by_table`."""
    return {f"{table}.{key}": one for table, held in tables.items() for key, one in held.items()}


def with_sizes(table: str, values: Values) -> dict[str, Any]:
    """Return a table's values with its sizes, such as N_D, read from the shape of its array."""
    array = schemas()[table].fields[-1]
    if not array.shape or array.name not in values:
        return dict(values)
    lengths = (*np.shape(values[array.name]), 0, 0)  # An empty list has no further axes.
    sizes = {
        size: n for size, n in zip(array.shape, lengths, strict=False) if isinstance(size, str)
    }
    return {**values, **sizes}


def value_names(software: FlightSoftware) -> list[str]:
    """Return the name of every value that the tables of a flight software can hold."""
    return [
        f"{table.name}.{one.name}"
        for table in software.layouts
        if table.name != "index"
        for one in table.fields
    ]


def other_software(software: FlightSoftware) -> FlightSoftware:
    """Return the kind of flight software that this one is not."""
    return next(kind for kind in SOFTWARE.values() if kind != software)


def is_size(name: str) -> bool:
    """Return whether a value only gives the length of its table's array."""
    table, _, key = name.partition(".")
    return key in schemas()[table].fields[-1].shape


def named_values(tables: Tables) -> dict[str, Any]:
    """Return every value of a set by its name. The sizes follow from the arrays."""
    return values_in(tables.binaries)


def values_in(binaries: Mapping[str, bytes]) -> dict[str, Any]:
    """Parse the bytes of some tables, and return each value but the sizes by its name."""
    values: dict[str, Any] = {}
    for table, data in binaries.items():
        layout, held = parse_table(data)
        is_paper = table == "counts" and layout.version in PAPER.counts_versions
        keys = [one.name for one in layout.fields] if is_paper else list(vars(held))
        values |= {f"{table}.{key}": getattr(held, key) for key in keys if table != "index"}
    return {name: value for name, value in values.items() if not is_size(name)}


#: This holds, by table and field, the values of the laws of detection and of the error radius that
#: were corrected on random maps.
Corrections = Mapping[str, Mapping[str, float]]
