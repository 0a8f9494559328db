"""`recalibrate`: from in-orbit event lists to a new, proved release."""

import tempfile
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date
from pathlib import Path

from groundtools.calibrate import sky_errors
from groundtools.calibrate.recalibration import Recalibration, recalibrate
from groundtools.compute.workers import SERIAL, Workers
from groundtools.config.settings import Identity
from groundtools.errors import CheckError, InputError
from groundtools.files.reading import PathLike
from groundtools.files.yaml_text import rounded
from groundtools.formats.calibration import CALIBRATION, calibration_bytes
from groundtools.formats.events import Columns
from groundtools.formats.psf_model import model_files
from groundtools.operations.exposures import read_exposures
from groundtools.operations.generate import derive_release
from groundtools.operations.guard import RELEASE, Guard
from groundtools.operations.publish import Attachments, publish
from groundtools.release.folder import Release, open_release
from groundtools.release.inputs import Inputs, read_inputs
from groundtools.release.manifest import file_sha256
from groundtools.report.recalibration import parameters, recalibration_sections, remarks
from groundtools.tables.encode import with_values
from groundtools.verify.check import Closure, at_most

_MOST_BAD_PIXELS = 2048


@dataclass(frozen=True)
class RecalibrationSummary:
    """The rms offsets are those on the sky, of photons that were held out of the fit."""

    closure: Closure
    rms_before_arcmin: float
    rms_after_arcmin: float
    systematic_arcmin: float
    left_out: dict[str, str]
    remarks: tuple[str, ...]


def recalibrate_release(
    release: PathLike,
    observations: Sequence[PathLike],
    output: PathLike,
    *,
    catalogue: PathLike | None = None,
    columns: Columns | None = None,
    name: str | None = None,
    valid_from: date | None = None,
    force: bool = False,
    workers: Workers = SERIAL,
) -> RecalibrationSummary:
    """Fit the PSF, the geometry and the hot pixels, and write the release `output`.

    Every other setting, the tuning included, is the parent's. If the new tables are worse than
    the old or do not close, `ClosureError` is raised; if the fit fails, another `CheckError`.
    """
    parent, paths = open_release(release), [Path(path) for path in observations]
    config, model = parent.config, parent.inputs.model
    if not paths:
        raise InputError("there are no observations to fit")
    if name is not None and not 1 <= len(name) <= 200:
        raise InputError("the name must have from 1 to 200 characters")
    identity = Identity(
        name=name or f"{config.release.name[:180]}-recalibrated",
        valid_from=valid_from or config.release.valid_from,
    )
    exposures = read_exposures(
        paths, None if catalogue is None else Path(catalogue), columns, config
    )
    guard = Guard(force, [release, catalogue, *paths])
    guard.check_folder(Path(output), RELEASE)

    geometry = config.optics.geometry
    result = recalibrate(exposures, parent.tables, model, geometry, config.seed, workers)
    inputs = _new_inputs(parent, result, identity)
    products, tuning = derive_release(inputs, workers)
    # The systematic takes the new tables to measure. No other value depends on it.
    stated = parent.tables.error_radius.systematic_arcmin
    systematic = rounded(
        sky_errors.remaining_systematic_arcmin(products.tables, result.whole, result.joint, stated),
        3,
    )
    inputs = _new_inputs(parent, result, identity, systematic)
    tables = with_values(products.tables, error_radius={"systematic_arcmin": systematic})

    before, after = (sky_errors.sky_errors(one, result.held_out) for one in (parent.tables, tables))
    files = {one.name: path for one, path in zip(exposures, paths, strict=True)}
    attachments = _attachments(parent, files, result, (before, after), systematic) + tuning
    closure = publish(
        inputs, replace(products, tables=tables), attachments, Path(output),
        guard=guard, report=True, workers=workers,
    )  # fmt: skip
    figures = before.rms_arcmin, after.rms_arcmin, systematic
    return RecalibrationSummary(closure, *figures, result.left_out, tuple(remarks(result)))


def _attachments(
    parent: Release,
    files: dict[str, Path],
    result: Recalibration,
    errors: tuple[sky_errors.SkyErrors, sky_errors.SkyErrors],
    systematic_arcmin: float,
) -> Attachments:
    before, after = errors
    start = parent.inputs.model, parent.config.optics.geometry
    check = at_most(
        "sky error of held-out photons",
        after.rms_arcmin,
        sky_errors.worst_allowed_rms_arcmin(before, after),
        "arcmin",
        f"No worse than the parent's {before.rms_arcmin:.2f}′ rms, within 2σ of photon noise.",
    )
    record = {
        "held_out_rms_before_arcmin": rounded(before.rms_arcmin),
        "held_out_rms_after_arcmin": rounded(after.rms_arcmin),
        "systematic_arcmin": systematic_arcmin,
        "remarks": remarks(result),
        "parameters": [
            {key: rounded(v, 6) if isinstance(v, float) else v for key, v in asdict(one).items()}
            for one in parameters(result, *start)
        ],
    }
    lineage = {
        "parent": {
            "name": parent.manifest.name,
            "set_id": parent.manifest.set_id,
            "release_id": parent.manifest.release_id,
        },
        "observations": [
            {"file": name, "sha256": file_sha256(path), "left_out": result.left_out.get(name)}
            for name, path in files.items()
        ],
    }
    sections = recalibration_sections(result, start, errors, systematic_arcmin)
    return Attachments(sections, [check], {CALIBRATION: calibration_bytes(record)}, lineage)


def _new_inputs(
    parent: Release,
    result: Recalibration,
    identity: Identity,
    systematic_arcmin: float | None = None,
) -> Inputs:
    """The model goes through its file, so that `generate` on the new config gives these tables."""
    bad_pixels = tuple(sorted({*parent.config.camera.bad_pixels, *result.new_hot_pixels}))
    if len(bad_pixels) > _MOST_BAD_PIXELS:
        raise CheckError(f"{len(bad_pixels)} pixels are bad; the table holds {_MOST_BAD_PIXELS}")
    geometry = {name: rounded(value, 7) for name, value in vars(result.joint.geometry).items()}
    with tempfile.TemporaryDirectory(prefix="groundtools-") as scratch:
        path = Path(scratch) / "psf.yaml"
        model = replace(result.joint.model, systematic_arcmin=systematic_arcmin)
        for file, content in model_files(model, path).items():
            file.write_bytes(content)
        config = parent.config.changed(
            release=identity.model_dump(),
            optics=geometry | {"psf": path, "correct_bias": True},
            confidence={"systematic_arcmin": None},
            camera={"bad_pixels": bad_pixels},
        )
        try:
            return read_inputs(config)
        except InputError as error:
            raise CheckError(f"the fitted PSF is not a plausible one: {error}") from None
