"""Read a layout file."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from groundtools.data.readings import InMemory, Source
from groundtools.errors import InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.io.syntax.validation import Model, nearest, validate
from groundtools.io.syntax.yaml_file import Place, YamlFile, read_yaml
from groundtools.layout.description import SERIES, BetaForm, Block, Layout, table_fields
from groundtools.layout.expression import CONSTANTS, parse_expression
from groundtools.layout.fields import block_fields
from groundtools.layout.keys import BetaKeys, BlockKeys, FieldKeys, LayoutKeys

FORMAT_VERSION = 1
_MOST_PARAMETERS = 100


def read_layout(path: PathLike | Source) -> Layout:
    """Read and check a mission's layout.

    Parameters
    ----------
    path : path
        The layout file.

    Returns
    -------
    Layout

    Raises
    ------
    InputError
        If the file cannot be used. The message names the block and the field.
    """
    if isinstance(path, InMemory):
        raise InputError(f"{path}: a layout must be a YAML file")
    file = read_yaml(Path(path))
    version = file.data.get("format_version")
    if version not in (None, str(FORMAT_VERSION)):
        message = f"unknown format version {version}; this groundtools reads {FORMAT_VERSION}"
        raise file.error(("format_version",), message)
    keys = validate(LayoutKeys, file)
    beta = _beta(file, keys.beta, keys.fixed.named) if keys.beta else None
    names = list(table_fields())
    if beta:
        names = [name for name in names if name not in SERIES]
        names += [f"beta.{parameter}" for parameter in beta.start]
    blocks = tuple(_block(file, k, keys, names) for k in range(len(keys.blocks)))
    for k, block in enumerate(blocks):
        if block.name.lower() in [other.name.lower() for other in blocks[:k]]:
            raise file.error(("blocks", k), f"two blocks are named {block.name}")
    layout = Layout(Path(path), blocks, _fixed(file, keys, names), beta)
    for name, field in layout.stored.items():
        if name in layout.fixed:
            raise field.error(f"{name} is both in a block and fixed; it must be one or the other")
    return layout


def _beta(file: YamlFile, keys: BetaKeys, fixed: Mapping[str, Any]) -> BetaForm:
    try:
        expression = parse_expression(keys.expression)
    except ValueError as error:
        raise file.error(("beta", "expression"), f"beta.expression: {error}") from None
    for name in keys.start:
        if name in ("y", "z") or f"beta.{name}" in SERIES:
            raise file.error(("beta", "start"), f"beta.start: a parameter cannot be named {name}")
        if name not in expression.names:
            raise file.error(("beta", "start"), f"beta.start: the expression does not use {name}")
    if len(keys.start) > _MOST_PARAMETERS:
        message = f"beta.start: over the limit of {_MOST_PARAMETERS} parameters"
        raise file.error(("beta", "start"), message)
    # A parameter that is built in needs no first guess.
    built_in = (name for name in sorted(expression.names - {"y", "z"}) if f"beta.{name}" in fixed)
    start = {name: fixed[f"beta.{name}"] for name in built_in} | keys.start
    if unknown := sorted(expression.names - {"y", "z", *CONSTANTS, *start}):
        message = f"beta.expression: {unknown[0]} is neither y, z nor a parameter in beta.start"
        raise file.error(("beta", "expression"), message)
    return BetaForm(expression, start)


def _block(file: YamlFile, k: int, layout: LayoutKeys, names: Collection[str]) -> Block:
    data = layout.blocks[k]
    title = f"block {data.get('name', k + 1) if isinstance(data, dict) else k + 1}"
    keys = _validated(BlockKeys, file, data, _where(file, ("blocks", k), title))
    entries = []
    for n, entry in enumerate(keys.fields):
        where = _where(file, ("blocks", k, "fields", n), f"{title}, field {n + 1}{_label(entry)}")
        entries.append((where, _validated(FieldKeys, file, entry, where)))
    fields = block_fields(entries, layout.byte_order, names)
    return Block(keys.name, keys.memory_id, keys.address, fields)


def _label(entry: Any) -> str:
    """Return words that identify a field in an error, from its keys before they are checked."""
    if not isinstance(entry, dict):
        return ""
    value = entry.get("value")
    words = [entry.get("name"), ", ".join(map(str, value)) if isinstance(value, list) else value]
    words += [key for key in ("constant", "length", "checksum", "padding") if key in entry]
    return f" ({', '.join(str(word) for word in words if word)})" if any(words) else ""


def _where(file: YamlFile, place: Place, title: str) -> str:
    lines = [line for key, line in file.lines.items() if key[:-1] == place]
    return f"{file.path}: {title}" + (f", line {min(lines)}" if lines else "")


def _validated(model: type[Model], file: YamlFile, data: Any, where: str) -> Model:
    if not isinstance(data, dict):
        raise InputError(f"{where}: it must be a mapping, as in {{key: value}}")
    try:
        return validate(model, YamlFile(file.path, data, {}))
    except InputError as error:
        raise InputError(where + str(error).removeprefix(str(file.path))) from None


def _fixed(file: YamlFile, keys: LayoutKeys, names: Collection[str]) -> dict[str, Any]:
    for name in (name for name in keys.fixed.named if name not in names):
        message = f"unknown key fixed.{name}; the nearest valid one is fixed.{nearest(name, names)}"
        raise file.error(("fixed",), message)
    return dict(keys.fixed.named)
