"""The `fixed` section, which has a key for every value of every table in `schemas/`."""

from functools import partial
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, create_model, model_validator

from groundtools.config.fields import Number, Section, in_unit, to_integer, to_number
from groundtools.tables.schema import FieldSchema, TableSchema, schemas


def _array(value: Any, field: FieldSchema) -> tuple[Any, ...]:
    """Check an array against its schema, and return it as nested tuples."""
    wanted = f"it must be an array of the shape [{', '.join(map(str, field.shape))}]"
    try:
        array = _numbers(value, field)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(f"{wanted}, with numbers only and rows of one length") from None
    if array.shape != (0,):
        # A size that the schema names twice, as in [n_d, n_d, 2], must be the same twice.
        sizes = dict(zip(field.shape, array.shape, strict=False))
        needed = [sizes.get(size) if isinstance(size, str) else size for size in field.shape]
        if list(array.shape) != needed:
            raise ValueError(f"{wanted}, and not {list(array.shape)}")
    low, high = field.min or 0, 255 if field.max is None else field.max
    if len(outside := array[~((array >= low) & (array <= high))]):
        raise ValueError(f"it holds {outside[0]:g}; each must lie between {low:g} and {high:g}")
    if field.is_integer and len(broken := array[array % 1 > 0]):
        raise ValueError(f"it holds {broken[0]:g}; each must be a whole number")
    return _tuples(array.astype(int if field.is_integer else float).tolist())


def _numbers(value: Any, field: FieldSchema) -> Any:
    try:
        # This is the quick way, which the tens of thousands of numbers in T need.
        return np.array(value, float)
    except ValueError:
        read = to_integer if field.is_integer else to_number
        return np.vectorize(read, otypes=[float])(np.array(value, object))


def _tuples(rows: list[Any]) -> tuple[Any, ...]:
    return tuple(_tuples(row) if isinstance(row, list) else row for row in rows)


def _key(field: FieldSchema) -> tuple[Any, Any]:
    """Return the type and the pydantic field that read one value, in its unit and its range."""
    about: dict[str, Any] = {
        "description": field.meaning,
        "json_schema_extra": {"unit": field.unit},
    }
    if field.shape:
        return Annotated[Any, BeforeValidator(partial(_array, field=field))], Field(None, **about)
    whole = Annotated[int, BeforeValidator(partial(to_integer, unit=field.unit))]
    kind = whole if field.is_integer else Annotated[float, in_unit(field.unit)]
    return kind | None, Field(None, ge=field.min, le=field.max, **about)


class _WithParameters(Section):
    """A section that takes any unknown key as a parameter of a layout's β.

    `check_given` checks the names of these keys.
    """

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Number | None]


def _table(schema: TableSchema) -> tuple[Any, Any]:
    keys: dict[str, Any] = {field.name: _key(field) for field in schema.fields}
    base = _WithParameters if schema.name == "beta" else Section
    section = create_model(schema.name, __base__=base, **keys)
    # A config goes to the workers by pickle, which looks each class up in its module by name.
    globals()[section.__name__] = section
    return section, Field(section(), description=schema.summary)


_TABLES: dict[str, Any] = {name: _table(one) for name, one in schemas().items() if name != "index"}
_Tables: Any = create_model("_Tables", __base__=Section, **_TABLES)


class Fixed(_Tables):  # type: ignore[misc]
    """Values that the tables must hold, by table and field, as in `snr_law: {threshold: 3}`."""

    @model_validator(mode="before")
    @classmethod
    def _split_names(cls, data: Any) -> Any:
        """Accept `snr_law.threshold: 3` for `snr_law: {threshold: 3}`."""
        if not isinstance(data, dict):
            return data
        nested = {key: value for key, value in data.items() if "." not in key}
        for name in (key for key in data if "." in key):
            table, _, key = name.partition(".")
            others = nested.get(table) or {}
            if not isinstance(others, dict) or key in others:
                raise ValueError(f"{name} is given twice")
            nested[table] = others | {key: data[name]}
        return nested

    @property
    def named(self) -> dict[str, Any]:
        """Return the values that are stated, each by its name TABLE.FIELD."""
        return {
            f"{table}.{key}": np.array(value) if isinstance(value, tuple) else value
            for table, section in self
            for key, value in section
            if value is not None
        }
