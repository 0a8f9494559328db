"""A config file: read over the defaults, and written as commented YAML."""

import os
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from groundtools.config.fields import Section
from groundtools.config.fixed import Fixed
from groundtools.config.settings import Config, Kept
from groundtools.data.clock import utc_text
from groundtools.data.readings import InMemory
from groundtools.errors import InputError
from groundtools.io.syntax.objects import as_source, is_object
from groundtools.io.syntax.reading import PathLike
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.yaml_file import YamlFile, inline, parse_yaml, read_yaml

#: A YAML file, or the same settings as a dict.
ConfigSource: TypeAlias = PathLike | Mapping[str, Any]

CHANGES = "--set"  # stands where a message would name the file


def read_config(source: ConfigSource | None) -> Config:
    """Read the settings over the defaults. The files that they name must exist.

    A path in a file starts from that file, and one in a dict from the working folder.
    """
    if isinstance(source, Mapping):
        return validate(Config, YamlFile(Path("config"), _as_typed(source), {}))
    return Config() if source is None else validate(Config, read_yaml(Path(source)))


def with_changes(config: Config, changes: Mapping[str, Any]) -> Config:
    """Return a config with some settings replaced, each named by its dotted key.

    A value is checked as one in a file is. None empties a key, and a path starts from the working
    folder.
    """
    if not changes:
        return config
    data = _as_typed(config)
    for key, value in changes.items():
        *sections, last = key.split(".")
        holder = data
        for depth, section in enumerate(sections, start=1):
            holder = holder.setdefault(section, {})
            if not isinstance(holder, dict):
                name = ".".join(sections[:depth])
                raise InputError(f"{CHANGES}: unknown key {key}; the nearest valid one is {name}")
        holder[last] = _as_typed(value, last)
    return validate(Config, YamlFile(Path(CHANGES), data, {}))


def read_changes(pairs: Iterable[str]) -> dict[str, Any]:
    """Read the changes that a command line gives as KEY=VALUE, where VALUE is YAML."""
    changes: dict[str, Any] = {}
    for pair in pairs:
        key, has_value, text = (part.strip() for part in pair.partition("="))
        if not (key and has_value):
            raise InputError(f"{CHANGES} {pair}: write KEY=VALUE, as in optics.axis_y=0.52")
        if key in changes:
            raise InputError(f"{CHANGES} {pair}: {key} is set twice; give it once")
        changes[key] = parse_yaml(Path(f"{CHANGES} {key}"), f"value: {text}").data["value"]
    return changes


def _as_typed(value: Any, key: str = "") -> Any:
    """Turn each single value into the text that a file would hold, so that both are read alike."""
    if isinstance(value, InMemory):
        return value
    if isinstance(value, Section):
        value = {key: item for key, item in value if key in value.model_fields_set}
    if isinstance(value, Mapping):
        return {str(key): _as_typed(item, str(key)) for key, item in value.items()}
    is_numbers = isinstance(value, np.ndarray) and not value.dtype.names
    if is_object(value) and not isinstance(value, bytes) and not is_numbers:
        return as_source(value, key)
    if isinstance(value, list | tuple | range) or np.ndim(value) > 0:
        return [_as_typed(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "utc"):  # an astropy Time
        return utc_text(value)
    if hasattr(value, "unit"):  # an astropy Quantity or Angle
        return f"{value.value} {value.unit}"
    return None if value is None else str(value)


_PREAMBLE = """\
# Settings for `groundtools generate`. Every key is optional, and paths start from this file.
# A number may carry its own unit, as in `focal_length_mm: 1.137 m`.
"""


def config_text(config: Config) -> str:
    """Return every setting, each under a line that says what it means."""
    return _PREAMBLE + "\n".join(_lines(config, "")) + "\n"


def _lines(section: Section, indent: str) -> Iterator[str]:
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if value in ({}, Kept()):  # few configs need other names for columns, or keep values
            continue
        if not indent:
            yield ""
        meaning = value.__doc__ if isinstance(value, Section) else field.description
        yield textwrap.indent(textwrap.fill(meaning or "", 94), f"{indent}# ")
        if isinstance(value, Fixed):
            yield f"{name}:"
            for table, stated in value.model_dump(exclude_none=True).items():
                yield from [f"  {table}: {inline(stated)}"] if stated else []
        elif isinstance(value, Section):
            yield f"{name}:"
            yield from _lines(value, "  ")
        else:
            yield f"{indent}{name}:" + ("" if value is None else f" {inline(value)}")
