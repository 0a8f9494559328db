"""Recalibration under stray light: `python benchmarks/dithered_recalibration.py PHOTONS [SEEDS]`.

Two files hold seven pointings of 1,000 s and 15,000 counts, with slews between them. The axis has
moved by 2′, and 12 counts/s of background slope by ±60%. Fresh sources then judge the result.
"""

import sys
import tempfile
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
from astropy.table import Table

import groundtools
import onboard_model
from groundtools.config.settings import Config
from groundtools.optics.background import Background
from groundtools.optics.geometry import (
    field_arcmin,
    separation_arcmin,
    tangent_of,
    to_detector,
    to_tangent,
)
from groundtools.optics.sky import Pointing
from groundtools.release.files.calibration import CALIBRATION, read_calibration

from traced import Traced, write_events

BASELINE = Path(__file__).parents[1] / "products" / "baseline"
NOMINAL = Config().optics.geometry
MOVED = replace(
    NOMINAL, axis_y=0.5 + 1.6 / field_arcmin(NOMINAL), axis_z=0.5 - 1.2 / field_arcmin(NOMINAL)
)
PLACES = [
    [0.5 + 0.5j, 0.2 + 0.25j, 0.8 + 0.2j, 0.8 + 0.75j],
    [0.25 + 0.8j, 0.5 + 0.15j, 0.15 + 0.5j],
]
POINTING_S, SLEW_S, FRESH = 1000, 60, 400


def dithered_files(optic: Traced, folder: Path) -> tuple[list[Path], Path]:
    """The event lists, and the attitude of both."""
    paths, rows, start = [], [], 0
    for number, places in enumerate(PLACES):
        target, parts = Pointing(80.0 + 100 * number, 20.0 - 60 * number, 30.0), []
        for place in places:
            pointing = Pointing(
                *target.ra_dec_deg(-complex(to_tangent(MOVED, np.array(place)))), 30
            )
            tangent = np.array(pointing.tangent(target.ra_deg, target.dec_deg))
            stray = Background(12 * POINTING_S, 0.6 * np.exp(2j * np.pi * optic.rng.random()))
            source = complex(to_detector(MOVED, tangent)), 15_000
            parts.append(optic.photons([source], stray, (start, start + POINTING_S)))
            rows += [
                (t, pointing.ra_deg, pointing.dec_deg, 30.0)
                for t in (start + np.arange(POINTING_S + 1.0))
            ]
            start += POINTING_S + SLEW_S
        keywords = {"RA_OBJ": target.ra_deg, "DEC_OBJ": target.dec_deg}
        paths.append(write_events(folder / f"dither{number}.evt", parts, start, **keywords))
    attitude = Table(rows=rows, names=["TIME", "RA", "DEC", "ROLL"], units=["s", *["deg"] * 3])
    attitude.write(folder / "attitude.fits")
    return paths, folder / "attitude.fits"


def sky_error_arcmin(optic: Traced, release: Path) -> float:
    """The rms, for 4,000 counts on a flat 600, anywhere but in the outer tenth of the field."""
    tables = onboard_model.load_tables(release)
    places = optic.rng.uniform(0.1, 0.9, (FRESH, 2)) @ [1, 1j]
    photons = (optic.photons([(place, 4000)], Background(600)) for place in places)
    found = onboard_model.localize_batch(
        tables, [onboard_model.photon_map(tables, p) for p in photons]
    )
    measured = tangent_of(found.theta_deg[:, 0], found.phi_deg[:, 0])
    return float(np.sqrt(np.mean(separation_arcmin(measured, to_tangent(MOVED, places)) ** 2)))


def main(photons: str, seeds: int) -> None:
    warnings.simplefilter("ignore", groundtools.InputWarning)
    for seed in range(seeds):
        optic = Traced(photons, seed)
        with tempfile.TemporaryDirectory() as scratch:
            new = Path(scratch) / "new"
            files, attitude = dithered_files(optic, Path(scratch))
            summary = groundtools.recalibrate_release(BASELINE, files, new, attitude=[attitude])
            before, after = (sky_error_arcmin(optic, one) for one in (BASELINE, new))
            measured = read_calibration(new / CALIBRATION).measured
        print(f"Seed {seed}: {before:.2f}′ rms before, {after:.3f}′ after (target 0.25′)")
        print(f"  systematic {summary.systematic_arcmin:.2f}′, left out: {summary.left_out}")
        for name, (value, error) in measured.items():
            print(f"  {name} {value:.5g} ± {error:.2g}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]) if len(sys.argv) > 2 else 1)
