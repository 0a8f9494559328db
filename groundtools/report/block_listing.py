"""List every field of a mission's blocks, for checking against its interface document."""

from collections.abc import Sequence
from typing import Any

from groundtools.verify.decoder import Entry

HEADINGS = ("block", "offset", "address", "bytes", "type", "field", "stored", "value", "meaning")
_SHOWN = 4  # The listing shows this many numbers of an array.


def listing_rows(entries: Sequence[Entry]) -> list[dict[str, str]]:
    """Return one row for each field, by `HEADINGS`. An array shows its first numbers."""
    return [dict(zip(HEADINGS, _cells(entry), strict=True)) for entry in entries]


def listing_text(entries: Sequence[Entry]) -> str:
    """Return the rows as aligned text, under a line that says where each block goes."""
    rows = [HEADINGS, *map(_cells, entries)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    ends = {entry.block: entry.end for entry in entries}
    lines = [
        f"# {block.name}: {length} bytes in memory {block.memory_id}, from {block.address:#010x}"
        for block, length in ends.items()
    ]
    lines.append("# Offsets are in bytes. Bit 0 is the most significant of its word.")
    lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    return "\n".join(lines) + "\n"


def type_text(entry: Entry) -> str:
    """Return a field's type, as in `i16 little × 512` or `u16 big, bits 0-6`."""
    field, count = entry.field, len(entry.stored)
    text = field.type if field.width == 8 else f"{field.type} {field.byte_order}"
    if field.bits < field.width:
        text += f", bits {entry.first_bit}-{entry.first_bit + field.bits - 1}"
    return text if count == 1 else f"{text} × {count}"


def _cells(entry: Entry) -> tuple[str, ...]:
    field = entry.field
    is_code = not field.is_float and (field.checksum or field.constant is not None)
    stored_form = f"#0{2 + field.bits // 4}x" if is_code else ".9g" if field.is_float else "d"
    has_value = not (is_code or field.padding is not None)
    return (
        entry.block.name,
        str(entry.offset),
        f"{entry.block.address + entry.offset:#010x}",
        str(entry.end - entry.offset),
        type_text(entry),
        f"{field.name}: {field.content}" if field.name else field.content,
        _first(entry.stored, stored_form),
        _first(entry.numbers, ".7g") if has_value else "",
        " ".join(field.meaning.split()),
    )


def _first(numbers: Any, form: str) -> str:
    shown = [format(number, form) for number in numbers[:_SHOWN].tolist()]
    return " ".join(shown + ["..."] * (len(numbers) > _SHOWN))
