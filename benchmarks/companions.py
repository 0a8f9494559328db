"""False companions in `refine`: `python benchmarks/companions.py RELEASE OFF_AXIS [ROUNDS]`.

OFF_AXIS has sources that were each traced where they lie, and RELEASE is generated from the model
that `fit-psf` makes of that optic on its axis. Each round refines every place once, alone and then
with real neighbours. The script exits with 1 if over one lone source in 25 gets a companion.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from astropy.io import fits

from groundtools.operations.refine import refine_files
from groundtools.release.folder import open_release
from onboard_model import Photons

from traced import DETECTOR_MM, write_events

BACKGROUND = 600
#: The counts of a source and of its neighbour, and the angle between them in arcminutes.
PAIRS = (1000, 400, 10), (10_000, 1000, 24), (10_000, 400, 24)


class Field:
    """The traced sources, whose columns are in µm and eV."""

    def __init__(self, path: str) -> None:
        table, size_um = fits.getdata(path, "PHOTONS"), 1000 * DETECTOR_MM
        self.sources = (table["SRC_Y"].astype(float) + 1j * table["SRC_Z"]) / size_um + 0.5 + 0.5j
        self.offsets = (table["DY"].astype(float) + 1j * table["DZ"]) / size_um
        self.energy_kev, self.places = table["ENERGY"] / 1000, np.unique(self.sources)
        self.rng = np.random.default_rng(1)

    def source(self, position: complex, counts: int) -> Photons:
        """Return photons of the nearest traced source, moved to this position."""
        nearest = self.places[np.abs(self.places - position).argmin()]
        rows = np.flatnonzero(self.sources == nearest)
        hits = self.offsets[rows] + position
        landed = np.flatnonzero(np.maximum(np.abs(hits.real - 0.5), np.abs(hits.imag - 0.5)) < 0.5)
        drawn = self.rng.choice(landed, counts, replace=False)
        times = self.rng.uniform(0, 600, counts)
        return Photons(times, hits[drawn].real, hits[drawn].imag, self.energy_kev[rows[drawn]])

    def background(self) -> Photons:
        time, y, z = self.rng.random((3, BACKGROUND))
        return Photons(600 * time, y, z, self.rng.choice(self.energy_kev, BACKGROUND))

    def beside(self, place: complex, distance: float) -> complex:
        """Return a position on the detector at this distance, in a random direction."""
        others = place + distance * np.exp(2j * np.pi * self.rng.random(100))
        return complex(others[np.maximum(abs(others.real - 0.5), abs(others.imag - 0.5)) < 0.48][0])


def main(release: str, photons: str, rounds: int, scratch: Path) -> bool:
    field, field_arcmin = Field(photons), open_release(release).psf.field_arcmin
    places = np.tile(field.places, rounds).tolist()

    def listed(*sources: tuple[complex, int]) -> int:
        parts = [field.background(), *(field.source(*one) for one in sources)]
        path = write_events(scratch / "field.evt", parts, 600)
        return len(refine_files(release, [path]).files[0].sources)

    false = sum(listed((place, 10_000)) > 1 for place in places)
    print(f"10,000 counts alone: a false companion in {false} of {len(places)}", flush=True)
    for first, second, apart in PAIRS:
        pairs = [(place, field.beside(place, apart / field_arcmin)) for place in places]
        found = sum(listed((one, first), (other, second)) == 2 for one, other in pairs)
        name = f"{second:,} counts, {apart}′ from {first:,}"
        print(f"{name}: exactly two sources in {found} of {len(places)}", flush=True)
    return false <= rounds


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        times = int(sys.argv[3]) if len(sys.argv) > 3 else 2
        sys.exit(not main(sys.argv[1], sys.argv[2], times, Path(folder)))
