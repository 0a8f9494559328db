"""`diff` of two releases: what changes, and what that does to the mission's requirement."""

from dataclasses import dataclass, replace

from groundtools.files.reading import PathLike
from groundtools.optics.spectrum import has_flux
from groundtools.release.compare import ReleaseDiff, release_diff
from groundtools.release.folder import Release, open_release
from groundtools.simulate.monte_carlo import MonteCarlo
from groundtools.studies.forecast.afterglows import SWIFT_AFTERGLOWS
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import (
    TRIALS,
    Campaign,
    is_localized,
    observe,
    stratified_mean,
)
from onboard_model.arrays import Floats

_TRIALS = TRIALS // 2  # a change is measured on the same bursts, so it needs fewer


@dataclass(frozen=True)
class Comparison(ReleaseDiff):
    """With the share of the built-in bursts that are detected within 2′, from 0 to 1.

    These fields are None if a release's spectrum has no flux where light curves state theirs.

    Attributes
    ----------
    localized_share_old, localized_share_new : float
        Of each release, on the telescope and the background that it describes.
    localized_share_change, localized_share_change_error : float
        From the old to the new, on the same bursts, and its standard error.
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


def compare_releases(old: PathLike, new: PathLike) -> Comparison:
    """List every input and table field that differs between two releases, and what that does.

    Parameters
    ----------
    old, new : path
        Release folders.

    Returns
    -------
    Comparison
        With the fields that `diff --json` prints: the changes, the shift of positions, the size of
        an upload `--since` the old release, and the change in the share of localized bursts.

    Raises
    ------
    InputError
        If either folder is not a sound release.
    """
    before, after = open_release(old), open_release(new)
    listed, seed = release_diff(before, after), after.config.seed
    if not all(has_flux(release.inputs.spectrum) for release in (before, after)):
        return Comparison(**vars(listed))

    new_good = old_good = kept_good = _localized(after, after, seed)
    if listed.changes:
        old_good = kept_good = _localized(before, before, seed)
    if any(change.kind == "input" for change in listed.changes):
        kept_good = _localized(before, after, seed)
    change, gain = stratified_mean(new_good - old_good), stratified_mean(new_good - kept_good)
    return Comparison(
        **vars(listed),
        localized_share_old=float(old_good.mean()),
        localized_share_new=float(new_good.mean()),
        localized_share_change=change.value,
        localized_share_change_error=change.error,
        upload_gain=gain.value,
        upload_gain_error=gain.error,
    )


def _localized(release: Release, truth: Release, seed: int) -> Floats:
    """[trial]: 1 where the tables of `release` localize a burst on the telescope of `truth`."""
    config = truth.inputs.config.changed(optics={"n_d": release.tables.n_d})
    inputs = replace(truth.inputs, config=config, tuned_band_kev=release.inputs.band_kev)
    follow_up = FollowUp.of(inputs, release.tables, MonteCarlo(inputs.optic, seed))
    campaign = Campaign(SWIFT_AFTERGLOWS, config.background.rate_per_s)
    return is_localized(observe(follow_up, campaign, campaign.sample(_TRIALS))).astype(float)
