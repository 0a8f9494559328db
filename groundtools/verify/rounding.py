"""How the reference allows for a layout's rounding, without using the code that rounds.

Each value that the reference works out moves towards the decoded one, by at most half a step of its
field. That is all that rounding to the nearest can explain. Whatever difference is left is judged
as it is without a layout, and all that follows is worked out around the moved value.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from groundtools.layout.description import Field, Layout, table_fields
from groundtools.release.folder import Release
from groundtools.tables.encode import Values
from groundtools.tables.given import FOURIER_TABLE, Given
from onboard_model import Tables
from onboard_model.arrays import Floats

_OWN_ROUNDING = 2.0**-23  # of a value in our own tables, as a share of it


@dataclass(frozen=True)
class WithinRounding(Given):
    """The given values of a release with a `layout`, whose blocks decode to these `tables`."""

    layout: Layout = field(kw_only=True)
    tables: Tables = field(kw_only=True)

    def apply(self, table: str, derived: Values) -> dict[str, Any]:
        """Return a table's values for the reference, with the given ones in their place."""
        # Checks of their own judge T and the mission's β, so the reference takes those whole.
        is_taken = table == "beta" and self.layout.beta is not None
        if is_taken or (table == "psf_fourier" and is_t_rounded(self.layout)):
            return dict(vars(getattr(self.tables, table)))
        return self.moved(table, super().apply(table, derived))

    def moved(self, table: str, values: Values) -> dict[str, Any]:
        """Return the values, each moved towards the decoded one as far as rounding explains."""
        moved = dict(values)
        for key, value in values.items():
            name = f"{table}.{key}"
            stored, schema = self.layout.stored.get(name), table_fields().get(name)
            if stored and schema and not schema.is_integer and hasattr(self.tables, table):
                moved[key] = _moved(stored, value, getattr(getattr(self.tables, table), key))
        return moved


def given_for(release: Release, tables: Tables) -> Given:
    """Return the given values for the reference. With a layout, they allow for its rounding."""
    given, layout = release.inputs.given, release.layout
    if layout is None:
        return given
    return WithinRounding(given.fixed, given.kept, layout=layout, tables=tables)


def is_t_rounded(layout: Layout | None) -> bool:
    """Return whether a block holds T."""
    return layout is not None and FOURIER_TABLE in layout.stored


def half_step(stored: Field, value: Any) -> Floats:
    """Return half the distance between the numbers that a field can hold around a value."""
    step = np.ones(np.shape(value))
    if stored.is_float:
        number = np.abs((np.asarray(value, float) - stored.offset) / stored.scale)
        kind = np.finfo(f"f{stored.width // 8}")
        exponent = np.floor(np.log2(np.maximum(number, float(kind.smallest_normal))))
        step = 2.0 ** (exponent - kind.nmant)
    return np.asarray(abs(stored.scale) * step / 2)


def _moved(stored: Field, value: Any, decoded: Any) -> Any:
    """Move a value towards the decoded one, by at most half a step of the field that stores it.

    Of two series with different lengths, only the coefficients that both have are moved.
    """
    moved, decoded = np.array(value, float), np.asarray(decoded, float)
    if moved.ndim != decoded.ndim:
        return value
    common: Any = (*map(slice, np.minimum(moved.shape, decoded.shape)), ...)
    reach = half_step(stored, decoded[common]) + _OWN_ROUNDING * np.abs(decoded[common])
    moved[common] = np.clip(decoded[common], moved[common] - reach, moved[common] + reach)
    return moved if moved.ndim else float(moved)
