"""Encode values as the bytes of a mission's blocks. No value is ever clipped or wrapped."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray

from groundtools.layout.checksums import checksum, word_bytes
from groundtools.layout.description import SIZES, Block, Field, Layout, shape_of, table_fields
from groundtools.layout.keys import LARGEST_BLOCK_BYTES
from groundtools.layout.rounding import rounded, stored_numbers, stored_range
from onboard_model.arrays import Floats

_WHOLE = 1e-6  # A scale such as 0.1 gives a whole number back only to within this rounding error.


def encode_blocks(layout: Layout, values: Mapping[str, Any]) -> dict[str, bytes]:
    """Return the bytes of every block, by its name.

    Parameters
    ----------
    layout : Layout
    values : mapping
        The values by `TABLE.FIELD`, with the parameters of β as `beta.NAME`.

    Raises
    ------
    InputError
        If a field cannot hold its value, or two blocks overlap.
    """
    for name in (name for name in layout.fixed if name in SIZES and name in values):
        if values[name] != layout.fixed[name]:
            raise layout.error(
                f"fixed.{name} is {layout.fixed[name]}, but it must be {values[name]}"
            )
    blocks = {block.name: _encode(block, values) for block in layout.blocks}
    check_overlaps(layout, {name: len(data) for name, data in blocks.items()})
    return blocks


def check_overlaps(layout: Layout, lengths: Mapping[str, int]) -> None:
    """Refuse blocks that share an address, given the length of each in bytes."""
    for low, high in combinations(sorted(layout.blocks, key=lambda block: block.address), 2):
        end = low.address + lengths[low.name]
        if low.memory_id == high.memory_id and high.address < end:
            raise layout.error(
                f"blocks {low.name} and {high.name} overlap: in memory {low.memory_id}, "
                f"{low.name} runs from {low.address:#x} to {end - 1:#x}, and {high.name} begins "
                f"at {high.address:#x}"
            )


def _encode(block: Block, values: Mapping[str, Any]) -> bytes:
    contents = [_content(field, values) for field in block.fields]
    starts = _first_bits(block, [len(numbers) for numbers in contents])
    data = np.zeros(starts[-1] // 8, np.uint8)
    words = [_word(field, block, starts, k) for k, field in enumerate(block.fields)]

    def put(k: int, patterns: NDArray[np.uint64]) -> None:
        data[words[k]] |= _packed(block.fields[k], patterns, starts[k] - 8 * words[k].start)

    for k, field in enumerate(block.fields):
        if field.length:
            length = len(data) - (words[k].stop if field.length == "after" else 0)
            put(k, _patterns(field, np.array([length], float)))
        elif isinstance(field.constant, int) and (field.scale, field.offset) == (1, 0):
            put(k, _exact_pattern(field, field.constant))
        elif field.value or field.constant is not None:
            put(k, _patterns(field, contents[k]))
    for k, covered in _checksums_in_order(block, words, len(data)):
        field = block.fields[k]
        number = checksum(
            field.checksum or "", data[covered].tobytes(), field.bits, field.byte_order
        )
        put(k, np.array([number], np.uint64))
    return data.tobytes()


def _content(field: Field, values: Mapping[str, Any]) -> Floats:
    """Return a field's values in their order in memory, with NaN for one that is only filled."""
    if field.value is None:
        count = 1 if field.padding is None else field.padding
        return np.full(count, np.nan if field.constant is None else float(field.constant))
    array = np.asarray(values[field.value], float)
    if not np.isfinite(array).all():
        raise field.error(f"{field.value} is not finite")
    if field.half:
        array = rounded(field, array)[:, : len(array) // 2 + 1]
    axes = field.axes or tuple(range(array.ndim))
    if field.capacity is None:
        return array.transpose(axes).ravel()

    # An entry is a pixel of a list, or a coefficient of a series with both of its parts.
    listed = sum(isinstance(size, str) for size in shape_of(field.value))
    entries, per_entry = (int(np.prod(part)) for part in np.split(array.shape, [listed]))
    if entries > field.capacity:
        raise field.error(f"it has {entries} entries, but its capacity is {field.capacity}")
    spare = np.full((field.capacity - entries, *array.shape[listed:]), np.nan)
    if listed == 1:
        return np.concatenate([array, spare]).transpose(axes).ravel()
    return np.append(array.transpose(axes), np.full(len(spare) * per_entry, np.nan))


def _first_bits(block: Block, counts: list[int]) -> list[int]:
    """Return the bit at which each field begins, and then the length of the block in bits."""
    starts, used = [0], 0
    for field, following, count in zip(
        block.fields, [*block.fields[1:], None], counts, strict=True
    ):
        positions = used + field.bits * np.arange(min(count, field.width))
        used = (used + field.bits * count) % field.width
        continues = following and following.bits < following.width == field.width
        if (positions % field.width + field.bits > field.width).any() or (used and not continues):
            raise field.error(
                f"its {count} numbers of {field.bits} bits do not fill whole words of {field.type}"
            )
        starts.append(starts[-1] + field.bits * count)
        if starts[-1] > 8 * LARGEST_BLOCK_BYTES:
            raise field.error(f"the block is over the limit of {LARGEST_BLOCK_BYTES:,} bytes")
    return starts


def _word(field: Field, block: Block, starts: list[int], k: int) -> slice:
    """Return the bytes of the whole words that field k lies in."""
    first = k
    while first and block.fields[first - 1].width == field.width:
        first -= 1
    begin = starts[k] - (starts[k] - starts[first]) % field.width
    end = starts[k + 1] + (begin - starts[k + 1]) % field.width
    return slice(begin // 8, end // 8)


def _patterns(field: Field, values: Floats) -> NDArray[np.uint64]:
    """Return the bits of each stored number, as an unsigned integer."""
    is_given = ~np.isnan(values)
    numbers = np.where(is_given, stored_numbers(field, values), field.fill)
    low, high = stored_range(field)
    # A float cannot hold the greatest integer of 64 bits, so the test is against the next one.
    outside = (numbers < low) | (numbers > high if field.is_float else numbers >= high + 1)
    if outside.any():
        worst = np.abs(np.where(outside, numbers, 0)).argmax()
        ends = sorted(end * field.scale + field.offset for end in (low, high))
        raise field.error(
            f"{values[worst]:.7g} overflows its type: it would be stored as {numbers[worst]:.10g}, "
            f"and the field holds values from {ends[0]:.7g} to {ends[1]:.7g}"
        )
    schema = table_fields().get(field.content)
    must_be_exact = field.length or (schema and schema.is_integer)
    must_be_exact = must_be_exact or (field.constant is not None and not field.is_float)
    error = np.where(is_given, np.abs(numbers * field.scale + field.offset - values), 0)
    if must_be_exact and (error > _WHOLE).any():
        raise field.error(f"it cannot hold {values[error.argmax()]:g} exactly")
    if field.is_float:
        size = field.width // 8
        return numbers.astype(f"f{size}").view(f"u{size}").astype(np.uint64)
    return numbers.astype(np.int64 if field.is_signed else np.uint64).view(np.uint64)


def _exact_pattern(field: Field, number: int) -> NDArray[np.uint64]:
    """Return the bits of a whole number exactly, even if it has more digits than a float."""
    low, high = stored_range(field)
    if field.is_float:
        return _patterns(field, np.array([number], float))
    if not low <= number <= high:
        raise field.error(f"{number} overflows its type, which holds {low} to {high}")
    return np.array([number % 2**64], np.uint64)


def _packed(field: Field, patterns: NDArray[np.uint64], lead: int) -> NDArray[np.uint8]:
    """Return the words that hold these numbers, after `lead` bits that belong to a neighbour."""
    bits = np.unpackbits(patterns.astype(">u8").view(np.uint8)).reshape(-1, 64)[:, -field.bits :]
    stream = np.pad(bits.ravel(), (lead, -(lead + bits.size) % field.width))
    words = np.packbits(stream).reshape(-1, field.width // 8)
    return (words[:, ::-1] if field.byte_order == "little" else words).ravel()


def _checksums_in_order(block: Block, words: list[slice], length: int) -> list[tuple[int, slice]]:
    """List each checksum's field and the bytes that it covers, in the order to compute them.

    A checksum that another one covers comes first.
    """
    covered = {}
    for k, field in enumerate(block.fields):
        if field.checksum:
            start, stop = (0, words[k].start) if field.over == "before" else (words[k].stop, length)
            if start + field.skip >= stop:
                raise field.error(
                    f"it covers nothing: {stop - start} bytes lie {field.over} it, and skip is "
                    f"{field.skip}"
                )
            if (count := stop - start - field.skip) % word_bytes(field.checksum):
                raise field.error(
                    f"it covers {count} bytes, which are no whole number of its words"
                )
            covered[k] = slice(start + field.skip, stop)
    needs = {
        k: [j for j in covered if span.start < words[j].stop and words[j].start < span.stop]
        for k, span in covered.items()
    }
    try:
        return [(k, covered[k]) for k in TopologicalSorter(needs).static_order()]
    except CycleError as error:
        raise block.fields[error.args[1][0]].error(
            "it covers another checksum that covers it in turn, so neither can be worked out"
        ) from None
