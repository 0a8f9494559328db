"""Turn the evidence on an upload into one of three pieces of advice, with its reason.

An upload takes a pass over a ground station and carries a risk, so a gain must be both real and
large enough to matter.
The sizes that matter are our choices, and not the mission's.
"""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from groundtools.errors import name_some
from groundtools.release.files.closure import read_failed_checks
from groundtools.release.names import CLOSURE
from groundtools.release.withdrawal import find_withdrawal
from groundtools.studies.review.effects import Effect
from groundtools.studies.review.evidence import Evidence

LEAST_ARCMIN = 0.1  # This is a twentieth of the mission's 2′.
LEAST_SHARE = 0.01  # This is one burst in a hundred.
HONEST_RADIUS = 0.85  # A radius that promises 90% misleads if it holds less than this share.

_SIGMAS = 3.0
_LEAST_FALSE_ALARMS = 0.005  # This is over twice the default rate.
_OTHER_RATE = 1.5  # A false-alarm rate that moves by less than this factor counts as unchanged.
#: A simulation of lone sources in photon maps cannot show what these settings are worth.
_UNSIMULATED = ("flight_software", "camera.", "counts.", "fixed.")
_FIXED_THRESHOLDS = ("fixed.snr_law.threshold", "fixed.detection.")


class Advice(NamedTuple):
    """The advised action, and one sentence that gives the reason for it."""

    action: Literal["upload", "keep", "reject"]
    reason: str


def advise(evidence: Evidence) -> Advice:
    """Advise whether to upload the new release, keep the old one, or reject the new one.

    A fault forbids an upload, and a loss outweighs a gain. Without a gain the old tables stay.
    """
    old = evidence.old
    if evidence.faults:
        return Advice("reject", f"The new release {evidence.faults[0]}.")
    if old.tables == evidence.new.tables:
        return Advice("keep", "The two releases have the very same tables.")
    if withdrawal := find_withdrawal(old.path, old.manifest):
        return Advice("upload", f"The present release is withdrawn: {withdrawal.reason}.")
    if old.manifest.adopted and old.closure_failures and not evidence.goes_back:
        failed = len(read_failed_checks(old.path / CLOSURE))
        return Advice("upload", f"The present tables fail {failed} of closure's checks.")
    # Real sources outrank a simulation, and a recalibration that does worse on them is never
    # written.
    if not evidence.observed and (loss := next(losses(evidence), None)):
        return Advice("reject", f"The new tables {loss}.")
    if not evidence.goes_back and (gain := next(_gains(evidence), None)):
        return Advice("upload", f"The new tables {gain}.")
    return Advice("keep", "An upload is not worth it: no gain is both clear and large enough.")


def losses(evidence: Evidence) -> Iterator[str]:
    """Yield each way in which the new tables are worse, as words to follow "The new tables"."""
    sky, effects = evidence.sky_error_arcmin, evidence.effects
    if _rises(sky, LEAST_ARCMIN):
        yield f"raise the sky error from {sky.before:.2f}′ to {sky.after:.2f}′"
    if evidence.goes_back and evidence.unmasked:
        yield f"stop masking {_pixels(evidence.unmasked, 'bad')}"
    # A higher threshold loses faint bursts. If it was needed or chosen, that is not held against
    # the new tables.
    is_price = _falls(effects.false_alarms, _LEAST_FALSE_ALARMS) or _rate_ratio(evidence) < 1
    is_price |= any(change.name.startswith(_FIXED_THRESHOLDS) for change in evidence.diff.changes)
    bursts = effects.localized
    if bursts and evidence.simulation_counts and _falls(bursts, LEAST_SHARE) and not is_price:
        yield f"place fewer bursts within 2′: {bursts.after:.1%}, down from {bursts.before:.1%}"


def _pixels(count: int, kind: str) -> str:
    """Return a count of pixels in words, as in "1 hot pixel"."""
    return f"{count:,} {kind} pixel{'' if count == 1 else 's'}"


def _gains(evidence: Evidence) -> Iterator[str]:
    sky, effects, seen = evidence.sky_error_arcmin, evidence.effects, evidence.observed
    if _falls(sky, LEAST_ARCMIN):
        yield f"cut the sky error from {sky.before:.2f}′ to {sky.after:.2f}′"
    # A dead pixel sends nothing, masked or not. Only observations can tell it from a hot one.
    if seen and seen.hot_pixels:
        share = f"{100 * seen.hot_share:.2g}% of the observed events"
        yield f"mask {_pixels(seen.hot_pixels, 'new hot')}, which gave {share}"
    if not seen and evidence.masked:
        yield f"mask {_pixels(evidence.masked, 'new bad')}, which could pass for a source"
    if _falls(alarms := effects.false_alarms, _LEAST_FALSE_ALARMS):
        yield f"cut false alarms from {alarms.before:.1%} to {alarms.after:.1%} of empty fields"
    bursts, inside = effects.localized, effects.inside_radius
    if bursts and inside and evidence.simulation_counts:
        if _rises(bursts, LEAST_SHARE):
            yield f"place more bursts within 2′: {bursts.after:.1%}, up from {bursts.before:.1%}"
        if inside.before < HONEST_RADIUS and _rises(inside, LEAST_SHARE):
            yield f"mend the error radius, which holds only {inside.before:.0%} of the bursts"
    if chosen := list(_chosen_settings(evidence)):
        yield f"change {name_some(chosen)}, which is taken to be what you want"


def _chosen_settings(evidence: Evidence) -> Iterator[str]:
    """Yield the settings that someone changed on purpose, and whose worth only they can judge."""
    if not evidence.is_a_choice:
        return
    for change in evidence.diff.changes:
        is_listed = change.kind == "input" and change.name.startswith(_UNSIMULATED)
        if is_listed and (change.name != "camera.bad_pixels" or evidence.unmasked):
            yield change.name
    if not 1 / _OTHER_RATE < _rate_ratio(evidence) < _OTHER_RATE:
        yield "confidence.false_alarm_rate"
    step = evidence.new.tables.systematic_arcmin - evidence.old.tables.systematic_arcmin
    if abs(step) >= LEAST_ARCMIN / 2 and not evidence.calibration.measured:
        yield "confidence.systematic_arcmin"


def _rate_ratio(evidence: Evidence) -> float:
    old, new = (one.config.confidence.false_alarm_rate for one in (evidence.old, evidence.new))
    return new / old


def _rises(effect: Effect, least: float) -> bool:
    return effect.rise > max(least, _SIGMAS * effect.error)


def _falls(effect: Effect, least: float) -> bool:
    return -effect.rise > max(least, _SIGMAS * effect.error)
