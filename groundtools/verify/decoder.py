"""A mission's blocks, read as its flight software would read them.

This shares no code with the encoder in `groundtools.layout`, only the description of the layout.
"""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from crccheck.crc import ALLCRCCLASSES
from numpy.typing import NDArray

from groundtools.errors import InputError
from groundtools.layout.description import SIZES, Block, Field, Layout, shape_of, table_fields
from onboard_model.arrays import Floats


@dataclass(frozen=True)
class Entry:
    """What one field of a block holds.

    Its words take the bytes from `offset` to `end`, and `first_bit` bits of the first one, from
    the most significant, belong to its neighbours. `stored` is in the order of memory.
    """

    block: Block
    field: Field
    offset: int
    end: int
    first_bit: int
    stored: NDArray[Any]

    @property
    def numbers(self) -> Floats:
        """Return the stored numbers, scaled."""
        return np.asarray(self.stored.astype(float) * self.field.scale + self.field.offset)


def decode_blocks(
    layout: Layout, blocks: Mapping[str, bytes], sizes: Mapping[str, int] | None = None
) -> dict[str, Any]:
    """Decode the values that a mission's blocks hold.

    Parameters
    ----------
    layout : Layout
        The layout, as `read_layout` gives it.
    blocks : mapping of str to bytes
        Some or all of the layout's blocks, by name.
    sizes : mapping, optional
        Sizes that no block states, such as `psf_fourier.n_d`. They otherwise follow from the
        lengths of the blocks.

    Returns
    -------
    dict
        The values by `TABLE.FIELD`, β's parameters as `beta.NAME`, and the size of each array.
        Arrays have the axes of our tables, and T is whole. The layout's `fixed` are not included.

    Raises
    ------
    InputError
        If a length, a constant, padding or a checksum is wrong. It names the block and the field.
    """
    entries = read_entries(layout, blocks, sizes)
    known = _built_in_sizes(layout) | dict(sizes or {}) | _stated_sizes(entries)
    values: dict[str, Any] = {}
    for entry in entries:
        if name := entry.field.value:
            value = _array(entry, known) if shape_of(name) else _as_typed(entry, entry.numbers)[0]
            if not np.array_equal(values.setdefault(name, value), value):
                raise entry.field.error(f"it differs from the earlier copy of {name}")
            for size, length in zip(shape_of(name), np.shape(value), strict=True):
                if isinstance(size, str):
                    values.setdefault(size, length)
    return {name: v.item() if isinstance(v, np.generic) else v for name, v in values.items()}


def read_entries(
    layout: Layout, blocks: Mapping[str, bytes], sizes: Mapping[str, int] | None = None
) -> list[Entry]:
    """Read every field of these blocks, and check all but its values. See `decode_blocks`."""
    if unknown := set(blocks) - {block.name for block in layout.blocks}:
        raise layout.error(f"it has no block named {min(unknown)}")
    known, entries = _sizes_ahead(layout, blocks, sizes), []
    for block in (block for block in layout.blocks if block.name in blocks):
        data = blocks[block.name]
        found = list(_walk(block, data, dict(known), may_infer=True))
        if found[-1].end != len(data):
            raise layout.error(
                f"block {block.name}: its length is {len(data)} bytes, but its fields take "
                f"{found[-1].end}"
            )
        # A damaged byte is best named by its own field, so the checksums come last.
        for entry in sorted(found, key=lambda entry: bool(entry.field.checksum)):
            _check(entry, data)
        entries += found
    return entries


def without_surplus(
    layout: Layout, stretches: Mapping[str, bytes], sizes: Mapping[str, int] | None = None
) -> dict[str, bytes]:
    """Cut each stretch of memory to the length of its block, where the sizes say what that is."""
    known, blocks = _sizes_ahead(layout, stretches, sizes), dict(stretches)
    for block in (block for block in layout.blocks if block.name in blocks):
        with suppress(_UnknownSizeError):
            *_, last = _walk(block, blocks[block.name], dict(known), may_infer=False)
            blocks[block.name] = blocks[block.name][: last.end]
    return blocks


class _UnknownSizeError(InputError):
    """An array comes before anything that says how long it is."""


def _built_in_sizes(layout: Layout) -> dict[str, int]:
    return {name: int(value) for name, value in layout.fixed.items() if name in SIZES}


def _stated_sizes(entries: Iterable[Entry]) -> dict[str, int]:
    return {e.field.content: _size(e) for e in entries if e.field.value in SIZES}


def _size(entry: Entry) -> int:
    size, most = int(_as_typed(entry, entry.numbers)[0]), table_fields()[entry.field.content].max
    if not 0 <= size <= (most or 0):
        raise entry.field.error(f"it holds {size}; it must lie between 0 and {most:g}")
    return size


def _sizes_ahead(
    layout: Layout, blocks: Mapping[str, bytes], sizes: Mapping[str, int] | None
) -> dict[str, int]:
    """Return the sizes that are given or can be read, since one block may state another's."""
    known = _built_in_sizes(layout) | dict(sizes or {})
    present = [block for block in layout.blocks if block.name in blocks]
    for block in present * 2:
        with suppress(InputError):
            for _ in _walk(block, blocks[block.name], known, may_infer=False):
                pass
    return known


def _walk(block: Block, data: bytes, sizes: dict[str, int], may_infer: bool) -> Iterator[Entry]:
    """Read field after field. A size that is read goes into `sizes`."""
    offset = used = 0  # the word that is being read, and how many of its bits are taken
    for k, field in enumerate(block.fields):
        count = _count(field, sizes)
        if count is None:
            later = [(_count(one, sizes), one.bits) for one in block.fields[k + 1 :]]
            if not may_infer or any(n is None for n, _ in later):
                raise _UnknownSizeError(f"{field.where}: nothing before it gives its size")
            left = 8 * (len(data) - offset) - used - sum((n or 0) * bits for n, bits in later)
            count = max(left, 0) // field.bits
        step, last_bit = field.width // 8, used + count * field.bits
        end = offset + step * math.ceil(last_bit / field.width)
        if end > len(data):
            raise field.error(f"the block's length of {len(data)} bytes leaves no room for it")
        entry = Entry(block, field, offset, end, used, _read(field, data[offset:end], used, count))
        sizes |= _stated_sizes([entry])
        yield entry
        offset, used = offset + step * (last_bit // field.width), last_bit % field.width


def _count(field: Field, sizes: Mapping[str, int]) -> int | None:
    """Return how many numbers the field stores, or None if that is not yet known."""
    if field.padding is not None:
        return field.padding
    axes = shape_of(field.content)
    if field.capacity is not None:
        return field.capacity * math.prod(size for size in axes if isinstance(size, int))
    shape = _stored_shape(field, sizes)
    return None if shape is None else math.prod(shape)


def _stored_shape(field: Field, sizes: Mapping[str, int]) -> list[int] | None:
    """Return the field's shape before `axes` reorders it, or None if that is not yet known."""
    axes = shape_of(field.content)
    if any(isinstance(size, str) and size not in sizes for size in axes):
        return None
    shape = [sizes[size] if isinstance(size, str) else size for size in axes]
    return [shape[0], shape[1] // 2 + 1, 2] if field.half else shape


def _read(field: Field, data: bytes, first_bit: int, count: int) -> NDArray[Any]:
    step = field.width // 8
    if field.is_float:
        order = "<" if field.byte_order == "little" else ">"
        with np.errstate(invalid="ignore"):
            return np.frombuffer(data, f"{order}f{step}").astype(float)
    places = np.arange(step) if field.byte_order == "little" else np.arange(step)[::-1]
    octets = np.frombuffer(data, np.uint8).reshape(-1, step).astype(np.uint64)
    words = (octets << (8 * places).astype(np.uint64)).sum(axis=1, dtype=np.uint64)
    word, taken = np.divmod(first_bit + field.bits * np.arange(count), field.width)
    # Each number is moved to the top of 64 bits, so that the shift back carries its sign.
    at_top = words[word] << (64 - field.width + taken).astype(np.uint64)
    if field.is_signed and not field.checksum:
        return np.asarray(at_top.view(np.int64) >> (64 - field.bits))
    return np.asarray(at_top >> np.uint64(64 - field.bits))


def _check(entry: Entry, data: bytes) -> None:
    field = entry.field
    if field.padding and entry.stored.any():
        raise field.error("the padding is not all zeros")
    if field.length:
        length = len(data) if field.length == "block" else len(data) - entry.end
        if not math.isclose(entry.numbers[0], length, abs_tol=1e-6):
            raise field.error(
                f"it states a length of {entry.numbers[0]:g} bytes, not {length}; if your document "
                "counts otherwise, give this field an `offset`"
            )
    if field.constant is not None:
        wanted: Any = field.constant
        if (field.scale, field.offset) != (1, 0):
            wanted = (wanted - field.offset) / field.scale
        wanted = (
            float(np.array(wanted, f"f{field.width // 8}")) if field.is_float else round(wanted)
        )
        if (found := entry.stored[0].item()) != wanted:
            form = "g" if field.is_float else "#x"
            raise field.error(f"it holds {found:{form}}; the constant is {wanted:{form}}")
    if field.checksum:
        covered = data[: entry.offset] if field.over == "before" else data[entry.end :]
        wanted, found = _checksum(field, covered[field.skip :]), int(entry.stored[0])
        if found != wanted:
            raise field.error(
                f"wrong checksum: the bytes give {field.checksum} {wanted:#x}, but {found:#x} is "
                "stored"
            )


def _checksum(field: Field, covered: bytes) -> int:
    numbers = np.frombuffer(covered, np.uint8).astype(np.int64)
    if words := re.fullmatch(r"(?:SUM|XOR)(16|32)", field.checksum or ""):
        kind = np.dtype(f"{'<' if field.byte_order == 'little' else '>'}u{int(words[1]) // 8}")
        if len(covered) % kind.itemsize:
            raise field.error(
                f"it covers {len(covered)} bytes, which are no whole number of its words"
            )
        numbers = np.frombuffer(covered, kind).astype(np.int64)
    match field.checksum:
        case "SUM" | "SUM16" | "SUM32":
            return int(numbers.sum()) & (1 << field.bits) - 1
        case "XOR" | "XOR16" | "XOR32":
            return int(np.bitwise_xor.reduce(numbers))
        case "ISO":
            first, second = int(numbers.sum()), int(numbers.cumsum().sum())
            return 256 * (-(first + second) % 255 or 255) + (second % 255 or 255)
    return int(next(crc for crc in ALLCRCCLASSES if field.checksum in crc._names).calc(covered))


def _as_typed(entry: Entry, numbers: Floats) -> NDArray[Any]:
    """Return the numbers, as integers where our tables have integers."""
    if not np.isfinite(numbers).all():
        raise entry.field.error("it holds a number that is not finite")
    schema = table_fields().get(entry.field.content)
    if schema is None or not schema.is_integer:
        return numbers
    if (np.abs(numbers - np.round(numbers)) > 1e-6).any() or (np.abs(numbers) > 2**32).any():
        raise entry.field.error("it must hold whole numbers of at most 32 bits")
    return np.round(numbers).astype(np.int64)


def _array(entry: Entry, sizes: Mapping[str, int]) -> NDArray[Any]:
    field, axes = entry.field, shape_of(entry.field.content)
    order = field.axes or tuple(range(len(axes)))
    where = np.arange(len(entry.stored))  # the place in memory of each element
    is_used = entry.stored != field.fill
    if field.capacity is not None and sum(isinstance(size, str) for size in axes) == 1:
        whole = [field.capacity, *axes[1:]]
        where = np.moveaxis(where.reshape([int(whole[a]) for a in order]), range(len(axes)), order)
        filled = np.flatnonzero(is_used[where].any(axis=tuple(range(1, len(axes)))))
        count = sizes.get(str(axes[0]), filled[-1] + 1 if len(filled) else 0)
        if count > field.capacity:
            raise field.error(f"{axes[0]} is {count}, but the capacity is {field.capacity}")
        where = where[:count]
    else:
        shape = _shape_that_fits(entry, sizes)
        where = where[: math.prod(shape)].reshape([shape[axis] for axis in order])
        where = np.moveaxis(where, range(len(axes)), order)
    if np.delete(is_used, where.ravel()).any():
        wanted = f"{field.fill}" if field.fill else "zeros, unless `fill` gives another number"
        raise field.error(f"the entries that are not in use must be {wanted}")
    array = _as_typed(entry, entry.numbers[where])
    return _whole_table(array) if field.half else array


def _shape_that_fits(entry: Entry, sizes: Mapping[str, int]) -> list[int]:
    """Return the array's shape. A size that is stated nowhere follows from the numbers stored."""
    field, count = entry.field, len(entry.stored)
    unknown = {size for size in shape_of(field.content) if size in SIZES and size not in sizes}
    trials = (
        range(int(table_fields()[str(min(unknown))].max or 0) + 1) if len(unknown) == 1 else [0]
    )
    for length in trials:
        guess = dict.fromkeys(map(str, unknown), length) if len(unknown) == 1 else {}
        shape = _stored_shape(field, {**sizes, **guess})
        has_room = field.capacity is not None and not unknown
        if shape and (math.prod(shape) <= count if has_room else math.prod(shape) == count):
            return shape
    raise field.error(f"the block's length gives it {count} numbers, which does not fit its shape")


def _whole_table(half: Floats) -> Floats:
    """Return T from its stored half. For l above N_D/2, T[k, l] is the conjugate of T[-k, -l]."""
    n = len(half)
    k, column = np.ogrid[:n, :n]
    is_stored = column <= n // 2
    table = half[np.where(is_stored, k, -k % n), np.where(is_stored, column, n - column)]
    table[:, n // 2 + 1 :, 1] *= -1
    return np.asarray(table + 0.0)
