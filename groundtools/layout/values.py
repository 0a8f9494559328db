"""Convert between the values that a layout holds and those of our tables."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from groundtools.config.settings import Config
from groundtools.errors import name_some
from groundtools.layout.beta import matching_series
from groundtools.layout.description import CAMERA_TABLES, SERIES, Layout, table_fields
from groundtools.tables.given import (
    NamedValues,
    by_table,
    other_software,
    table_of,
    value_names,
    with_sizes,
)
from onboard_model import Tables


def all_values(tables: Tables, exact: NamedValues | None = None) -> dict[str, Any]:
    """Return every value of a set by its name, with the sizes.

    Our tables hold most values in 32 bits, and a block may hold more. So a value of `exact`
    replaces the table's value if the two are equal in 32 bits.
    """
    values = {}
    for name in value_names(tables.software):
        table, _, key = name.partition(".")
        values[name] = getattr(getattr(tables, table), key)
        finer = (exact or {}).get(name)
        if finer is not None and is_same(name, finer, values[name]):
            values[name] = np.reshape(finer, np.shape(values[name]))[()]
    return values


def is_same(name: str, first: Any, second: Any) -> bool:
    """Return whether two values are one and the same in our tables."""
    dtype = table_fields()[name].dtype
    return np.array_equal(np.ravel(first).astype(dtype), np.ravel(second).astype(dtype))


def table_values(layout: Layout, decoded: NamedValues) -> dict[str, Any]:
    """Return the decoded values with those that are built in, and with β as a Chebyshev series.

    All are by `TABLE.FIELD`. The parameters of the mission's β stay among them, as `beta.NAME`.
    """
    values = {**layout.fixed, **decoded}
    if layout.beta:
        series = matching_series(layout, {p: values[f"beta.{p}"] for p in layout.beta.start})
        values |= {f"beta.{key}": value for key, value in series.items()}
    return values


def check_values(layout: Layout, config: Config) -> None:
    """Refuse a layout that lacks a value of this config's tables, or has the other software's."""
    names, chosen = value_names(config.software), config.fixed.named
    if layout.beta:
        names = [name for name in names if name not in SERIES] + layout.parameter_names
    other = other_software(config.software).name
    for name in (name for name in [*layout.stored, *layout.fixed] if name not in names):
        cause = (
            f"{name} is a value of the {other} flight software only, but flight_software is "
            f"{config.flight_software}; --flight-software chooses the other"
        )
        raise layout.stored[name].error(cause) if name in layout.stored else layout.error(cause)
    _check_against_the_config(layout, chosen)

    said = {*layout.stored, "psf_fourier.n_d"}
    for table, values in by_table({**chosen, **layout.fixed}).items():
        said |= {f"{table}.{key}" for key in with_sizes(table, values)}
    # Published tables have no template, unless the layout has a place for one.
    has_template = config.tuning.mode == "tuned" or "subtraction.coefficients" in layout.stored
    optional = CAMERA_TABLES if has_template else (*CAMERA_TABLES, "subtraction")
    if missing := [name for name in names if name not in said and table_of(name) not in optional]:
        verb = "is" if len(missing) == 1 else "are"
        raise layout.error(f"{', '.join(missing)} {verb} neither in a block nor fixed")


def _check_against_the_config(layout: Layout, chosen: Mapping[str, Any]) -> None:
    for name, value in chosen.items():
        if name in layout.fixed and not np.array_equal(value, layout.fixed[name]):
            raise layout.error(
                f"{name} is built into the flight software, so the config cannot fix it otherwise"
            )
        if layout.beta and name in SERIES:
            raise layout.error(
                f"β is an expression here, so the config cannot fix {name}; it may fix "
                f"{name_some(layout.parameter_names) or 'none of β'}"
            )
