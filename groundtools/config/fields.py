"""The kinds of value that a YAML file of ours may hold.

The YAML reader hands every scalar over as text, and the field decides what it means. So `3e21` is
a number where a number belongs, and a release named `1.10` or `no` keeps its name.
"""

import re
from datetime import date, datetime
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    model_validator,
)

from groundtools.data.readings import InMemory, Source
from groundtools.io.lenient.dates import parse_date
from groundtools.tables.schema import field_schema

_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[-+]?\.?(?i:nan|inf))\s*(.*)")


class Section(BaseModel):
    """A mapping with fixed keys. A key without a value counts as absent."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _drop_empty(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {k: v for k, v in data.items() if v is not None or k not in cls.model_fields}


def number(default: Any, low: float, high: float, meaning: str, unit: str = "") -> Any:
    """Declare a numeric field with a range. A default of `...` makes it required."""
    return Field(default, ge=low, le=high, description=meaning, json_schema_extra={"unit": unit})


def table_value(name: str, default: Any, meaning: str, least: float | None = None) -> Any:
    """Declare a setting that is uploaded as `TABLE.FIELD`, and has that value's range and unit.

    `least` raises the low end, for a value that the instrument would take but cannot work with.
    """
    field = field_schema(name)
    assert field.min is not None
    assert field.max is not None
    return number(default, field.min if least is None else least, field.max, meaning, field.unit)


def field_unit(section: type[BaseModel], name: str) -> str:
    """Return the unit with which a field was declared."""
    extra = getattr(section.model_fields.get(name), "json_schema_extra", None)
    return str(extra.get("unit", "")) if isinstance(extra, dict) else ""


def to_number(text: Any, unit: str = "") -> Any:
    """Read a number. A bare `1137` is taken as it stands, and `1.137 m` is converted to `unit`."""
    if not isinstance(text, str):
        return text
    match = _QUANTITY.fullmatch(re.sub("[−–]", "-", text.strip()).replace("_", ""))
    if match is None or (match[2] and not unit) or re.match(r"[,.]|\d(?! ?/)", match[2]):
        hint = ", with a decimal point and no comma" if "," in text else ""
        raise ValueError(f"it must be one number{hint}")
    value = float(re.sub(r"\.(?=[nNiI])", "", match[1]))
    if not match[2]:
        return value
    # It is imported here, as astropy loads slowly.
    from groundtools.io.lenient.units import convert

    # Twelve digits drop the rounding error of the conversion: 1.137 m is 1137 mm exactly.
    return float(f"{value * convert(match[2], unit, counted=True):.12g}")


def to_integer(text: Any, unit: str = "") -> Any:
    """Read an integer, written as in `672`, `0x2A0` or `1e3`.

    A leading zero does not mean octal.
    """
    if not isinstance(text, str):
        return text
    try:
        is_prefixed = text.strip().lower().startswith(("0x", "0b"))
        return int(text, 0 if is_prefixed else 10)
    except ValueError:
        value = to_number(text, unit)
        if not value.is_integer():
            raise ValueError("it must be a whole number") from None
        return int(value)


def _to_date(text: Any) -> date:
    return parse_date(text if isinstance(text, date) else str(text))


def _to_file(text: Any, info: ValidationInfo) -> Any:
    """Return the path of an existing file, relative to the folder of the file that names it.

    An object in memory that stands for a file is returned as it is.
    """
    if isinstance(text, InMemory):
        return text
    if not isinstance(text, str | Path):
        raise ValueError("it must be the name of a file")
    folder = Path((info.context or {}).get("folder", ""))
    spellings = [folder / spelling for spelling in (str(text), str(text).replace("\\", "/"))]
    try:
        for path in [*spellings, Path(text).expanduser() if str(text)[:1] == "~" else spellings[0]]:
            if path.is_dir():
                raise ValueError("it is a folder, not a file")
            if path.is_file():
                return path
    except (OSError, RuntimeError):
        pass
    raise ValueError(f"there is no such file as {spellings[0]}")


def in_unit(unit: str) -> BeforeValidator:
    return BeforeValidator(partial(to_number, unit=unit))


Number = Annotated[float, in_unit("")]
Millimetres = Annotated[float, in_unit("mm")]
Degrees = Annotated[float, in_unit("deg")]
Arcminutes = Annotated[float, in_unit("arcmin")]
Kev = Annotated[float, in_unit("keV")]
Seconds = Annotated[float, in_unit("s")]
PerCm2 = Annotated[float, in_unit("cm-2")]
PerSecond = Annotated[float, in_unit("s-1")]
Photons = Annotated[float, in_unit("count")]
Bins = Annotated[int, BeforeValidator(partial(to_integer, unit="bin"))]
Integer = Annotated[int, BeforeValidator(to_integer)]
Date = Annotated[datetime | date, BeforeValidator(_to_date)]
File = Annotated[Source, PlainValidator(_to_file)]
