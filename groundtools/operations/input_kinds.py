"""Tell from its content what kind of input a file is. Only `inspect` needs this."""

import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from groundtools.config.settings import Config
from groundtools.data.readings import Source
from groundtools.errors import InputError
from groundtools.io.curves.response import is_response
from groundtools.io.events.column_choices import TABLE_ROLES
from groundtools.io.lenient import roles
from groundtools.io.syntax.fits_file import FitsFile, open_fits
from groundtools.io.syntax.reading import holds_fits, read_unpacked_text
from groundtools.io.syntax.yaml_file import read_yaml
from groundtools.io.table.open_table import open_tables
from groundtools.release.files.named_values import is_npz
from groundtools.tables.given import table_of
from groundtools.tables.schema import schemas

#: Each kind of table lists its roles, and then groups of roles. It needs a column from each group.
_ENERGY = "energy energy_lo"
_TABLES: dict[str, tuple[Any, ...]] = {
    "attitude": (TABLE_ROLES["attitude"], "time date", "roll pointing QPARAM Q1 QX"),
    "bursts": (TABLE_ROLES["bursts"], "time", "flux"),
    "catalogue": (TABLE_ROLES["catalogue"], "RA RAh GLON", "Dec DEd GLAT"),
    "gti": (TABLE_ROLES["gti"], "start", "stop"),
    "psf": (roles.PSF_ROLES, "G", "eta alpha"),
    "area": (roles.AREA_ROLES, _ENERGY, "area"),
    "spectrum": (roles.SPECTRUM_ROLES, _ENERGY, "flux"),
    "background": (roles.BACKGROUND_ROLES, _ENERGY, "rate"),
}
_YAML_KEYS = {"table": {"table_id"}, "psf": {"lines"}, "layout": {"blocks"}}
#: A file of named values has these at its top, and a config never does.
_ONLY_TABLES = schemas().keys() - Config.model_fields.keys()


def likely_kinds(source: Source, columns: Mapping[str, str]) -> list[str]:
    """Return the kinds to try, the likeliest first. The list is empty if the file is like none."""
    with warnings.catch_warnings(record=True):  # the file's reader will give these warnings
        if holds_fits(source):
            with open_fits(source) as file:
                if kinds := _fits_kinds(file, columns):
                    return kinds
        elif isinstance(source, Path) and (kind := _yaml_kind(source)):
            return [kind]
        faults = []
        for kind, (wanted, *groups) in _TABLES.items():
            own = {role.lower(): role for role in wanted}
            chosen = {
                own[key]: name
                for given, name in columns.items()
                if (key := given.rpartition(".")[2].lower()) in own
            }
            try:
                with open_tables(source, wanted, "", chosen) as tables:
                    if any(all(one.all(*group.split()) for group in groups) for one in tables):
                        in_counts = any("count" in one.unit for one in tables[0].all("flux"))
                        return ["background" if kind == "spectrum" and in_counts else kind]
            except InputError as error:
                faults.append((kind, str(error)))
    # The most useful error comes from a reader that found its header, or a format that it knows.
    telling = [kind for kind, fault in faults if "no header line" not in fault]
    return ["spectrum"] if "spectrum" in telling else telling[:1]


def _fits_kinds(file: FitsFile, columns: Mapping[str, str]) -> list[str]:
    names = {hdu.name.upper() for hdu in file.tables}
    if "EVENTS" in names or file.tables_with("RAWX", "RAWY") or "RAWX" in map(str.upper, columns):
        return ["observation"]
    if file.tables_with("DY", "DZ"):
        return ["photons"]
    if is_response(file) or file.tables_with("CHANNEL", "E_MIN", "E_MAX"):
        return ["area"] * is_response(file) + ["response"]
    if not file.images:
        return []
    has_energy = file.holder(file.images[0], "ENERGY", "ENERG_LO") is not None
    return ["images"] if has_energy or len(file.images) > 1 else ["observation", "images"]


def _yaml_kind(path: Path) -> str | None:
    if is_npz(path):
        return "values"
    read_unpacked_text(path)  # a file that is no text at all is refused as that
    is_named = path.suffix.lower() in (".yaml", ".yml")
    with suppress(*[InputError] * (not is_named)):
        keys = read_yaml(path).data.keys()
        holds_values = any(table_of(key) in _ONLY_TABLES for key in keys)
        for kind, marks in (_YAML_KEYS | {"config": set(Config.model_fields)}).items():
            if keys & marks and not (kind == "config" and holds_values):
                return kind
        if holds_values:
            return "values"
    return "config" if is_named else None
