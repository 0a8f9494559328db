"""Build a block's fields from their keys. Check which keys go together, and pack the bit fields."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Literal

from groundtools.errors import InputError
from groundtools.io.syntax.validation import nearest
from groundtools.layout.checksums import least_bits
from groundtools.layout.description import Field, shape_of
from groundtools.layout.keys import FieldKeys
from groundtools.layout.rounding import stored_range
from groundtools.tables.given import FOURIER_TABLE

#: A field has exactly one of these keys, and may then have the further keys that are listed for it.
_KEYS_BY_CONTENT = {
    "value": {"bits", "scale", "offset", "axes", "half", "capacity", "fill"},
    "constant": {"bits", "scale", "offset"},
    "length": {"bits", "scale", "offset"},
    "checksum": {"bits", "over", "skip"},
    "padding": set(),
}
_ANY_FIELD = {"type", "byte_order", "name", "meaning"}
_ARRAY_KEYS = ("axes", "half", "capacity")


def block_fields(
    entries: Sequence[tuple[str, FieldKeys]],
    byte_order: Literal["little", "big"],
    names: Collection[str],
) -> tuple[Field, ...]:
    """Build the fields of a block from its entries, and give each word one byte order.

    An entry holds the words that name it in an error, and its keys. `names` are the values that a
    field may hold.
    """
    fields = [
        (field, keys.byte_order)
        for where, keys in entries
        for field in _expanded(where, keys, byte_order, names)
    ]
    packed = []
    for word in _words(fields):
        stated = {order for _, order in word if order}
        if len(stated) > 1:
            raise word[0][0].error("the bit fields that share its word differ in byte_order")
        order = stated.pop() if stated else byte_order
        packed += [replace(field, byte_order=order) for field, _ in word]
    return tuple(packed)


def _expanded(
    where: str, keys: FieldKeys, byte_order: Literal["little", "big"], names: Collection[str]
) -> list[Field]:
    """Return one field, or one for each name that `value` lists."""
    _check_keys(where, keys)
    kind = keys.type if keys.type and keys.padding is None else "u8"
    width = int(kind[1:])
    settings = keys.model_dump(exclude={"type", "bits", "byte_order", "value", *_ARRAY_KEYS})
    field = Field(where, kind, width, keys.bits or width, byte_order, **settings)
    if field.is_float and (keys.bits or keys.checksum):
        raise field.error(f"{'bits' if keys.bits else 'checksum'} needs an integer type")
    if field.bits > width:
        raise field.error(f"bits is {field.bits}, but {kind} has only {width}")
    if field.fill and keys.capacity is None:
        raise field.error("fill goes only with capacity")
    low, high = stored_range(field)
    if not low <= field.fill <= high or (field.fill % 1 and not field.is_float):
        raise field.error(f"fill is {field.fill}; it must be a number of its type, {low} to {high}")
    if field.checksum and field.bits < (needed := least_bits(field.checksum)):
        raise field.error(f"{field.checksum} needs {needed} bits, but the field has {field.bits}")
    if keys.value is None:
        return [field]

    fields = []
    for name in (name.strip() for name in keys.value):
        one = replace(field, value=name, where=where.replace(", ".join(keys.value), name))
        if name not in names:
            raise one.error(
                f"unknown value {name}; the nearest valid one is {nearest(name, names)}"
            )
        fields.append(_with_array_keys(one, keys) if shape_of(name) else one)
    for key in _ARRAY_KEYS:
        if getattr(keys, key) and not any(getattr(one, key) for one in fields):
            owner = FOURIER_TABLE if key == "half" else "an array"
            raise field.error(f"{key} is only for {owner}")
    return fields


def _check_keys(where: str, keys: FieldKeys) -> None:
    given = set(keys.model_dump(exclude_defaults=True))
    contents = [key for key in _KEYS_BY_CONTENT if key in given]
    if len(contents) != 1:
        found = f"has both {' and '.join(contents[:2])}" if contents else "holds nothing"
        raise InputError(f"{where}: it {found}; give one of {', '.join(_KEYS_BY_CONTENT)}")
    if keys.type is None and keys.padding is None:
        raise InputError(f"{where}: type is missing")
    if stray := sorted(given - _ANY_FIELD - _KEYS_BY_CONTENT[contents[0]] - set(contents)):
        raise InputError(f"{where}: {stray[0]} does not go with {contents[0]}")


def _with_array_keys(field: Field, keys: FieldKeys) -> Field:
    rank, axes = len(shape_of(field.content)), keys.axes
    if axes is not None:
        axes = tuple(axis + rank if axis < 0 else axis for axis in axes)
        if sorted(axes) != list(range(rank)):
            raise field.error(f"axes must hold each of 0 to {rank - 1} once")
    half = keys.half and field.value == FOURIER_TABLE
    return replace(field, axes=axes, half=half, capacity=keys.capacity)


_Stated = tuple[Field, Literal["little", "big"] | None]


def _words(fields: Sequence[_Stated]) -> Iterator[list[_Stated]]:
    """Group the neighbours that share a word.

    The length of an array is not known yet. So the bit fields around one stay together, and the
    encoder checks that they fill their words.
    """
    word: list[_Stated] = []
    for entry, following in zip(fields, [*fields[1:], None], strict=True):
        word.append(entry)
        first = word[0][0]
        used = sum(field.bits for field, _ in word)
        is_last = not following or not following[0].bits < following[0].width == first.width
        has_array = first.bits < first.width and any(shape_of(f.content) for f, _ in word)
        if not has_array and (used > first.width or (used < first.width and is_last)):
            raise first.error(
                f"with its neighbours, this bit field takes {used} bits; they must fill the "
                f"{first.width} of {first.type} exactly"
            )
        if is_last or (used == first.width and not has_array):
            yield word
            word = []
