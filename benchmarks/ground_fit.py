"""The ground fit on a ray-traced optic: `python benchmarks/ground_fit.py RELEASE PHOTONS [TRIALS]`.

RELEASE is generated from the model that `fit-psf` makes of other photons than PHOTONS. Each trial
is an event list that goes through `refine_files`, which is told nothing of the truth.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from groundtools.operations.refine import refine_files
from groundtools.optics.background import Background
from groundtools.optics.cramer_rao import r90_bound_arcmin
from groundtools.release.folder import open_release
from onboard_model.arrays import Floats

from traced import Traced, write_events


class Trials:
    """Draws scenes, fits them, and prints one row for each kind."""

    def __init__(self, release: str, photons: str, folder: Path) -> None:
        self.release, self.optic, self.folder = release, Traced(photons, seed=1), folder
        self.psf = open_release(release).psf

    def central(self) -> complex:
        """In the central 17′ × 17′."""
        return 0.5 + 0.5j + complex(*self.optic.rng.uniform(-8.5, 8.5, 2)) / self.psf.field_arcmin

    def anywhere(self) -> complex:
        return complex(*self.optic.rng.random(2))

    def turn(self) -> complex:
        return complex(np.exp(2j * np.pi * self.optic.rng.random()))

    def fit(self, scene: Callable[[], list], counts: float, slope: float, n: int) -> list:
        """(truth, fitted sources) of each trial. It also keeps the CPU time of one."""
        truths = [scene() for _ in range(n)]
        paths = [
            write_events(
                self.folder / f"{k}.evt",
                [self.optic.photons(truth, Background(counts, slope * self.turn()))],
                600,
            )
            for k, truth in enumerate(truths)
        ]
        start = time.process_time()
        files = refine_files(self.release, paths).files
        self.seconds = (time.process_time() - start) / n
        assert not any(file.error for file in files)
        return [(truth, file.sources) for truth, file in zip(truths, files, strict=True)]

    def judged(self, trials: list, k: int) -> Floats:
        """[(error, r90, counts over the truth), trial] of the k-th source. A miss is far off."""
        rows = []
        for truth, sources in trials:
            if len(sources) < len(truth):
                rows.append((99, 0, 0))
                continue
            position, counts = truth[k]
            error, one = min(
                ((abs(complex(s.y, s.z) - position), s) for s in sources), key=lambda pair: pair[0]
            )
            rows.append((error * self.psf.field_arcmin, one.r90_arcmin, one.counts / counts))
        return np.transpose(rows)

    def row(self, name: str, trials: list, k: int | None, bound: float | None = None) -> None:
        right = np.mean([len(sources) == len(truth) for truth, sources in trials])
        cells = [name, f"{len(trials)}", f"{right:.1%}"]
        if k is not None:
            error, radius, ratio = self.judged(trials, k)
            r90 = np.quantile(error, 0.9)
            cells += [f"{r90:.3f}", f"{r90 / bound:.3f}" if bound else ""]
            cells += [f"{np.mean(error < radius):.1%}", f"{np.median(ratio) - 1:+.1%}"]
        print("|", " | ".join(cells), f"| {self.seconds:.2f} s |", flush=True)


def main(release: str, photons: str, n: int, folder: Path) -> None:
    run = Trials(release, photons, folder)
    print("| | Trials | Right number | r90 (′) | ÷ bound | In radius | Median counts | CPU |")
    places = np.array([[at.real, at.imag] for at in (run.central() for _ in range(50))])
    for counts, background in ((120, 30), (197, 600), (1000, 600), (10_000, 600)):
        trials = run.fit(lambda s=counts: [(run.central(), s)], background, 0, n)
        bound = r90_bound_arcmin(run.psf, places, counts, background)
        run.row(f"S = {counts}, B = {background}", trials, 0, bound)

    for slope in (0, 0.35):
        trials = run.fit(lambda: [(run.anywhere(), 1400)], 600, slope, n // 2)
        run.row(f"S = 1400 anywhere, B = 600, slope {slope}", trials, 0)
    for apart in (20, 10):

        def pair(apart: float = apart) -> list:
            first = run.central()
            return [(first, 1000), (first + apart / run.psf.field_arcmin * run.turn(), 400)]

        trials = run.fit(pair, 600, 0, n // 2)
        run.row(f"1000 counts, {apart}′ from 400", trials, 0)
        run.row(f"400 counts, {apart}′ from 1000", trials, 1)

    for background, slope in ((600, 0), (6000, 0.35)):
        run.row(
            f"Empty, B = {background}, slope {slope}", run.fit(list, background, slope, n), None
        )
    run.row("S = 20000 anywhere", run.fit(lambda: [(run.anywhere(), 20_000)], 600, 0, n // 2), 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(
            sys.argv[1], sys.argv[2], int(sys.argv[3]) if len(sys.argv) > 3 else 1000, Path(scratch)
        )
