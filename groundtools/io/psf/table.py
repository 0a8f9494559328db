"""A table of the Leicester formula's parameters, with a row for each energy."""

from typing import Any

import numpy as np

from groundtools.config.settings import Optics
from groundtools.data.readings import Source, note, warn
from groundtools.io.lenient.roles import PSF_ROLES
from groundtools.io.lenient.units import PSF_KEV, is_same_unit
from groundtools.io.syntax.yaml_file import YamlFile
from groundtools.io.table.columns import Column
from groundtools.io.table.input_table import InputTable
from groundtools.io.table.open_table import open_table

_HEADER = "energy (keV), G (pixel), eta, alpha, H (pixel)"
_LARGEST = 999  # so 1.486 is never taken to be in the thousands


def read_parameter_table(path: Source, optics: Optics) -> YamlFile:
    """Return the YAML model that says the same as the table, so that both get the same checks.

    `optics` gives the unit of G and H where the table states none, and H where it has no such
    column. Leicester's tools write neither.
    """
    with open_table(path, PSF_ROLES, _HEADER, option="the heading {role}") as table:
        energy, width, strength, index = map(table.one, ("energy", "G", "eta", "alpha"))
        table = table.without_nulls([energy, width, strength, index, *table.all("H")])
        energies = table.numbers(energy, "keV", _LARGEST, assume="keV")
        if not energy.unit and energies.max() > PSF_KEV:
            raise table.error(energy, "it is too high for keV; write its unit, as in 'energy (eV)'")
        columns = {
            "energy_kev": energies.tolist(),
            "core_width_arcmin": _sizes(table, width, optics.psf_unit),
            "core_index": table.numbers(index, largest=_LARGEST).tolist(),
            "arm_strength": table.numbers(strength, largest=_LARGEST).tolist(),
            "arm_half_length_arcmin": _arm_lengths(table, optics),
        }
        lines = [
            dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)
        ]
        numbers = np.array(table.loaded.lines)[table.rows].tolist() if table.loaded.lines else []
    return YamlFile(path, {"lines": lines}, {("lines", k): n for k, n in enumerate(numbers)})


def _arm_lengths(table: InputTable, optics: Optics) -> list[Any]:
    column, given = table.get("H"), optics.arm_half_length_arcmin
    if column is not None:
        if given is not None:
            warn(table.path, "has its own H, so optics.arm_half_length_arcmin is not used")
        return _sizes(table, column, optics.psf_unit)
    if given is None:
        raise table.error(
            table.one("eta"),
            "it has a meaning only with H, the half-length of the arms; add a column H, or set "
            "optics.arm_half_length_arcmin to the H that the fit was given",
        )
    note(table.path, "H", f"{given:g}′, from optics.arm_half_length_arcmin")
    return [given] * len(table.rows)


def _sizes(table: InputTable, column: Column, usual_unit: str | None) -> list[str]:
    """Return each number with its unit, as a user would type it."""
    unit = column.unit or usual_unit
    if not unit:
        raise table.error(
            column,
            "it has no unit; set optics.psf_unit to pixel, mm or arcmin, or write the unit in the "
            "heading. Leicester's tools give pixels",
        )
    if usual_unit and not is_same_unit(unit, usual_unit):
        warn(table.path, f"{column.heading} is in {unit}, so optics.psf_unit is not used for it")
    table.take_unit(column, unit)
    return [f"{size} {unit}" for size in table.numbers(column, largest=_LARGEST).tolist()]
