"""The part of a release's report that marks each value which was given and not derived."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.release.compare import summary
from groundtools.report.page import Section, Table
from groundtools.tables.encode import Values
from groundtools.tables.given import with_sizes
from groundtools.tables.schema import schemas

_DIGITS = 6


def given_sections(inputs: Inputs, derived: Mapping[str, Values]) -> list[Section]:
    """Return the section on the given values, or no section if there are none.

    `derived` holds each table as it was derived, before the given values replaced any.
    """
    given, geometry = inputs.given, inputs.fixed_geometry
    if not given.values:
        return []
    rows = []
    for name, value in given.values.items():
        table, _, key = name.partition(".")
        unit = next((one.unit for one in schemas()[table].fields if one.name == key), "")
        own = with_sizes(table, derived.get(table, {})).get(key)
        kind = "fixed" if name in given.fixed else "kept"
        rows.append([name, kind, _shown(value), _shown(own) + _difference(value, own), unit])
    blocks: list[str | Table] = [
        "A fixed value is built into the flight software, or the team has decided it. A kept one "
        "stays as it is on board. All that follows each was derived around it.",
        Table(["Value", "Kind", "In the tables", "Would have been derived", "Unit"], rows),
    ]
    y, z = np.multiply(geometry.shift, inputs.psf.field_arcmin)
    if (y or z) and not given.covers("psf_fourier"):
        blocks.append(
            f"The real axis lies {y:+.2f}′ along y and {z:+.2f}′ along z from the fixed one. That "
            "shift is folded into T, and β, Cε and H0 to H3 are derived for it."
        )
    if geometry.left_over:
        blocks.append(
            f"The real {' and '.join(geometry.left_over)} cannot be folded in. The systematic of "
            f"the error radius allows {geometry.cost_arcmin:.2f}′ for that, in quadrature."
        )
    return [Section("Values that were not derived", blocks)]


def _shown(value: Any) -> str:
    if value is None or np.ndim(value):
        return summary(value)
    return f"{value:.{_DIGITS}g}"


def _difference(value: Any, derived: Any) -> str:
    """Return how far two arrays of one shape lie apart, since their ranges do not show that."""
    if not np.ndim(value) or not np.size(value) or np.shape(value) != np.shape(derived):
        return ""
    return f"; they differ by up to {np.abs(np.subtract(value, derived, dtype=float)).max():.3g}"
