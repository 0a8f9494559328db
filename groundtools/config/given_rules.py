"""Check given table values against other settings, which a range alone cannot do."""

from collections.abc import Sequence

import numpy as np

from groundtools.config.settings import Config
from groundtools.errors import InputError
from groundtools.io.syntax.validation import nearest
from groundtools.tables.encode import blank_values, encode_set
from groundtools.tables.given import (
    Given,
    by_table,
    other_software,
    table_of,
    value_names,
    with_sizes,
)
from onboard_model import TableError


def check_given(config: Config, given: Given, parameters: Sequence[str] = ()) -> None:
    """Raise an `InputError` if the given values cannot be part of this config's tables.

    `parameters` are the names of the parameters of a layout's own expression for β.
    """
    names = [*value_names(config.software), *parameters]
    for name in given.values:
        if name not in names and table_of(name) == "beta":
            likeliest = nearest(name, [one for one in names if table_of(one) == "beta"])
            raise InputError(
                f"unknown key {_key(config, given, name)}; the nearest valid one is {likeliest}"
            )
        if name not in names:
            other = other_software(config.software).name
            raise InputError(
                f"{_key(config, given, name)} is a value of the {other} flight software only, and "
                f"flight_software is {config.flight_software}"
            )
    _check_sizes(config, given)
    if given:
        _check_as_a_set(config, given)


def _key(config: Config, given: Given, name: str) -> str:
    return f"fixed.{name}" if name in given.fixed else f"{config.kept.file}: {name}"


def _check_sizes(config: Config, given: Given) -> None:
    """Refuse a given size that contradicts its array or the config.

    A size follows from its array. Only the length of β's series can be chosen on its own.
    """
    implied = {
        "psf_fourier.n_d": (config.optics.n_d, "optics.n_d"),
        "patterns.count": (len(set(config.camera.patterns)), "camera.patterns"),
        "bad_pixels.count": (len(set(config.camera.bad_pixels)), "camera.bad_pixels"),
    }
    for table, stated in by_table(given.values).items():
        array = f"{table}.{next((key for key in stated if np.ndim(stated[key])), '')}"
        sized = with_sizes(table, stated)
        for key, size in sized.items():
            name = f"{table}.{key}"
            if key in stated and not np.ndim(size) and stated[key] != size:
                found = f"{_key(config, given, name)} is {stated[key]}"
                raise InputError(f"{found}, but {array} has the length {size}")
            if name not in implied or (array in given.values and table != "psf_fourier"):
                continue
            if size != implied[name][0]:
                where = _key(config, given, name if key in stated else array)
                raise InputError(
                    f"{where} gives {size}, but {implied[name][1]} gives {implied[name][0]}"
                )
    sizes = [name for name in given.values if table_of(name) == "subtraction"]
    if sizes and "subtraction.coefficients" not in sizes:
        raise InputError(f"{_key(config, given, sizes[0])} needs subtraction.coefficients too")


def _check_as_a_set(config: Config, given: Given) -> None:
    """Put the given values into an empty set, and let the on-board parser judge it."""
    n = config.optics.n_d
    empty = {
        **blank_values("edge", *config.software.law_tables),
        "psf_fourier": {"coefficients": np.zeros((n, n, 2))},
        "beta": {"coefficients": [[1.0]]},
        "counts": {"c_epsilon_min": 0, "c_epsilon_max": 0, **config.counts_values},
        "search": {"alpha": config.search.alpha, "half_window": config.half_window},
        "geometry": vars(config.optics.geometry),
        "camera": config.camera.model_dump(),
        "patterns": {"masks": [0]},
        "bad_pixels": {"pixels": []},
    }
    stated = by_table(given.values)
    try:
        encode_set(
            {t: with_sizes(t, {**empty.get(t, {}), **stated.get(t, {})}) for t in empty | stated}
        )
    except TableError as error:
        origin = "fixed" if given.fixed else config.kept.file
        raise InputError(f"{origin}: {error}") from None
