"""The arguments of a public call, each checked against its annotation and made plain."""

import numbers
import os
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import date
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin

import numpy as np
from astropy.time import Time
from astropy.units import Quantity, UnitsError

from groundtools.errors import InputError
from groundtools.io.lenient.dates import utc_text
from groundtools.results import unit_in_name
from groundtools.scripting.stand_ins import StandIns, is_one_object, objects_for

_WORDS = {
    os.PathLike: "a path",
    Mapping: "a dict",
    float: "a number",
    int: "a whole number",
    bool: "True or False",
    date: "a date",
    str: "text",
}
_POINTINGS = ("pointing", "slew_to")  # in degrees, though their names do not say so


def accepted(name: str, value: Any, annotation: Any, stand_ins: StandIns) -> Any:
    """The value as the call's own code takes it, or an `InputError` that says what would do."""
    is_union = get_origin(annotation) in (Union, UnionType)
    choices = get_args(annotation) if is_union else [annotation]
    kinds = {get_origin(one) or one: get_args(one) for one in choices}
    if value is None and (NoneType in kinds or Sequence in kinds):
        return None if NoneType in kinds else []
    is_one = isinstance(value, str) or is_one_object(value) or not np.iterable(value)

    if Sequence in kinds and not (is_one and os.PathLike in kinds):
        (item,), items = kinds[Sequence], [value] if is_one else list(value)
        if get_origin(item) is tuple and not is_one and not all(map(np.iterable, items)):
            items = [items]
        return [accepted(name, one, item, stand_ins) for one in items]
    if tuple in kinds:
        items = list(value) if isinstance(value, Iterable) and not is_one else []
        if len(items) != len(kinds[tuple]):
            raise _wrong(name, value, f"{len(kinds[tuple])} numbers")
        return tuple(accepted(name, one, float, stand_ins) for one in items)
    if Mapping in kinds and isinstance(value, Mapping):
        if name == "config":
            return stand_ins.in_config(value)
        key, item = kinds[Mapping]
        return {
            accepted(f"a key of {name}", k, key, stand_ins): accepted(
                f"{name}[{k!r}]", v, item, stand_ins
            )
            for k, v in value.items()
        }
    if (plain := _single(name, value, kinds)) is not None:
        return plain
    if os.PathLike in kinds and (path := stand_ins.file_for(name, value)):
        return path
    words = [text for kind, text in _WORDS.items() if kind in kinds]
    if os.PathLike in kinds:
        words = [*words[:-1], *objects_for(name)]  # the text that it takes is the path
    raise _wrong(name, value, ", or ".join(words) or f"a {next(iter(kinds)).__name__}")


def _single(name: str, value: Any, kinds: Mapping[Any, Any]) -> Any:
    """None if the value is none of these kinds."""
    if isinstance(value, Quantity) and value.isscalar:
        if str in kinds and not {os.PathLike, date} & kinds.keys():
            return f"{value.value} {value.unit}"
        if float in kinds:
            unit = "deg" if name in _POINTINGS else unit_in_name(name) or ""
            with suppress(UnitsError):
                return float(value.to_value(unit))
            raise InputError(f"{name} is {value}; it must be in {unit or 'no unit'}")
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
