"""Layout files for the tests of several packages."""

from pathlib import Path

import yaml

import groundtools.layout
from groundtools.layout.file import read_layout

EXAMPLE = Path(groundtools.layout.__file__).with_name("example.yaml")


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
