"""Read YAML as nested dicts, lists and text, with the line of each key, and write it.

No scalar is interpreted on reading, except that an empty one is None. YAML's own guesses would turn
`3e21` into text, `010` into 8 and `no` into False, so the field that takes a value decides. What we
write is quoted so that text stays text for any YAML reader.
"""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from pathlib import PurePath
from typing import Any

import yaml

from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.lenient.dates import date_text
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import read_text

#: The keys and list indices that lead to a value.
Place = tuple[str | int, ...]

_NULLS = ("", "~", "null", "Null", "NULL")
_TAGS = ("str", "int", "float", "bool", "null", "timestamp", "seq", "map")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN = re.compile(r"[A-Za-z][\w./-]*( [\w./-]+)*", re.ASCII)


@dataclass(frozen=True)
class YamlFile:
    """A file whose top level is a mapping."""

    path: Source
    data: dict[str, Any]
    lines: dict[Place, int]

    def error(self, place: Place, message: str) -> InputError:
        """Return an error that names the file and the line of the nearest key."""
        while place and place not in self.lines:
            place = place[:-1]
        line = f" (line {self.lines[place]})" if place else ""
        return InputError(f"{self.path}: {message}{line}")


def read_yaml(path: Source) -> YamlFile:
    """Read a YAML file. An empty one is an empty mapping."""
    return parse_yaml(path, read_text(path))


def parse_yaml(path: Source, text: str) -> YamlFile:
    """Read YAML text, which messages call `path`."""
    # Text pasted from a web page is often spaced with no-break spaces.
    text = "\n".join(_plain_indent(line) for line in text.split("\n")) if "\xa0" in text else text
    try:
        builder = _Builder(path, yaml.parse(text, Loader=_LOADER))
        documents = [data for data in builder.documents() if data is not None]
    except yaml.YAMLError as error:
        mark, problem = getattr(error, "problem_mark", None), getattr(error, "problem", None)
        cause = problem or getattr(error, "reason", "unreadable")
        if mark and "\t" in "".join(text.split("\n")[mark.line : mark.line + 1]):
            cause = "indent with spaces, not tabs"
        elif re.search("escape|hexdecimal", str(cause)):
            cause = "in double quotes a backslash escapes; put a Windows path in single quotes"
        odd = re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", text)
        number = mark.line if mark else text.count("\n", 0, odd.start() if odd else 0)
        line = f" (line {number + 1})"
        raise InputError(f"{path}: not valid YAML: {cause}{line}") from None
    if len(documents) > 1:
        raise InputError(f"{path}: holds {len(documents)} YAML documents; it must hold one")
    if documents and not isinstance(documents[0], dict):
        raise InputError(f"{path}: it must be a YAML mapping, with lines of `key: value`")
    return YamlFile(path, documents[0] if documents else {}, builder.lines)


def check_yaml_limits(path: Source, text: str) -> None:
    """Refuse the YAML header of a table if it is beyond the limits. astropy then reads it."""
    if len(text) > limits.TABLE_HEADER_BYTES:
        limit = f"{limits.TABLE_HEADER_BYTES:,} bytes"
        raise InputError(f"{path}: the header of the table is over the limit of {limit}")
    try:
        list(_Builder(path, yaml.parse(text, Loader=_LOADER), any_tag=True).documents())
    except yaml.YAMLError as error:
        cause = getattr(error, "problem", None) or "unreadable"
        raise InputError(f"{path}: the header of the table is not valid YAML: {cause}") from None


def _plain_indent(line: str) -> str:
    body = line.lstrip(" \xa0")
    return " " * (len(line) - len(body)) + body.replace(":\xa0", ": ", 1)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    """Builds values from the parser's events, and stops at once beyond a limit."""

    def __init__(self, path: Source, events: Iterator[Any], any_tag: bool = False) -> None:
        self.path = path
        self.any_tag = any_tag
        self.events = events
        self.lines: dict[Place, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliases = 0

    def documents(self) -> Iterator[Any]:
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                yield self._value(next(self.events), ())

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self.path}: {message} (line {_line(event)})")

    def _count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > limits.YAML_VALUES:
            raise self._error(
                event, f"over the limit of {limits.YAML_VALUES:,} values, aliases included"
            )

    def _value(self, event: Any, place: Place) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if len(place) > limits.YAML_DEPTH:
            raise self._error(event, f"nested deeper than the limit of {limits.YAML_DEPTH} levels")
        tag = (event.tag or "str").removeprefix("tag:yaml.org,2002:")
        if tag not in _TAGS and not self.any_tag:
            raise self._error(event, f"the tag {event.tag} is not allowed")
        before = self.values
        self._count(event, 1)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value in _NULLS and not event.style else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, (*place, k)) for k, item in enumerate(self._items())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _items(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> Any:
        self.aliases += 1
        if self.aliases > limits.YAML_ALIASES:
            raise self._error(event, f"over the limit of {limits.YAML_ALIASES} aliases")
        if event.anchor not in self.anchors:
            raise self._error(event, f"the alias *{event.anchor} has no finished anchor before it")
        value, size = self.anchors[event.anchor]
        self._count(event, size)
        return value

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        for event in self._items():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be plain text")
            key = event.value.strip()
            if key in mapping:
                name = ".".join(map(str, (*place, key)))
                first = self.lines[(*place, key)]
                raise self._error(event, f"the key {name} is repeated from line {first}")
            self.lines[(*place, key)] = _line(event)
            mapping[key] = self._value(next(self.events), (*place, key))
        merged = mapping.get("<<")
        merged = merged if isinstance(merged, list) else [merged]
        if all(isinstance(one, dict) for one in merged):
            del mapping["<<"]
            for one in merged:  # a key of the mapping itself comes first, and then the earlier one
                mapping = one | mapping
        return mapping


class _Dumper(yaml.SafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        """Quote whatever some reader might take for something else, such as `1e3`."""
        style = None if _PLAIN.fullmatch(data) else '"'
        return self.represent_scalar("tag:yaml.org,2002:str", data, style)

    def represent_datetime(self, data: datetime) -> yaml.ScalarNode:
        return self.represent_str(date_text(data))

    def represent_items(self, data: list[Any] | tuple[Any, ...]) -> yaml.SequenceNode:
        on_one_line = not any(isinstance(item, Mapping) for item in data)
        return self.represent_sequence("tag:yaml.org,2002:seq", data, on_one_line)


_Dumper.add_representer(str, _Dumper.represent_str)
_Dumper.add_representer(datetime, _Dumper.represent_datetime)
_Dumper.add_representer(list, _Dumper.represent_items)
_Dumper.add_representer(tuple, _Dumper.represent_items)
_Dumper.add_multi_representer(PurePath, lambda dumper, path: dumper.represent_str(path.as_posix()))
_dump = partial(yaml.dump, Dumper=_Dumper, sort_keys=False, allow_unicode=True)


def document(data: Mapping[str, Any]) -> str:
    """Write a mapping in block style, in the order given."""
    return str(_dump(dict(data), width=200))


def inline(value: Any) -> str:
    """Write one value on one line."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {inline(item)}" for key, item in value.items()) + "}"
    return str(_dump([value], default_flow_style=True, width=math.inf)).strip()[1:-1]
