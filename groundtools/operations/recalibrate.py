"""`recalibrate`: from in-orbit event lists to a new, proved release."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundtools.calibrate.orbit import sky_errors
from groundtools.calibrate.orbit.background_fit import measure_background
from groundtools.calibrate.orbit.findings import Findings
from groundtools.calibrate.orbit.recalibration import recalibrate
from groundtools.compute.digits import rounded
from groundtools.compute.workers import SERIAL, Workers
from groundtools.data.calibration import Calibration
from groundtools.data.readings import Source, recorded
from groundtools.errors import InputError
from groundtools.io.events.column_choices import Columns
from groundtools.io.events.observation import observation_files
from groundtools.io.lenient.dates import given_date
from groundtools.io.syntax.objects import FitsSource, TableSource, as_source, as_sources
from groundtools.io.syntax.reading import PathLike
from groundtools.operations.recalibrated_inputs import recalibrated_inputs
from groundtools.operations.recalibration_files import read_exposures, short_names
from groundtools.release import successor
from groundtools.release.files.calibration import CALIBRATION, calibration_bytes
from groundtools.release.folder import Release, open_intact
from groundtools.release.guard import RELEASE, Guard
from groundtools.release.manifest import file_sha256
from groundtools.release.publish.child import with_bytes_of
from groundtools.release.publish.layout import upload_messages
from groundtools.release.publish.proof import Attachments, publish
from groundtools.release.publish.recalibrated import (
    measured_systematic_arcmin,
    recalibrated_products,
)
from groundtools.release.publish.review import review_upload
from groundtools.release.withdrawal import warn_if_withdrawn
from groundtools.report.orbit.page import recalibration_sections
from groundtools.report.orbit.remarks import remarks
from groundtools.report.review.text import Review
from groundtools.results import Result, table_of
from groundtools.studies.review.advice import LEAST_ARCMIN
from groundtools.verify.check import Closure, at_most
from onboard_model import Tables

if TYPE_CHECKING:
    from astropy.table import Table


@dataclass(frozen=True)
class RecalibrationSummary(Result):
    """What a recalibration found, and whether its release is worth an upload.

    Attributes
    ----------
    advice : {"upload", "keep"}
        The advice of the `review` against the parent. The review also holds the `reason`.
    comes_into_force : bool
        False if the advice is to keep the parent, and no `valid_from` was given.
    name, valid_from
        The name and the date of the new release.
    rms_before_arcmin, rms_after_arcmin : float
        The offsets on the sky of the photons that were held out of the fit. `gain_exceeds_noise`
        says whether their fall is over twice `gain_noise_arcmin`.
    upload_packets : int
        The number of packets that send what differs from the parent.
    keeps_psf : bool
        Whether T, β, Cε and H0 to H3 are the parent's. The `remarks` say what that gives up.
    """

    closure: Closure
    rms_before_arcmin: float
    rms_after_arcmin: float
    systematic_arcmin: float
    left_out: dict[str, str]
    remarks: tuple[str, ...]
    gain_noise_arcmin: float
    gain_exceeds_noise: bool
    upload_packets: int
    name: str
    valid_from: date
    advice: str
    comes_into_force: bool
    review: Review
    keeps_psf: bool = False

    def to_table(self) -> "Table":
        """Return one row, with the name, the advice and the figures."""
        plain = (str, float, int)
        return table_of([{k: v for k, v in vars(self).items() if isinstance(v, plain)}])

    def _in_a_line(self) -> str:
        return f"{self.review.headline}. {self.review.reason}"


def recalibrate_release(
    release: PathLike,
    observations: Sequence[FitsSource],
    output: PathLike,
    *,
    catalogue: TableSource | None = None,
    columns: Columns | None = None,
    attitude: Sequence[TableSource] = (),
    response: FitsSource | None = None,
    gti: TableSource | Sequence[TableSource] = (),
    name: str | None = None,
    valid_from: date | str | None = None,
    keep: str | None = None,
    force: bool = False,
    workers: Workers = SERIAL,
) -> RecalibrationSummary:
    """Fit the PSF, the geometry, the background and the bad pixels, and write a new release.

    Every other setting is the parent's, the tuning and the fixed values included.

    Parameters
    ----------
    release
        The parent's folder.
    observations
        Event lists of bright sources of known position, or folders of them.
    output
        The folder to write.
    catalogue
        The sources' positions, in place of RA_OBJ and DEC_OBJ.
    columns
        Other names for the columns of any table, as in {"RAWX": "CHIPX", "RA": "alpha"}.
    attitude
        Attitude files. Each stable pointing is then an observation of its own.
    response
        A file whose EBOUNDS turn PI channels into keV.
    gti
        Files of good times, which apply beside each observation's own.
    name
        The name of the new release. The default is the parent's, with the new date and set ID.
    valid_from
        A day, or a moment in UTC. The default is the first midnight after the observations and
        after the parent's date. An observation without a date is taken to have ended now.
        Without this argument, a release that is not worth an upload never comes into force.
    keep
        With "psf", T, β, Cε and H0 to H3 keep their bytes even if the PSF has changed. Without
        it, they do so only if they still serve the fitted optic.
    force
        Whether to replace an earlier release at `output`.
    workers
        From `start_workers`.

    Returns
    -------
    RecalibrationSummary
        The sky error before and after, in arcmin, and whether an upload is worth it.

    Raises
    ------
    InputError
        If a file cannot be used.
    ClosureError
        If the new tables are worse than the old, or do not close. Only a report is written.
    CheckError
        If the parent has been altered, or the fit fails. Nothing is written.
    """
    parent = open_intact(release)
    given = observation_files(observations, columns, images=False, argument="observations")
    paths = as_sources(given, "observations")
    config, model = parent.config, parent.inputs.model
    if not paths:
        raise InputError("there are no observations to fit")
    if name is not None and not 1 <= len(name) <= 200:
        raise InputError("the name must have from 1 to 200 characters")
    if keep not in (None, "psf"):
        raise InputError(f"keep is {keep!r}; the only thing that can be kept is psf")
    begins = None if valid_from is None else given_date("valid_from", valid_from)
    warn_if_withdrawn(parent.path, parent.manifest)
    attitudes, gtis = as_sources(attitude, "attitude"), as_sources(gti, "gti")
    positions = None if catalogue is None else as_source(catalogue, "catalogue")
    with recorded() as readings:
        exposures = read_exposures(paths, positions, columns, config, attitudes, response, gtis)
    guard = Guard(force, [release, catalogue, response, *attitudes, *gtis, *paths])
    guard.check_folder(Path(output), RELEASE)
    begins = successor.valid_from(parent, [one.span_utc for one in exposures], begins)

    geometry = config.optics.geometry
    result = recalibrate(exposures, parent.tables, model, geometry, config.seed, workers)
    background = measure_background(result, config.camera.band_kev)
    fitted = recalibrated_inputs(parent, result, background)
    inputs, products, tuning, keeping = recalibrated_products(
        parent, fitted, result, bool(keep), workers
    )
    systematic = measured_systematic_arcmin(parent, inputs, products.tables, result)
    final = recalibrated_inputs(parent, result, background, systematic)
    inputs = final.keeping(inputs.kept, inputs.config.kept.accept_cost)
    law = config.software.radius_table
    widened = {"systematic_arcmin": inputs.uploaded_systematic_arcmin}
    tables = with_bytes_of(parent.tables, products.with_table(inputs.given, law, widened).tables)
    name = name or successor.name(parent.manifest.name, begins, tables.set_id)
    inputs = replace(
        inputs, config=inputs.config.changed(release={"name": name, "valid_from": begins})
    )

    before, after = (
        sky_errors.sky_errors(one, result.held_out, result, inputs.psf)
        for one in (parent.tables, tables)
    )
    findings = Findings(result, background, parent.inputs, inputs, before, after, keeping)
    packets = len(upload_messages(parent, inputs, replace(products, tables=tables)))
    files, reviews = {one.name: one.path for one in exposures}, []

    def reviewer(new: Release, closure: Closure) -> tuple[Review, dict[str, Any]]:
        reviews.append(review := review_upload(parent, new, workers, closure)[0])
        verdict = {"advice": review.advice, "advice_reason": review.reason}
        return review, verdict | {"comes_into_force": comes_into_force(review)}

    def comes_into_force(review: Review) -> bool:
        return review.advice == "upload" or valid_from is not None

    attachments = _attachments(parent, tables, files, findings, packets) + tuning
    names = dict(zip(readings, short_names(list(readings)), strict=True))
    observed = {names[source]: reading for source, reading in readings.items()}
    inputs = replace(inputs, readings=inputs.readings | observed)
    closure = publish(
        inputs, replace(products, tables=tables), attachments, Path(output),
        guard=guard, report=True, workers=workers, reviewer=reviewer,
    )  # fmt: skip
    (review,) = reviews
    return RecalibrationSummary(
        closure=closure,
        rms_before_arcmin=before.rms_arcmin,
        rms_after_arcmin=after.rms_arcmin,
        systematic_arcmin=systematic,
        left_out=result.left_out,
        remarks=tuple(remarks(findings)),
        gain_noise_arcmin=findings.gain.noise_arcmin,
        gain_exceeds_noise=findings.gain.exceeds_noise,
        upload_packets=packets,
        name=name,
        valid_from=begins,
        advice=review.advice,
        comes_into_force=comes_into_force(review),
        review=review,
        keeps_psf=keeping is not None,
    )


def _attachments(
    parent: Release, tables: Tables, files: dict[str, Source], findings: Findings, packets: int
) -> Attachments:
    before, after = findings.before, findings.after
    allowed = sky_errors.worst_allowed_rms_arcmin(before)
    if findings.keeping and not findings.keeping.still_fits:
        # A true roll or scale can add a little to the error of an axis that T may not follow.
        allowed = max(allowed, before.rms_arcmin + LEAST_ARCMIN)
    check = at_most(
        "sky error of held-out photons",
        after.rms_arcmin,
        allowed,
        "arcmin",
        f"No worse than the parent's {before.rms_arcmin:.2f}′ rms, within what noise can add.",
    )
    summary = {
        "held_out_rms_before_arcmin": rounded(before.rms_arcmin),
        "held_out_rms_after_arcmin": rounded(after.rms_arcmin),
        "gain_noise_arcmin": rounded(findings.gain.noise_arcmin),
        "gain_exceeds_noise": findings.gain.exceeds_noise,
        "upload_packets": packets,
        "systematic_arcmin": findings.new.systematic_arcmin,
        "remarks": remarks(findings),
    }
    observed = findings.observed(parent.tables, tables)
    calibration = Calibration(findings.measurements, findings.span_utc, observed)
    record = calibration_bytes(calibration, findings.parameters(), summary)
    hashes = {path: file_sha256(path) for path in set(files.values())}
    lineage = {
        **successor.lineage(parent),
        "observations": [
            {"file": name, "sha256": hashes[path], "left_out": findings.result.left_out.get(name)}
            for name, path in files.items()
        ],
    }
    return Attachments(recalibration_sections(findings), [check], {CALIBRATION: record}, lineage)
