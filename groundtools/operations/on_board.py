"""Turn whatever a team has of its tables into a whole set of values, and a config to match."""

from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.settings import Config
from groundtools.data.inputs import Inputs
from groundtools.data.readings import warn
from groundtools.derive.camera import camera_values
from groundtools.derive.products import setting_values
from groundtools.errors import InputError, name_some
from groundtools.io.config_file import with_changes
from groundtools.io.syntax.reading import first_bytes, read_bytes
from groundtools.io.syntax.validation import nearest
from groundtools.layout.description import Layout
from groundtools.layout.keys import LARGEST_BLOCK_BYTES
from groundtools.layout.values import is_same, table_values
from groundtools.operations.blocks import dumped_blocks
from groundtools.release.files.named_values import is_named_values, read_values_on_board
from groundtools.release.files.on_board import tables_in_dump, tables_in_folder
from groundtools.release.names import BLOCKS
from groundtools.tables.given import (
    FOURIER_TABLE,
    Given,
    NamedValues,
    by_name,
    by_table,
    is_size,
    table_of,
    value_names,
    values_in,
    with_sizes,
)
from groundtools.verify.decoder import decode_blocks
from onboard_model.software import EXTENDED, PAPER, SOFTWARE
from onboard_model.tables import MAP_SIZES

_SAME_SHARE = 1e-7  # the rounding of 32 bits
#: For each value that is a plain choice of the team's, the setting that holds it in a config.
_SETTINGS = {
    "bad_pixels.pixels": "camera.bad_pixels",
    **{
        name: name
        for name in value_names(EXTENDED)
        if table_of(name) in ("search", "counts", "camera") and "c_epsilon" not in name
    },
}


@dataclass(frozen=True)
class OnBoard:
    """The `values` that were found, by name, and the bytes of the tables or blocks behind them."""

    values: NamedValues
    binaries: dict[str, bytes] = field(default_factory=dict)
    blocks: dict[str, bytes] = field(default_factory=dict)


def read_on_board(source: Path, config: Config, layout: Layout | None = None) -> OnBoard:
    """Read a folder of tables or blocks, a file of named values, or an archive's memory dumps."""
    if not source.is_dir() and not first_bytes(source):
        raise InputError(f"{source}: the file is empty")
    if not source.is_dir() and is_named_values(source):
        return OnBoard({**(layout.fixed if layout else {}), **read_values_on_board(source)})
    if layout:
        return _from_blocks(source, config, layout)
    if source.is_dir():
        binaries = tables_in_folder(source)
    else:
        binaries = tables_in_dump(source, config.uplink.profile)
    return OnBoard(values_in(binaries), binaries)


def _from_blocks(source: Path, config: Config, layout: Layout) -> OnBoard:
    # The lengths of the blocks give N_D, unless a dump reaches beyond them.
    is_stated = "n_d" in config.optics.model_fields_set
    sizes = {"psf_fourier.n_d": config.optics.n_d} if is_stated else {}
    if source.is_dir():
        folder = source / BLOCKS if (source / BLOCKS).is_dir() else source
        paths = {block.name: folder / f"{block.name}.bin" for block in layout.blocks}
        if missing := [path.name for path in paths.values() if not path.is_file()]:
            raise InputError(f"{folder}: lacks these blocks of {layout.path}: {', '.join(missing)}")
        blocks = {name: read_bytes(path, LARGEST_BLOCK_BYTES) for name, path in paths.items()}
    else:
        blocks = dumped_blocks([source], layout, config.uplink.profile, sizes)
    try:
        return OnBoard(table_values(layout, decode_blocks(layout, blocks)), blocks=blocks)
    except InputError as error:
        raise InputError(f"{source}: is not as its layout says: {error}") from None


def software_of(source: Path, values: NamedValues, config: Config) -> str:
    """Return the flight software that the values are for. The config decides if they do not."""
    paper, extended = set(value_names(PAPER)), set(value_names(EXTENDED))
    only = {
        kind: [name for name in values if name in own]
        for kind, own in (("paper", paper - extended), ("extended", extended - paper))
    }
    if all(only.values()):
        raise InputError(
            f"{source}: holds {only['paper'][0]} of the paper's flight software, and "
            f"{only['extended'][0]} of the extended one"
        )
    is_stated = "flight_software" in config.model_fields_set
    found = next((kind for kind in SOFTWARE if only[kind]), None)
    if found and is_stated and found != config.flight_software:
        raise InputError(
            f"{source}: {only[found][0]} is a value of the {found} flight software, but the "
            f"config's flight_software is {config.flight_software}"
        )
    return found or (config.flight_software if is_stated else "paper")


def whole_set(source: Path, found: OnBoard, optic: Inputs) -> dict[str, Any]:
    """Add the fixed values, and the camera's from the config. Refuse a set that is not whole."""
    config, layout, fixed, values = optic.config, optic.layout, optic.given.fixed, found.values
    names = [name for name in value_names(config.software) if not is_size(name)]
    parameters = layout.parameter_names if layout else []
    for name in values:
        if name not in (*value_names(config.software), *parameters):
            likeliest = nearest(name, [*names, *parameters])
            raise InputError(f"{source}: unknown key {name}; the nearest valid one is {likeliest}")
        if name in fixed and name in names and not is_same(name, fixed[name], values[name]):
            shown = f"{values[name]:g}" if np.ndim(values[name]) == 0 else "a value"
            raise InputError(f"{source}: has {shown} for {name}, which differs from the fixed one")
    for table, stated in by_table(values).items():
        for key, size in with_sizes(table, stated).items():
            if is_size(f"{table}.{key}") and stated.get(key, size) != size:
                raise InputError(
                    f"{source}: {table}.{key} is {stated[key]}, but its array has {size}"
                )

    whole = {**by_name(camera_values(config.camera)), **fixed, **values}
    needed = [name for name in names if not (parameters and table_of(name) == "beta")] + parameters
    if missing := [
        name for name in needed if name not in whole and table_of(name) != "subtraction"
    ]:
        raise InputError(
            f"{source}: lacks {len(missing)} of the values of the {config.flight_software} flight "
            f"software. Add them there, or to `fixed` in the config: {', '.join(missing)}"
        )
    if layout and not found.blocks:
        whole = table_values(layout, _as_stored(source, whole, optic.given))
    return {name: whole[name] for name in (*names, *parameters) if name in whole}


def _as_stored(source: Path, values: NamedValues, given: Given) -> dict[str, Any]:
    """Round named values as a layout stores them, since that is how they must be on board."""
    stored = by_name({table: given.apply(table, held) for table, held in by_table(values).items()})
    if moved := [n for n in values if not np.allclose(stored[n], values[n], _SAME_SHARE, 0)]:
        warn(source, f"these values are rounded as the layout stores them: {name_some(moved)}")
    return stored


def config_for(source: Path, values: NamedValues, config: Config) -> Config:
    """Return the config with the tables' size, and with their settings where it states none.

    A later release that derives T afresh then still has the team's α, N_w, band and bad pixels.
    """
    n_d = len(values[FOURIER_TABLE]) if FOURIER_TABLE in values else config.optics.n_d
    if n_d not in MAP_SIZES:
        raise InputError(f"{source}: T has {n_d} rows; N_D must be 64, 128 or 256")
    if "n_d" in config.optics.model_fields_set and n_d != config.optics.n_d:
        warn(
            source,
            f"has an N_D of {n_d}, which takes the place of the config's {config.optics.n_d}",
        )
    changes: dict[str, Any] = {"optics.n_d": n_d}
    if "name" not in config.release.model_fields_set:
        changes["release.name"] = "adopted"
    config = with_changes(config, changes)
    usual = setting_values(config)
    for name, setting in _SETTINGS.items():
        section, _, key = setting.partition(".")
        if name not in values or _is_stated(config, section, key):
            continue
        table, _, own_key = name.partition(".")
        if not is_same(name, values[name], usual[table].get(own_key, ())):
            with suppress(InputError):  # a config allows less than a table does
                config = with_changes(config, {setting: _shortest(values[name])})
    return config


def _is_stated(config: Config, section: str, key: str) -> bool:
    held = getattr(config, section)
    return bool(getattr(held, key) != type(held).model_fields[key].default)


def _shortest(value: Any) -> Any:
    """Return a number of 32 bits as it was typed: 0.9, and not 0.8999999761581421."""
    return float(str(np.float32(value))) if isinstance(value, float) else value
