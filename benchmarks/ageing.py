"""Six epochs of an ageing optic: `python benchmarks/ageing.py [SEED [FOLDER]]`.

Every half year, five simulated sources are observed, and the last release is recalibrated from
them. The axis drifts, the core of the PSF widens and the background rises; roll and focal length
stay. The trends that `history` finds are compared with the truth. FOLDER keeps the releases.
"""

import shutil
import sys
import tempfile
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np

import groundtools
from groundtools.io.psf.model import model_files
from groundtools.operations.history import release_history
from groundtools.optics.geometry import field_arcmin
from groundtools.release.contents import release_files, with_manifest
from groundtools.release.folder import Release, open_release
from groundtools.release.inputs import read_inputs
from groundtools.studies.ageing.drift import BUDGET_ARCMIN, YEAR

BASELINE = open_release(Path(__file__).parents[1] / "products" / "baseline")
START = datetime(2027, 1, 10, tzinfo=UTC)
YEARS = [0.0, 0.5, 1.0, 1.5, 2.0, 2.5]
AXIS_ARCMIN_A_YEAR, CORE_SHARE_A_YEAR, BACKGROUND_A_YEAR = 0.32 - 0.24j, 0.06, 0.4
PLACES = [(0.5, 0.5), (0.2, 0.25), (0.8, 0.2), (0.8, 0.75), (0.25, 0.8)]
COUNTS, EXPOSURE_S = 20_000, 2000
MOST_SIGMA = 3


def write(files: dict[Path, bytes]) -> None:
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)


def true_optic(folder: Path, years: float) -> Release:
    """A stand-in for a release, for `simulate` alone: its tables are the baseline's."""
    config, model = BASELINE.config, BASELINE.inputs.model
    axis = 0.5 + 0.5j + AXIS_ARCMIN_A_YEAR * years / field_arcmin(config.optics.geometry)
    factor = 1 + CORE_SHARE_A_YEAR * years
    shapes = [replace(s, core_width_arcmin=factor * s.core_width_arcmin) for s in model.shapes]
    write(model_files(replace(model, shapes=tuple(shapes)), folder / "psf.yaml"))
    inputs = read_inputs(
        config.changed(
            optics={"psf": folder / "psf.yaml", "axis_y": axis.real, "axis_z": axis.imag},
            background={"rate_per_s": 1 + BACKGROUND_A_YEAR * years},
        )
    )
    files = release_files(inputs, BASELINE.tables, BASELINE.kernel, None, ())
    files = with_manifest(files, inputs, BASELINE.tables, {})
    write({folder / "true" / name: content for name, content in files.items()})
    return open_release(folder / "true")


def fly(mission: Path, scratch: Path, seed: int) -> list[dict[str, float]]:
    """Fill `mission` with releases. The result is the truth at each epoch."""
    parent, truths = shutil.copytree(BASELINE.path, mission / "ground"), []
    for epoch, years in enumerate(YEARS):
        optic = true_optic(scratch / str(epoch), years)
        files = [scratch / f"{epoch}-{k}.evt" for k in range(len(PLACES))]
        for k, (file, place) in enumerate(zip(files, PLACES, strict=True)):
            groundtools.simulate_observation(
                optic.path, file, [groundtools.SimulatedSource(*place, COUNTS)],
                exposure_s=EXPOSURE_S, pointing=(70 * k, 15 * k - 30, 40 * k),
                start=START + YEAR * years + timedelta(hours=k), seed=100 * seed + 10 * epoch + k,
            )  # fmt: skip
        # The date brings each release into force, whether or not its small step is worth it.
        child, begins = mission / f"epoch-{epoch}", START + YEAR * years + timedelta(days=1)
        summary = groundtools.recalibrate_release(parent, files, child, valid_from=begins)
        parent = child
        print(f"{summary.name}, valid from {summary.valid_from}", flush=True)
        geometry = vars(optic.config.optics.geometry).copy()
        del geometry["detector_size_mm"]
        rate = optic.config.background.rate_per_s
        truths.append(
            geometry | {"fwhm_arcmin": optic.psf.fwhm_arcmin, "background_rate_per_s": rate}
        )
    return truths


def main(seed: int, kept: str | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        mission = Path(kept or f"{scratch}/mission")
        truths = fly(mission, Path(scratch), seed)
        drift = release_history(mission, output=mission / "ageing").drift
    pulls = []
    for name in truths[0]:
        true, found = np.polyfit(YEARS, [one[name] for one in truths], 1)[0], drift.trends[name]
        pulls.append((found.per_year.value - true) / found.per_year.error)
        print(f"{name}: {found.per_year} a year; truly {true:.5f}, so {pulls[-1]:+.1f}σ off")
    true_due = START + YEAR * (YEARS[-1] + BUDGET_ARCMIN / abs(AXIS_ARCMIN_A_YEAR))
    print(f"Shift: {drift.shift_per_year} arcmin a year; truly {abs(AXIS_ARCMIN_A_YEAR):.3f}")
    print(f"It costs 0.5′ on {drift.due:%Y-%m-%d}; truly on {true_due:%Y-%m-%d}")
    sys.exit(f"a trend is over {MOST_SIGMA}σ off" if np.abs(pulls).max() > MOST_SIGMA else 0)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 0, sys.argv[2] if len(sys.argv) > 2 else None)
