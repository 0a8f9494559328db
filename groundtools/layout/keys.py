"""The keys of a layout file, and the kind of value that each takes."""

import math
import re
import unicodedata
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Field

from groundtools.config.fields import Integer, Section, to_number
from groundtools.config.fixed import Fixed
from groundtools.layout.checksums import catalogue_name
from groundtools.layout.expression import parse_expression

LARGEST_BLOCK_BYTES = 2**22  # This is four times the size of T at N_D = 256 in 64 bits.


def _to_exact(text: Any) -> int | float:
    """Read a number such as `0x0A01`, `1e-5`, `1/16384` or `2**-14`.

    A whole number keeps all of its digits.
    """
    text = str(text).strip()
    try:
        return int(text, 0 if re.match(r"[-+]?0[xXbBoO]", text) else 10)
    except ValueError:
        pass
    if re.search(r"[/*^]", text):
        formula = parse_expression(text.replace("^", "**"))
        number = math.nan if formula.names else float(formula({}))
    else:
        number = to_number(text)
    if not math.isfinite(number):
        raise ValueError("it must be a finite number")
    return number


def _to_type(text: Any) -> str:
    name = str(text).strip().lower()
    if not re.fullmatch(r"[ui](8|16|24|32|40|48|56|64)|f(16|32|64)", name):
        raise ValueError("it must be u8 to u64, i8 to i64, f16, f32 or f64")
    return name


def _file_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name)
    if not re.fullmatch(r"\w([\w .+-]{0,78}\w)?", name):
        raise ValueError("it names a file, so it must be letters, digits, and _ . + - between them")
    return name


def _not_zero(scale: float) -> float:
    if scale == 0:
        raise ValueError("it must not be 0")
    return scale


_lower_case = BeforeValidator(lambda text: str(text).strip().lower())
_as_list = BeforeValidator(lambda value: value if isinstance(value, list) else [value])
Real = Annotated[float, BeforeValidator(_to_exact)]
ByteOrder = Annotated[Literal["little", "big"], _lower_case]


class FieldKeys(Section):
    type: Annotated[str, BeforeValidator(_to_type)] | None = None
    bits: Integer | None = Field(default=None, ge=1, le=64)
    byte_order: ByteOrder | None = None
    value: Annotated[tuple[str, ...], _as_list, Field(min_length=1)] | None = None
    scale: Annotated[Real, AfterValidator(_not_zero)] = 1.0
    offset: Real = 0.0
    axes: Annotated[tuple[Integer, ...], _as_list] | None = None
    half: bool = False
    capacity: Integer | None = Field(default=None, ge=0, le=LARGEST_BLOCK_BYTES)
    fill: Annotated[Any, BeforeValidator(_to_exact)] = 0
    constant: Annotated[Any, BeforeValidator(_to_exact)] = None
    padding: Integer | None = Field(default=None, ge=0, le=LARGEST_BLOCK_BYTES)
    length: Annotated[Literal["block", "after"], _lower_case] | None = None
    checksum: Annotated[str, AfterValidator(catalogue_name)] | None = None
    over: Annotated[Literal["before", "after"], _lower_case] = "before"
    skip: Integer = Field(default=0, ge=0, le=LARGEST_BLOCK_BYTES)
    name: str = ""
    meaning: str = ""


class BlockKeys(Section):
    name: Annotated[str, AfterValidator(_file_name)]
    memory_id: Integer = Field(ge=0, le=2**32 - 1)
    address: Integer = Field(ge=0, le=2**64 - 1)
    fields: tuple[Any, ...] = Field(min_length=1)
    meaning: str = ""


class BetaKeys(Section):
    expression: str
    start: dict[str, Real] = Field(default_factory=dict)


class LayoutKeys(Section):
    format_version: Integer = 1
    byte_order: ByteOrder
    beta: BetaKeys | None = None
    fixed: Fixed = Fixed()
    blocks: tuple[Any, ...] = Field(min_length=1)
