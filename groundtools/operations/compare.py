"""`diff` of two releases: what changes, what that gains, and whether to upload."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from groundtools.compute.workers import SERIAL, Workers
from groundtools.io.syntax.reading import PathLike
from groundtools.release.compare import ReleaseDiff
from groundtools.release.folder import open_intact, open_release
from groundtools.release.guard import Guard, marked_folder
from groundtools.release.names import REPORT
from groundtools.release.publish.review import review_upload
from groundtools.report.review.page import TITLE, review_page
from groundtools.report.review.text import Review
from groundtools.results import Result, table_of
from groundtools.studies.forecast.requirement import stratified_mean
from groundtools.studies.review.evidence import Evidence

if TYPE_CHECKING:
    from astropy.table import Table

_REVIEW_FOLDER = marked_folder("a review", REPORT, f"<title>{TITLE}", r"report\.html")


@dataclass(frozen=True, kw_only=True)
class Comparison(ReleaseDiff, Result):
    """The differences between two releases, with the advice on whether to upload the new one.

    A localized share is the share of the built-in bursts that are detected within 2′, from 0 to 1.
    It is None if a release's spectrum has no flux in the band of the light curves.

    Attributes
    ----------
    advice : {"upload", "keep", "reject"}
        Whether the new tables should replace the old. `reason` says why, in a sentence.
    review : Review
        The sentences of the page.
    sky_error_old_arcmin, sky_error_new_arcmin, sky_gain_error_arcmin : float
        The rms error of bright sources with each set of tables, and 1σ of the difference.
    sky_error_is_observed : bool
        Whether those are from a recalibration's observations, and not from a simulation.
    false_alarms_old, false_alarms_new : float
        The share of simulated empty fields that show a detection.
    localized_share_old, localized_share_new : float
        The localized share of each release, on the telescope and the background that it describes.
    localized_share_change, localized_share_change_error : float
        The change from the old to the new, on the same bursts, and its standard error.
    upload_gain, upload_gain_error : float
        The new share, less that of the old tables on the telescope and the background that the new
        release describes. After a recalibration the share may fall, and an upload still gain.
    """

    localized_share_old: float | None = None
    localized_share_new: float | None = None
    localized_share_change: float | None = None
    localized_share_change_error: float | None = None
    upload_gain: float | None = None
    upload_gain_error: float | None = None
    advice: str
    reason: str
    sky_error_old_arcmin: float
    sky_error_new_arcmin: float
    sky_gain_error_arcmin: float
    sky_error_is_observed: bool
    false_alarms_old: float
    false_alarms_new: float
    review: Review

    def as_json(self) -> dict[str, Any]:
        """Return what `diff --json` prints."""
        return asdict(self)

    def to_table(self) -> "Table":
        """Return a row for each change: its `kind`, `name`, `old`, `new`, `unit` and `note`."""
        return table_of(map(asdict, self.changes), ["kind", "name", "old", "new", "unit", "note"])

    def _in_a_line(self) -> str:
        return f"{self.review.headline}. {self.reason}"


def compare_releases(
    old: PathLike,
    new: PathLike,
    output: PathLike | None = None,
    *,
    force: bool = False,
    workers: Workers = SERIAL,
) -> Comparison:
    """Say whether a release is worth uploading, and list all that differs from the present one.

    Parameters
    ----------
    old, new : path
        The release on board, and the one that may replace it.
    output : path, optional
        A folder for report.html, the page that a review board signs.
    force : bool
        Whether to replace an earlier review at `output`.
    workers : optional
        From `start_workers`. The result does not depend on them.

    Returns
    -------
    Comparison
        With the fields that `diff --json` prints: the `advice`, the changes, the shift of
        positions, the size of an upload `--since` the old release, and what that upload gains.

    Raises
    ------
    InputError
        If either folder is not a release that can be read, or `output` may not be written.
    CheckError
        If the old release has been altered. An altered new one is advised against.
    """
    before, after = open_intact(old), open_release(new)
    guard = Guard(force, [old, new])
    if output is not None:
        guard.check_folder(Path(output), _REVIEW_FOLDER)
    review, evidence = review_upload(before, after, workers)
    sky, alarms = evidence.sky_error_arcmin, evidence.effects.false_alarms
    found = Comparison(
        **vars(evidence.diff),
        **_shares(evidence),
        advice=review.advice,
        reason=review.reason,
        sky_error_old_arcmin=sky.before,
        sky_error_new_arcmin=sky.after,
        sky_gain_error_arcmin=sky.error,
        sky_error_is_observed=evidence.observed is not None,
        false_alarms_old=alarms.before,
        false_alarms_new=alarms.after,
        review=review,
    )
    if output is not None:
        page = review_page(review, (before.manifest.name, after.manifest.name), found.changes)
        guard.write_folder(Path(output), {REPORT: page.html()}, _REVIEW_FOLDER)
    return found


def _shares(evidence: Evidence) -> dict[str, Any]:
    if evidence.effects.localized is None:
        return {}
    old, new, localized = evidence.old, evidence.new, evidence.simulations.localized
    new_good = localized(new, new)
    old_good = kept_good = localized(old, new)
    if any(change.kind == "input" for change in evidence.diff.changes):
        old_good = localized(old, old)
    change, gain = stratified_mean(new_good - old_good), stratified_mean(new_good - kept_good)
    return {
        "localized_share_old": float(old_good.mean()),
        "localized_share_new": float(new_good.mean()),
        "localized_share_change": change.value,
        "localized_share_change_error": change.error,
        "upload_gain": gain.value,
        "upload_gain_error": gain.error,
    }
