"""The checked content of a layout file, from which both the encoder and the decoder start."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any, Literal

import numpy as np

from groundtools.errors import InputError
from groundtools.layout.expression import Expression
from groundtools.tables.schema import FieldSchema, schemas
from onboard_model.arrays import Floats

#: An expression for β takes the place of these values.
SERIES = ("beta.terms", "beta.coefficients")
#: A layout may leave these tables out. They are then on board as the config has them.
CAMERA_TABLES = ("camera", "patterns", "bad_pixels")


@cache
def table_fields() -> dict[str, FieldSchema]:
    """Return every value of either flight software, by its name `TABLE.FIELD`."""
    tables = (table for table in schemas().values() if table.name != "index")
    return {f"{table.name}.{field.name}": field for table in tables for field in table.fields}


def shape_of(name: str) -> tuple[int | str, ...]:
    """Return the axes of a value, each as a length or the full name of the value that gives it."""
    table, field = name.partition(".")[0], table_fields().get(name)
    sizes = field.shape if field else ()
    return tuple(f"{table}.{size}" if isinstance(size, str) else size for size in sizes)


#: These values give the length of an array's axis.
SIZES = frozenset(size for name in table_fields() for size in shape_of(name) if type(size) is str)


@dataclass(frozen=True)
class Field:
    """One field of a block: a number, an array or a stretch of padding.

    A `value` that lists several names in the file gives one field for each. `where` names the field
    in an error, and `bits` is the whole `width` unless it is a bit field.
    """

    where: str
    type: str
    width: int
    bits: int
    byte_order: Literal["little", "big"]
    value: str | None = None
    scale: float = 1.0
    offset: float = 0.0
    axes: tuple[int, ...] | None = None
    half: bool = False
    capacity: int | None = None
    fill: int | float = 0
    constant: int | float | None = None
    padding: int | None = None
    length: Literal["block", "after"] | None = None
    checksum: str | None = None
    over: Literal["before", "after"] = "before"
    skip: int = 0
    name: str = ""
    meaning: str = ""

    @property
    def is_float(self) -> bool:
        return self.type.startswith("f")

    @property
    def is_signed(self) -> bool:
        return self.type.startswith("i")

    @property
    def content(self) -> str:
        """Say what the field holds, in a word or two."""
        if self.checksum or self.length:
            return f"checksum {self.checksum}" if self.checksum else f"length {self.length}"
        return self.value or ("padding" if self.constant is None else "constant")

    def error(self, message: str) -> InputError:
        """Return an error that names the layout file, the block and this field."""
        return InputError(f"{self.where}: {message}")


@dataclass(frozen=True)
class Block:
    """A block of fields that follow each other without a gap, from one address of one memory."""

    name: str
    memory_id: int
    address: int
    fields: tuple[Field, ...]


@dataclass(frozen=True)
class BetaForm:
    """The mission's β(y, z), and the first guess of each of its parameters."""

    expression: Expression
    start: Mapping[str, float]

    def at(self, parameters: Mapping[str, float], y: Floats, z: Floats) -> Floats:
        """Return β at corrected positions, in detector widths."""
        beta = self.expression({**parameters, "y": y, "z": z})
        return np.broadcast_to(beta, np.broadcast_shapes(np.shape(y), np.shape(z)))


@dataclass(frozen=True)
class Layout:
    """A mission's layout of its tables in memory.

    Attributes
    ----------
    path : Path
        The file that it was read from.
    blocks : tuple
        Each with its `name`, `memory_id`, `address` and `fields`.
    fixed : mapping
        The values that are built into the flight software, by `TABLE.FIELD`.
    beta : optional
        The mission's β. Without one, β is the Chebyshev series of the table `beta`.
    """

    path: Path
    blocks: tuple[Block, ...]
    fixed: Mapping[str, Any]
    beta: BetaForm | None = None

    @property
    def parameter_names(self) -> list[str]:
        """Return the names of the parameters of the mission's β, each as `beta.NAME`."""
        return [f"beta.{name}" for name in self.beta.start] if self.beta else []

    @cached_property
    def stored(self) -> dict[str, Field]:
        """Return the field of each value that is in a block, or the first if it is stored twice."""
        fields: dict[str, Field] = {}
        for field in (field for block in self.blocks for field in block.fields):
            if field.value:
                fields.setdefault(field.value, field)
        return fields

    def error(self, message: str) -> InputError:
        """Return an error that names the layout file."""
        return InputError(f"{self.path}: {message}")
