"""A trial is one run of a port: a set of tables, its maps, and what the port should print."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groundtools.conform.maps import Scene, choose_scenes, draw_maps
from groundtools.conform.search import Search, follow_search
from groundtools.conform.sets import SETS, awkward_set
from groundtools.conform.stages import Columns, stages_in_order
from groundtools.conform.tolerance import Expected, expect
from groundtools.optics.psf import Psf
from groundtools.simulate.optic import Optic
from onboard_model import Tables
from onboard_model.arrays import Integers
from onboard_model.layout import LAYOUTS
from onboard_model.peaks import N_SOURCES

TABLES, MAPS = "tables", "maps.u32"
#: A pattern for the paths of `Trial.files`.
TRIAL_FILES = (
    rf"tables/({'|'.join(one.name for one in LAYOUTS)})\.bin|maps\.u32|(expected|tolerances)\.csv"
)
_REDRAWS = 2


@dataclass(frozen=True)
class Trial:
    """`scenes` names what each of `maps[n, i, j]` shows."""

    name: str
    tables: Tables
    scenes: list[str]
    maps: Integers
    expected: Expected

    @property
    def columns(self) -> list[str]:
        """Those that are compared, in the order of the specification."""
        stages = stages_in_order(self.tables.flight_software)
        return list(dict.fromkeys(stage.column for stage in stages))

    def only(self, k: int) -> "Trial":
        """The same, with one of the maps."""
        maps = self.maps[k : k + 1]
        expected = expect(self.tables, maps, follow_search(self.tables, maps))
        return Trial(self.name, self.tables, [self.scenes[k]], maps, expected)

    def inputs(self) -> dict[str, bytes]:
        """The files that a port reads, by their paths."""
        files = {f"{TABLES}/{name}.bin": data for name, data in self.tables.binaries.items()}
        return files | {MAPS: self.maps.astype(">u4").tobytes()}

    def files(self) -> dict[str, bytes]:
        """Those, and what it should print, with the tolerance of each value."""
        return self.inputs() | {
            "expected.csv": self.as_csv(self.expected.values),
            "tolerances.csv": self.as_csv(self.expected.tolerances),
        }

    def as_csv(self, values: Columns) -> bytes:
        """Three rows for each map. The value of a step that is not run is left blank."""
        columns, text = [name for name in self.columns if name in values], io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["map", "scene", "source", *columns])
        for k, g in np.ndindex(len(self.maps), N_SOURCES):
            numbers = (f"{values[name][k, g]:.9g}".replace("nan", "") for name in columns)
            writer.writerow([k, self.scenes[k], g + 1, *numbers])
        return text.getvalue().encode()


def make_trials(release: Tables, psf: Psf, seed: int) -> Iterator[Trial]:
    """One for each of `SETS`, each with maps of its own."""
    optic = Optic(psf)
    for number, name in enumerate(SETS):
        rng = np.random.default_rng([seed, number])
        tables = awkward_set(release, name, rng)
        scenes = choose_scenes(psf, rng)
        maps, search = _with_few_ties(tables, scenes, optic, rng)
        yield Trial(name, tables, [one.name for one in scenes], maps, expect(tables, maps, search))


def _with_few_ties(
    tables: Tables, scenes: list[Scene], optic: Optic, rng: np.random.Generator
) -> tuple[Integers, Search]:
    """A map with a near-tie proves little, and on real tables about half of them have one."""
    maps = draw_maps(tables, scenes, optic, rng)
    search = follow_search(tables, maps)
    for _ in range(_REDRAWS):
        if len(tied := np.flatnonzero(search.is_near_tie.any(axis=1))):
            maps[tied] = draw_maps(tables, [scenes[k] for k in tied], optic, rng)
            for old, new in zip(search, follow_search(tables, maps[tied]), strict=True):
                old[tied] = new
    return maps, search
