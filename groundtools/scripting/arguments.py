"""Check each argument of a public call against its annotation, and convert it to a plain value."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import fields, is_dataclass, replace
from datetime import date
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
from astropy.coordinates import SkyCoord
from astropy.io.fits import HDUList
from astropy.table import Table
from astropy.time import Time
from astropy.units import Quantity, UnitsError

from groundtools.data.clock import utc_text
from groundtools.errors import InputError
from groundtools.io.lenient.units import uncounted
from groundtools.io.syntax.objects import (
    is_object,
)
from groundtools.results import unit_in_name

_WORDS = {
    os.PathLike: "a path",
    Table: "an astropy Table",
    SkyCoord: "a SkyCoord",
    np.ndarray: "an array",
    HDUList: "a FITS HDU",
    Mapping: "a dict",
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    date: "a date",
    str: "text",
}
_POINTINGS = ("pointing", "slew_to")  # in degrees, though their names do not say so


def accepted(name: str, value: Any, annotation: Any) -> Any:
    """Return the value as the call's code takes it, or raise `InputError` to say what would do."""
    if annotation is Any:
        return value
    is_union = get_origin(annotation) in (Union, UnionType)
    choices = get_args(annotation) if is_union else [annotation]
    kinds = {get_origin(one) or one: get_args(one) for one in choices}
    if value is None and (NoneType in kinds or Sequence in kinds):
        return None if NoneType in kinds else []
    is_one = isinstance(value, str) or is_object(value) or not np.iterable(value)

    if Sequence in kinds and not (is_one and os.PathLike in kinds):
        (item,), items = kinds[Sequence], [value] if is_one else list(value)
        if get_origin(item) is tuple and not is_one and not all(map(np.iterable, items)):
            items = [items]
        return [accepted(name, one, item) for one in items]
    if tuple in kinds:
        items = list(value) if isinstance(value, Iterable) and not is_one else []
        if len(items) != len(kinds[tuple]):
            raise _wrong(name, value, f"{len(kinds[tuple])} numbers")
        return tuple(accepted(name, one, float) for one in items)
    if Mapping in kinds and isinstance(value, Mapping):
        key, item = kinds[Mapping]
        return {
            accepted(f"a key of {name}", k, key): accepted(f"{name}[{k!r}]", v, item)
            for k, v in value.items()
        }
    if isinstance(annotation, type) and is_dataclass(annotation) and isinstance(value, annotation):
        given = [(one.name, getattr(value, one.name), one.type) for one in fields(annotation)]
        return replace(
            value, **{one[0]: accepted(*one) for one in given if hasattr(one[1], "unit")}
        )
    if (plain := _single(name, value, kinds)) is not None:
        return plain
    words = [text for kind, text in _WORDS.items() if kind in kinds]
    if os.PathLike in kinds:
        words = words[:-1]  # the text that it takes is the path
    raise _wrong(name, value, ", or ".join(words) or f"a {next(iter(kinds)).__name__}")


def _single(name: str, value: Any, kinds: Mapping[Any, Any]) -> Any:
    """Convert a single value to one of these kinds, or return None if it is none of them."""
    if isinstance(value, Quantity) and value.isscalar:
        if str in kinds and not {os.PathLike, date} & kinds.keys():
            return f"{value.value} {value.unit}"
        if float in kinds or int in kinds:
            unit = "deg" if name in _POINTINGS else unit_in_name(name) or ""
            try:
                value = float(value.value * uncounted(value.unit).to(unit))
            except UnitsError:
                raise InputError(f"{name} is {value}; it must be in {unit or 'no unit'}") from None
    if isinstance(value, Time) and value.isscalar and date in kinds:
        return utc_text(value)
    if bool in kinds and isinstance(value, numbers.Integral | np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        if float in kinds:
            return value
        if int in kinds and value % 1 == 0:  # as 1e4 is
            return round(value)
    return value if isinstance(value, tuple(kinds.keys() - {Mapping, Sequence})) else None


def _wrong(name: str, value: Any, wanted: str) -> InputError:
    is_short = isinstance(value, tuple | NoneType) and len(repr(value)) < 40
    described = repr(value) if is_short else f"of the type {type(value).__name__}"
    return InputError(f"{name} is {described}; it must be {wanted}")
