"""A set of tables that belong together: all that the on-board algorithm knows."""

import os
from collections.abc import Mapping
from pathlib import Path
from types import MappingProxyType

import numpy as np
from numpy.polynomial.chebyshev import chebgrid2d

from onboard_model.errors import TableError
from onboard_model.layout import LAYOUTS, MEMORY_SIZE, Layout, TableValues
from onboard_model.software import PAPER, software_of
from onboard_model.table_format import parse_table, stored_crc, with_defaults

MAP_SIZES = (64, 128, 256)
INDEX = LAYOUTS[0]


class Tables(TableValues):
    """A validated set. Each table is an attribute, as in `tables.search.alpha`.

    The set's own index says which tables it holds. One that it does not hold, and a field that
    is newer than its table, read as their defaults, so an old set behaves as it always did. Two
    sets are equal if their bytes are.

    A set is for one kind of flight software, and has no attribute for a table of the other kind.

    Parameters
    ----------
    binaries : mapping of str to bytes
        The bytes of each table, by its name.

    Attributes
    ----------
    binaries : mapping of str to bytes
        The tables that the set holds, the index first.
    layouts : tuple
        The layout of each of them, in the version that its bytes have.
    flight_software : {"paper", "extended"}
        The instrument that the paper describes, or that instrument with our additions.
    software : FlightSoftware
        The description of that kind. Which tables the set holds decides it.

    Raises
    ------
    TableError
        If a table is missing, damaged, out of range, or of another set.
    """

    def __init__(self, binaries: Mapping[str, bytes]) -> None:
        members = members_of(_table_bytes(binaries, INDEX))
        self.binaries = MappingProxyType({t.name: _table_bytes(binaries, t) for t in members})
        parsed = {t.name: parse_table(self.binaries[t.name], t) for t in members}
        self.layouts = tuple(layout for layout, _ in parsed.values())
        self.software = software_of(parsed)
        for newest in self.software.layouts:
            is_held = newest.name in parsed
            values = parsed[newest.name][1] if is_held else with_defaults(newest, {})
            setattr(self, newest.name, values)
        self._check_index()
        self._check_values()
        self.correlator = self.software.correlator(self)

    @property
    def flight_software(self) -> str:
        """Return the name of the software that the set is for, "paper" or "extended"."""
        return self.software.name

    @property
    def is_paper(self) -> bool:
        """Return whether the set is for the paper's flight software."""
        return self.software is PAPER

    @property
    def systematic_arcmin(self) -> float:
        """Return the part of the error radius that allows for the real optic."""
        return float(getattr(self, self.software.radius_table).systematic_arcmin)

    @property
    def set_id(self) -> int:
        """Return the CRC-32 of the index, which depends on every table."""
        return stored_crc(self.binaries["index"])

    @property
    def n_d(self) -> int:
        """Return the side of the photon map, in bins."""
        return self.psf_fourier.n_d

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tables) and self.binaries == other.binaries

    def __hash__(self) -> int:
        return self.set_id

    def __repr__(self) -> str:
        return f"<Tables {self.set_id:08X}, N_D = {self.n_d}>"

    def __reduce__(self) -> tuple[type["Tables"], tuple[dict[str, bytes]]]:
        return Tables, (dict(self.binaries),)

    def _check_index(self) -> None:
        for layout, listed in zip(self.layouts[1:], self.index.entries[:, 1].tolist(), strict=True):
            found = stored_crc(self.binaries[layout.name])
            if found != listed:
                raise TableError(
                    f"table {layout.name}: belongs to another release; its CRC is {found:08X}, "
                    f"but the index lists {listed:08X}"
                )

    def _check_values(self) -> None:
        """Check the rules that no single field's range can state."""
        if self.n_d not in MAP_SIZES:
            raise TableError(f"table psf_fourier: n_d is {self.n_d}; it must be 64, 128 or 256")
        if 2 * self.search.half_window >= self.n_d:
            raise TableError(
                f"table search: half_window is {self.search.half_window}; "
                f"a map of {self.n_d} bins allows at most {self.n_d // 2 - 1}"
            )
        if self.camera.energy_min_kev >= self.camera.energy_max_kev:
            raise TableError("table camera: energy_min_kev must be below energy_max_kev")
        version = next(layout.version for layout in self.layouts if layout.name == "counts")
        if version not in self.software.counts_versions:
            raise TableError(
                f"table counts: version {version} is not for the {self.flight_software} software"
            )
        field = np.linspace(-1, 1, 33)
        if chebgrid2d(field, field, self.beta.coefficients).min() <= 0:
            raise TableError("table beta: it must be positive over the whole field")


def members_of(index: bytes) -> list[Layout]:
    """Return the tables of a set, from the bytes of its index. The index itself comes first."""
    ids = parse_table(index, INDEX)[1].entries[:, 0].tolist()
    listed = [layout.name for layout in LAYOUTS if layout.table_id in ids]
    allowed = software_of(listed).layouts[1:]
    members = [layout for layout in allowed if layout.required or layout.name in listed]
    if ids != [layout.table_id for layout in members]:
        raise TableError(f"table index: lists the IDs {ids}, which are not those of a set")
    return [INDEX, *members]


def _table_bytes(binaries: Mapping[str, bytes], layout: Layout) -> bytes:
    if layout.name not in binaries:
        raise TableError(f"table {layout.name}: missing")
    return bytes(binaries[layout.name])


def load_tables(release: str | os.PathLike[str]) -> Tables:
    """Read `tables/*.bin` of a release folder, and nothing else.

    A file is identified by its header, so its name is free.

    Parameters
    ----------
    release : path
        The folder that holds `tables/`, or a bare folder of tables with its `index.bin`.

    Returns
    -------
    Tables

    Raises
    ------
    TableError
        If the files are not one whole, valid set. The message names the file and the table.
    """
    folder = Path(release)
    if (folder / "tables").is_dir() or not (folder / "index.bin").is_file():
        folder /= "tables"
    by_name = {layout.name: layout for layout in LAYOUTS}
    binaries: dict[str, bytes] = {}
    # Hidden files are skipped: macOS leaves a "._" twin of every file on foreign disks.
    for path in sorted(folder.glob("[!.]*.bin")):
        try:
            with path.open("rb") as file:
                data = file.read(MEMORY_SIZE)
            name = _identify(data, path.stem if path.stem in by_name else None)
            if binaries.setdefault(name, data) != data:
                raise TableError(f"table {name}: another file holds a different one")
        except OSError as error:
            raise TableError(f"{path}: {error.strerror}") from None
        except TableError as error:
            raise TableError(f"{path}: {error}") from None
    if not binaries:
        raise TableError(f"{folder}: no *.bin tables here")
    try:
        return Tables(binaries)
    except TableError as error:
        raise TableError(f"{folder}: {error}") from None


def _identify(data: bytes, named: str | None) -> str:
    """Return the name of the table that `data` holds.

    If the data are damaged, the error blames the table that the file is `named` for.
    """
    try:
        return parse_table(data)[0].name
    except TableError:
        parse_table(data, next((layout for layout in LAYOUTS if layout.name == named), None))
        raise
