"""Between the values that a layout holds and those of our tables."""

from collections.abc import Mapping
from typing import Any

from groundtools.layout.beta import matching_series
from groundtools.layout.description import Layout


def table_values(layout: Layout, decoded: Mapping[str, Any]) -> dict[str, Any]:
    """Return the decoded values with those that are built in, and with β as a Chebyshev series.

    All are by `TABLE.FIELD`. The parameters of the mission's β stay among them, as `beta.NAME`.
    """
    values = {**layout.fixed, **decoded}
    if layout.beta:
        series = matching_series(layout, {p: values[f"beta.{p}"] for p in layout.beta.start})
        values |= {f"beta.{key}": value for key, value in series.items()}
    return values
