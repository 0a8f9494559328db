"""Sources that were ray-traced where they lie: `python benchmarks/off_axis.py IMAGES PHOTONS`.

Tables of both kinds are made from the model that `fit-psf` makes of IMAGES, which lie on the axis.
PHOTONS has sources all over the field. The paper's radius is not meant for the edges, so for that
software the inner places are shown too.
"""

import sys
import tempfile
from itertools import product
from pathlib import Path

import numpy as np

import groundtools
from groundtools.release.folder import open_release
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes
from groundtools.verify.closure import true_optic
from onboard_model.arrays import Flags

EACH = 200
BRIGHTNESSES = (300, 1000, 10_000)


def figures(trials: Trials, chosen: Flags) -> str:
    chosen = chosen & trials.found.detected[:, 0]
    errors, radii = trials.error_arcmin[chosen], trials.found.r90_arcmin[chosen, 0]
    r90, inside = np.quantile(errors, 0.9), np.mean(errors <= radii)
    return f"r90 {r90:.2f}′, inside {inside:.1%}, median radius {np.median(radii) / r90:.2f} r90"


def main(images: str, photons: str, scratch: Path) -> None:
    with groundtools.start_workers() as workers:
        groundtools.fit_psf([images], scratch / "psf.yaml")
        for software, mode in product(("paper", "extended"), ("published", "tuned")):
            folder = scratch / f"{software}, {mode}"
            groundtools.generate_release(
                folder, psf=scratch / "psf.yaml", tuning=mode, flight_software=software,
                report=False, workers=workers,
            )  # fmt: skip
            release = open_release(folder)
            simulation = MonteCarlo(true_optic(release, Path(photons)), seed=1, workers=workers)
            positions = np.repeat(simulation.optic.places, EACH, axis=0)
            from_centre = np.abs(positions - 0.5).max(axis=1)
            regions = {"whole field": from_centre < 0.5, "inner places": from_centre < 0.25}
            scenes = [Scenes.single(positions, counts, 600) for counts in BRIGHTNESSES]
            results = simulation.run("Off axis", release.tables, scenes)
            for counts, trials in zip(BRIGHTNESSES, results, strict=True):
                for region, chosen in regions.items():
                    print(f"{folder.name}, {region}, S = {counts}: {figures(trials, chosen)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(sys.argv[1], sys.argv[2], Path(folder))
