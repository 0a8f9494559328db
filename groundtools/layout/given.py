"""Round each value as the layout will store it, as soon as the value is derived."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from groundtools.layout.description import SERIES, Field, Layout, table_fields
from groundtools.layout.rounding import rounded
from groundtools.tables.encode import Values
from groundtools.tables.given import Given, NamedValues

_TEMPLATE_SIZES = ("subtraction.rows", "subtraction.columns")


@dataclass(frozen=True)
class Rounded(Given):
    """The given values of a release that has a `layout`. Its `apply` also rounds each value."""

    layout: Layout = field(kw_only=True)

    @classmethod
    def by(cls, layout: Layout, fixed: NamedValues, kept: NamedValues) -> "Rounded":
        """Add the values that are built into the flight software to those of the config."""
        # A template's size follows from its kernel, and the encoder checks it against the layout's.
        # The series of a mission's β always follows from its parameters.
        derived = (*_TEMPLATE_SIZES, *(SERIES if layout.beta else ()))
        fixed, kept = (
            {name: value for name, value in values.items() if name not in derived}
            for values in ({**fixed, **layout.fixed}, kept)
        )
        return cls(fixed, kept, layout=layout)

    def __bool__(self) -> bool:
        return True

    def apply(self, table: str, derived: Values) -> dict[str, Any]:
        """Return a table's values as the flight software will read them from the blocks."""
        values = super().apply(table, derived)
        for key, value in values.items():
            if stored := self.layout.stored.get(f"{table}.{key}"):
                values[key] = _as_flown(stored, value)
        return values


def _as_flown(stored: Field, value: Any) -> Any:
    """Round a value as its field stores it, and refuse one that rounding takes out of range.

    An overflow is left to the encoder, which refuses it if the value is still in use.
    """
    schema = table_fields().get(stored.content)
    if schema and schema.is_integer:  # The encoder refuses a whole number that it would change.
        return value
    flown = rounded(stored, value)
    if schema and schema.min is not None and schema.max is not None:
        is_outside = (flown < schema.min) | (flown > schema.max)
        was_inside = (np.asarray(value) >= schema.min) & (np.asarray(value) <= schema.max)
        if (spoilt := is_outside & was_inside).any():
            raise stored.error(
                f"{np.asarray(value)[spoilt][0]:.6g} rounds to {flown[spoilt][0]:.6g}, but "
                f"{stored.value} must lie between {schema.min:g} and {schema.max:g}"
            )
    return flown if flown.ndim else float(flown)
