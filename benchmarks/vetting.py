"""Vetting against its targets: `python benchmarks/vetting.py [PHOTONS RELEASE...] [--trials N]`.

Each RELEASE is generated from the model that `fit-psf` makes of other photons than PHOTONS. Sources
that were traced in place are used where they lie. Without arguments, the shipped releases are tried
on their own PSF. The script exits with 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from groundtools.release.folder import open_release
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.scenes import Scenes, anywhere, log_uniform, ring
from groundtools.verify.closure import true_optic
from groundtools.vet.records import vetting_of
from onboard_model import TelemetryRecord, localize
from onboard_model.peaks import find_peaks

PRODUCTS = Path(__file__).parents[1] / "products"
#: (S, B) of the cases in which the radius is judged.
RADIUS_CASES = (300, 60), (300, 600), (300, 6000), (1000, 6000), (10_000, 60), (10_000, 6000)
APART_ARCMIN = 24


class Vetted:
    """The verdicts on some scenes, each as an array [map, peak]."""

    def __init__(self, bench: "Bench", scenes: Scenes) -> None:
        tables = bench.vetting.tables
        self.maps = scenes.maps(bench.optic, tables.n_d, bench.rng)
        self.trials = Trials(scenes, tables, find_peaks(tables, self.maps), bench.optic.geometry)
        records = [
            TelemetryRecord(600, int(one.sum()), found.background, found.sources)
            for one, found in zip(self.maps, self.trials.found, strict=True)
        ]
        start = time.process_time()
        rows = [bench.vetting.vet(record) for record in records]
        self.seconds_each = (time.process_time() - start) / len(rows)
        self.is_source = np.array([[one.verdict == "source" for one in row] for row in rows])
        self.counts = np.array([[one.ground_counts for one in row] for row in rows], float)
        self.radii = np.array([[one.ground_r90_arcmin for one in row] for row in rows], float)

    def inside(self, true: int = 0) -> float:
        """Of the maps in which a true source was called one, the share whose radius holds it."""
        distances = self.trials.distances_arcmin[:, true]
        nearest = np.zeros(len(distances), int) if true == 0 else distances.argmin(axis=1)
        each = np.arange(len(distances)), nearest
        return float(np.mean((distances[each] <= self.radii[each])[self.is_source[each]]))


class Bench:
    """One release, and the optic whose photons it is tried on."""

    def __init__(self, release: str, photons: Path | None, n: int) -> None:
        opened = open_release(release)
        self.vetting, self.optic = vetting_of(opened), true_optic(opened, photons)
        self.rng, self.n = np.random.default_rng(1), n

    def lone(self, counts: object, background: int) -> Vetted:
        places = self.optic.nearest_places(anywhere(self.rng, self.n))
        return Vetted(self, Scenes.single(places, counts, background))

    def pair(self) -> Vetted:
        field = self.optic.psf.field_arcmin
        first = self.optic.nearest_places(anywhere(self.rng, 20 * self.n))
        second = self.optic.nearest_places(ring(self.rng, first, APART_ARCMIN / field, 1)[0])
        is_apart = np.abs(np.linalg.norm(first - second, axis=1) * field - APART_ARCMIN) < 1
        scenes = Scenes.several([first[is_apart], second[is_apart]], [1000, 400], 600)
        return Vetted(self, scenes.on_detector()[: self.n])

    def rows(self) -> Iterator[tuple[str, float, float, float]]:
        """Yield the name of each figure, its value, and the least and the most that it may be."""
        bright = self.lone(log_uniform(self.rng, self.n, 1000, 10_000), 600)
        on_board = bright.trials.found.detected
        yield "Lone, 1,000 to 10,000: a ghost detected on board (%)", later(on_board), 0, 100
        yield "The same: a ghost called a source (%)", later(bright.is_source), 0, 3

        pair = self.pair()
        is_near = pair.trials.distances_arcmin[:, 1] < self.optic.psf.fwhm_arcmin / 2
        found = 100 * (pair.is_source & is_near).any(axis=1).mean()
        yield f"400 counts, {APART_ARCMIN}′ from 1,000: called a source (%)", found, 95, 100
        yield "The same: inside its radius (%)", 100 * pair.inside(1), 0, 100
        yield "The same: a third source (%)", 100 * pair.is_source.all(axis=1).mean(), 0, 100

        usual = self.lone(1000, 600)
        is_close = np.abs(usual.counts[:, 0] / 1000 - 1) <= 0.07
        yield "S = 1,000, B = 600: counts within 7% (%)", 100 * is_close.mean(), 90, 100
        yield "S = 1,000, B = 600: inside the radius (%)", 100 * usual.inside(), 88, 100
        for counts, background in RADIUS_CASES:
            case, name = self.lone(counts, background), f"S = {counts:,}, B = {background:,}"
            yield f"{name}: inside the radius (%)", 100 * case.inside(), 88, 100
            if not case.is_source[:, 0].all():
                yield f"{name}: called a source (%)", 100 * case.is_source[:, 0].mean(), 0, 100
        empty = self.lone(0, log_uniform(self.rng, self.n, 60, 6000))
        yield "Empty, B = 60 to 6,000: a source (%)", 100 * empty.is_source[:, 0].mean(), 0, 100

        start = time.process_time()
        for one in bright.maps:
            localize(self.vetting.tables, one)
        each_s = (time.process_time() - start) / self.n
        for name, case in (("1,000 counts", usual), ("1,000 to 10,000", bright), ("a pair", pair)):
            yield f"Time of a record in localizations, {name}", case.seconds_each / each_s, 0, 300


def later(flags: np.ndarray) -> float:
    """Return the percentage of maps in which the second or the third peak is flagged."""
    return 100 * float(flags[:, 1:].any(axis=1).mean())


def main() -> bool:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("photons", nargs="?", type=Path)
    parser.add_argument("releases", nargs="*", default=[PRODUCTS / "paper", PRODUCTS / "baseline"])
    parser.add_argument("--trials", type=int, default=400)
    given, is_met = parser.parse_args(), True
    for release in given.releases:
        print(release)
        for name, value, least, most in Bench(release, given.photons, given.trials).rows():
            missed = "" if least <= value <= most else f", MISSED: outside {least} to {most}"
            print(f"  {name}: {value:.1f}{missed}", flush=True)
            is_met &= not missed
    return is_met


if __name__ == "__main__":
    sys.exit(not main())
