"""The base classes of results, which give a notebook a table with units and a short display."""

import html
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from astropy.table import Table

#: This maps the ending of a column's name to its unit. The first ending that fits is used.
_UNITS = {
    "_arcmin": "arcmin",
    "_deg": "deg",
    "_mm": "mm",
    "_kev": "keV",
    "_ev": "eV",
    "_erg_cm2": "erg/cm2",
    "nh_cm2": "1/cm2",
    "_per_s": "1/s",
    "_s": "s",
    "_percent": "%",
    "_bytes": "byte",
    "flux": "erg/(cm2 s)",
}

Item = TypeVar("Item", bound="Result")


class Result:
    """The base class of every result, which gives it a table and a one-line `repr`."""

    def __init_subclass__(cls) -> None:
        # Keep the short `repr`, which `dataclass` or another base would replace by every field.
        cls.__repr__ = cls.__dict__.get("__repr__", Result.__repr__)  # type: ignore[method-assign]

    def to_table(self) -> "Table":
        """Return the result as an astropy Table, with units."""
        raise NotImplementedError

    def _in_a_line(self) -> str:
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._in_a_line()}>"

    def _repr_html_(self) -> str:
        return f"<p><b>{html.escape(self._in_a_line())}</b></p>{self.to_table()._repr_html_()}"


class Results(list[Item]):
    """A plain list of results, which also gives all their rows as one table."""

    def to_table(self) -> "Table":
        """Return the rows of each result in turn, as an astropy Table with units."""
        from astropy.table import Table, vstack

        tables = [one.to_table() for one in self]
        return vstack(tables, metadata_conflicts="silent") if tables else Table()

    def _repr_html_(self) -> str:
        return str(self.to_table()._repr_html_())


def unit_in_name(name: str) -> str | None:
    """Return the unit that the name of a column or of an argument ends in."""
    return next((unit for end, unit in _UNITS.items() if name.endswith(end)), None)


def table_of(rows: Iterable[Mapping[str, Any]], names: Sequence[str] = (), **units: str) -> "Table":
    """Build a table whose columns have the units that their names end in, or the `units` given.

    None, or a key that a row lacks, is masked. `names` are the columns of a table without rows.
    """
    # It is imported here, as astropy loads slowly.
    from astropy.table import Column, MaskedColumn, Table

    rows, table = list(rows), Table()
    for name in dict.fromkeys([*names, *(name for row in rows for name in row)]):
        values = [row.get(name) for row in rows]
        is_missing = [value is None for value in values]
        filler = next((value for value in values if value is not None), 0.0)
        filled = [filler if value is None else value for value in values]
        column = MaskedColumn(filled, mask=is_missing) if any(is_missing) else Column(filled)
        stem = name.removesuffix("_error")
        column.unit = units.get(stem, unit_in_name(stem))
        table[name] = column
    return table
