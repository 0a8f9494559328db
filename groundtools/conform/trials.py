"""A trial is one run of a port: a set of tables, its maps, and what the port should print."""

import csv
import io
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from groundtools.conform.carried import Carried, Carrier
from groundtools.conform.maps import SceneRecipe, choose_scenes, draw_maps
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

TABLES, BLOCKS, MAPS = "tables", "blocks", "maps.u32"
#: This pattern matches the paths that `PortTrial.files` returns.
TRIAL_FILES = (
    rf"tables/({'|'.join(one.name for one in LAYOUTS)})\.bin|maps\.u32|(expected|tolerances)\.csv"
    r"|blocks/[^/]+\.bin"
)
_REDRAWS = 2


@dataclass(frozen=True)
class PortTrial:
    """One run of a port: its tables, its maps, and what it should print for them.

    `scenes` names what each of `maps[n, i, j]` shows. With a mission's layout, `carried` holds the
    blocks that the port reads in place of the tables.
    """

    name: str
    tables: Tables
    scenes: list[str]
    maps: Integers
    expected: Expected
    carried: Carried | None = None

    @property
    def folder(self) -> str:
        """Return the name of the folder that the port is told to read."""
        return BLOCKS if self.carried else TABLES

    @property
    def columns(self) -> list[str]:
        """Return the columns that are compared, in the order of the specification."""
        stages = stages_in_order(self.tables.flight_software)
        return list(dict.fromkeys(stage.column for stage in stages))

    def only(self, k: int) -> "PortTrial":
        """Return this trial with map `k` alone."""
        maps = self.maps[k : k + 1]
        beta_error = self.carried.beta_error if self.carried else 0
        expected = expect(self.tables, maps, follow_search(self.tables, maps), beta_error)
        return replace(self, scenes=[self.scenes[k]], maps=maps, expected=expected)

    def inputs(self) -> dict[str, bytes]:
        """Return the files that a port reads, by their paths."""
        binaries = self.carried.blocks if self.carried else self.tables.binaries
        files = {f"{self.folder}/{name}.bin": data for name, data in binaries.items()}
        return files | {MAPS: self.maps.astype(">u4").tobytes()}

    def files(self) -> dict[str, bytes]:
        """Return the input files, what the port should print, and the tolerance of each value."""
        tables = {f"{TABLES}/{name}.bin": data for name, data in self.tables.binaries.items()}
        return (
            tables
            | self.inputs()
            | {
                "expected.csv": self.as_csv(self.expected.values),
                "tolerances.csv": self.as_csv(self.expected.tolerances),
            }
        )

    def as_csv(self, values: Columns) -> bytes:
        """Format three rows for each map. The value of a step that is not run is left blank."""
        columns, text = [name for name in self.columns if name in values], io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(["map", "scene", "source", *columns])
        for k, g in np.ndindex(len(self.maps), N_SOURCES):
            numbers = (f"{values[name][k, g]:.9g}".replace("nan", "") for name in columns)
            writer.writerow([k, self.scenes[k], g + 1, *numbers])
        return text.getvalue().encode()


def make_trials(
    release: Tables, psf: Psf, seed: int, carrier: Carrier | None = None
) -> Iterator[PortTrial]:
    """Yield one trial for each of `SETS`, each with maps of its own."""
    optic = Optic(psf)
    for number, name in enumerate(SETS):
        rng = np.random.default_rng([seed, number])
        tables = awkward_set(release, name, rng)
        carried = carrier.carry(release, tables, rng) if carrier else None
        tables = carried.tables if carried else tables
        scenes = choose_scenes(psf, rng)
        maps, search = _with_few_ties(tables, scenes, optic, rng)
        expected = expect(tables, maps, search, carried.beta_error if carried else 0)
        yield PortTrial(name, tables, [one.name for one in scenes], maps, expected, carried)


def _with_few_ties(
    tables: Tables, scenes: list[SceneRecipe], optic: Optic, rng: np.random.Generator
) -> tuple[Integers, Search]:
    """Draw the maps and search them, and draw again those that have a near-tie.

    A map with a near-tie proves little, and on real tables about half of the maps have one.
    """
    maps = draw_maps(tables, scenes, optic, rng)
    search = follow_search(tables, maps)
    for _ in range(_REDRAWS):
        if len(tied := np.flatnonzero(search.is_near_tie.any(axis=1))):
            maps[tied] = draw_maps(tables, [scenes[k] for k in tied], optic, rng)
            for old, new in zip(search, follow_search(tables, maps[tied]), strict=True):
                old[tied] = new
    return maps, search
