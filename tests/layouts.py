"""Layout files for the tests of several packages."""

import struct
from pathlib import Path

import yaml

import groundtools.layout
from groundtools.layout.file import read_layout
from groundtools.operations.generate import generate_release

EXAMPLE = Path(groundtools.layout.__file__).with_name("example.yaml")
EXTENDED = Path(__file__).parent / "layout" / "extended.yaml"


def write_layout(folder, *fields, **top):
    """A layout of one block named `one`, unless `top` has its own blocks."""
    block = {"name": "one", "memory_id": 3, "address": 0x1000, "fields": list(fields)}
    path = Path(folder) / "icd.yaml"
    path.write_text(yaml.safe_dump({"byte_order": "big", "blocks": [block]} | top, sort_keys=False))
    return path


def layout_of(folder, *fields, **top):
    return read_layout(write_layout(folder, *fields, **top))


def edited_example(folder, *replacements):
    """The worked example, with each (old, new) pair of texts replaced."""
    text = EXAMPLE.read_text(encoding="utf-8")
    for old, new in replacements:
        assert old in text
        text = text.replace(old, new)
    path = Path(folder) / "icd.yaml"
    path.write_text(text, encoding="utf-8")
    return path


def small_release(folder, layout=EXAMPLE, software="paper", **settings):
    """Write a release with the smallest map, and return its closure."""
    config = {"flight_software": software, "optics": {"n_d": 64}, "layout": layout} | settings
    return generate_release(folder, config, report=False)


def loads_in(packets):
    """Yield (memory ID, address, data) of each area of TC[6,2], in the default packet profile."""
    while packets:
        size = struct.unpack_from(">H", packets, 4)[0] + 7
        packet, packets = packets[:size], packets[size:]
        assert packet[7:9] in (b"\x06\x02", b"\x06\x09")
        start = 13
        for _ in range(packet[12] if packet[8] == 2 else 0):
            address, length = struct.unpack_from(">IH", packet, start)
            yield packet[11], address, packet[start + 6 : start + 6 + length]
            start += 8 + length
