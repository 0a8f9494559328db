"""The sentences of a review, which its page and the terminal share."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groundtools.errors import name_some
from groundtools.files.dates import date_text, instant
from groundtools.formats.derivation import read_worst_residual
from groundtools.optics.geometry import field_arcmin
from groundtools.release.manifest import version_of
from groundtools.release.names import DERIVATION, HEADLINES, software_change
from groundtools.report.residuals import RADIUS_FIT, radius_cautions
from groundtools.studies.forecast.requirement import REQUIRED_SHARE, START_S
from groundtools.studies.review.advice import LEAST_ARCMIN, Advice, losses
from groundtools.studies.review.effects import BRIGHT_COUNTS, Effect
from groundtools.studies.review.evidence import Evidence
from onboard_model.thresholds import N_PIXELS

_NAME_ENDS = 20


@dataclass(frozen=True)
class Review:
    """Whether to upload a release, and why, in words.

    Attributes
    ----------
    advice : {"upload", "keep", "reject"}
        What to do. `headline` is the same for a reader.
    reason : str
        One sentence.
    conditions : tuple of str
        What must be known before acting on it: a change of flight software, and what it assumes.
    instrument, gains, cost, watch, way_back : tuple of str
        What changed in the instrument, what the upload gains and costs, what to watch, and how to
        go back.
    facts : dict of str to str
        The set IDs, the flight software, the dates of the data and the version of this software.
    """

    advice: str
    reason: str
    conditions: tuple[str, ...]
    instrument: tuple[str, ...]
    gains: tuple[str, ...]
    cost: tuple[str, ...]
    watch: tuple[str, ...]
    way_back: tuple[str, ...]
    facts: dict[str, str]

    @property
    def headline(self) -> str:
        return HEADLINES[self.advice]


def written_review(evidence: Evidence, advice: Advice) -> Review:
    """Every number is rounded to what it means."""
    parts = _conditions, _instrument, _gains, _cost, _watch, _way_back
    conditions, instrument, gains, cost, watch, way_back = (tuple(one(evidence)) for one in parts)
    return Review(*advice, conditions, instrument, gains, cost, watch, way_back, _facts(evidence))


def short_name(name: str) -> str:
    """A very long name must not push the review off the first screen. Its ends tell it."""
    return name if len(name) <= 2 * _NAME_ENDS else f"{name[:_NAME_ENDS]}…{name[-_NAME_ENDS:]}"


def _conditions(evidence: Evidence) -> Iterator[str]:
    diff, truth = evidence.diff, evidence.truth.manifest
    yield from (f"It also {fault}." for fault in evidence.faults[1:])
    if change := software_change(diff.flight_software_old, diff.flight_software_new):
        yield f"Note: {change}."
    if evidence.goes_back:
        yield (
            "The arguments may be swapped: the present release was recalibrated from the new one. "
            "The advice assumes that the recalibration describes the telescope."
        )
    elif not (evidence.observed or evidence.faults or evidence.old.tables == evidence.new.tables):
        source = "fit" if truth.observations else "config"
        yield (
            "No observations compare these two releases. The advice assumes that the new "
            f"release's {source} describes the telescope and its background."
        )


def _instrument(evidence: Evidence) -> Iterator[str]:
    old, new = evidence.old, evidence.new
    before, after = old.config.optics.geometry, new.config.optics.geometry
    field, measured = field_arcmin(after), evidence.calibration.measured

    def length(widths: float) -> str:
        return f"{abs(widths) * field:.2f}′ ({abs(widths) * N_PIXELS:.1f} pixels)"

    def error(name: str, decimals: int) -> str:
        return f" ± {measured[name].error:.{decimals}f}" if name in measured else ""

    lines = []
    if shift := float(np.hypot(after.axis_y - before.axis_y, after.axis_z - before.axis_z)):
        known_to = f", ± {evidence.axis_error_arcmin:.2f}′" if "axis_y" in measured else ""
        lines.append(f"Axis: moved by {length(shift)}{known_to}")
    if turn := after.roll_deg - before.roll_deg:
        at_edge = length(np.sin(np.radians(turn) / 2))
        lines.append(f"Roll: {_signed(turn, 2)}{error('roll_deg', 2)}°, or {at_edge} at the edge")
    if stretch := field_arcmin(before) / field - 1:
        focal = f"{_signed(after.focal_length_mm - before.focal_length_mm, 1)}"
        focal += error("focal_length_mm", 1)
        lines.append(f"Focal length: {focal} mm, or {length(stretch / 2)} at the edge")
    widths = f"{old.psf.fwhm_arcmin:.1f}", f"{new.psf.fwhm_arcmin:.1f}"
    if widths[0] != widths[1] or "fwhm_arcmin" in measured:
        in_pixels = f"{new.psf.fwhm_arcmin / field * N_PIXELS:.0f} pixels"
        lines.append(f"FWHM: {widths[0]}′ → {widths[1]}{error('fwhm_arcmin', 1)}′ ({in_pixels})")
    if evidence.masked or evidence.unmasked:
        lines.append(f"Bad pixels: {evidence.masked:,} added, {evidence.unmasked:,} removed")
    levels = [
        f"{one.rate_per_s:.2g} count/s"
        + f", sloping by {one.unevenness:.0%}" * (one.unevenness > 0)
        for one in (old.config.background, new.config.background)
    ]
    if levels[0] != levels[1]:
        lines.append(f"Background: {levels[0]} → {levels[1]}")
    yield from lines or [
        "Nothing: both describe the same geometry, FWHM, bad pixels and background"
    ]


def _gains(evidence: Evidence) -> Iterator[str]:
    sky, effects, seen = evidence.sky_error_arcmin, evidence.effects, evidence.observed
    gain = f"{_signed(-sky.rise, 2).lstrip('+')}′ ± {max(sky.error, 0.01):.2f}′"
    yield f"Sky error: {sky.before:.2f}′ → {sky.after:.2f}′ rms, a gain of {gain}"
    if effects.localized:
        yield f"Bursts within 2′: {_shares(effects.localized)}"
    yield f"False alarms: {_shares(effects.false_alarms)}"
    if seen:
        yield (
            f"The sky error is from {seen.pointings} observed pointing{'s' * (seen.pointings > 1)} "
            f"({seen.held_out_before_arcmin:.2f}′ → {seen.held_out_after_arcmin:.2f}′ on the "
            "photons held out of the fit). The rest is simulated."
        )
    else:
        yield f"All are simulated, the sky error with sources of {BRIGHT_COUNTS:,} counts."


def _cost(evidence: Evidence) -> Iterator[str]:
    diff = evidence.diff
    if evidence.old.tables == evidence.new.tables:
        yield "Nothing needs to be sent"
        return
    yield (
        f"{diff.uplink_packets:,} packets ({diff.uplink_bytes:,} bytes) with uplink --since; "
        f"{diff.whole_uplink_packets:,} for the whole set"
    )


def _watch(evidence: Evidence) -> Iterator[str]:
    old, new, effects = evidence.old.manifest, evidence.new.manifest, evidence.effects
    if not old.comes_into_force and old.parent:
        yield (
            f"{old.name} was not worth an upload. If it is not on board, judge against the "
            "release that is, or small changes will add up unseen."
        )
    span = evidence.calibration.span_utc
    if evidence.observed and span and span[1] < instant(old.valid_from):
        yield f"The observations predate the parent, valid from {date_text(old.valid_from)}."
    if left_out := [one.file for one in new.observations if one.left_out]:
        yield f"Left out of the fit: {name_some(left_out)}."
    if evidence.observed:
        yield from (f"The new tables {loss}." for loss in losses(evidence))
    before, after = (one.tables.systematic_arcmin for one in (evidence.old, evidence.new))
    if abs(after - before) >= LEAST_ARCMIN:
        yield f"The error radius allows {after:.2f}′ for systematics, in place of {before:.2f}′."
    if effects.localized and effects.localized.after < REQUIRED_SHARE:
        yield (
            f"From a start at {START_S:g} s, {effects.localized.after:.0%} of bursts fall "
            f"within 2′. The mission asks for {REQUIRED_SHARE:.0%}."
        )
    if not evidence.faults:  # the file may be damaged
        yield from radius_cautions(read_worst_residual(evidence.new.path / DERIVATION, RADIUS_FIT))
    if evidence.warnings:
        first, *others = evidence.warnings
        yield f"Closure warns: {first}." + (f" (And {len(others)} more.)" if others else "")
    yield f"After an upload, telemetry must show set {new.set_id}."


def _way_back(evidence: Evidence) -> Iterator[str]:
    old = evidence.old
    command = f"groundtools uplink {shlex.quote(str(old.path))} -o back.bin --action revert"
    yield f"One packet returns to set {old.manifest.set_id}, until another is activated:"
    yield command


def _facts(evidence: Evidence) -> dict[str, str]:
    old, new, span = evidence.old.manifest, evidence.new.manifest, evidence.calibration.span_utc
    dates = "undated" if evidence.truth.manifest.observations else "none"
    if span:
        dates = " to ".join(dict.fromkeys(f"{time:%Y-%m-%d}" for time in span))
    return {
        "Present set": f"{old.set_id} ({short_name(old.name)})",
        "New set": f"{new.set_id} ({short_name(new.name)})",
        "Flight software": " → ".join(dict.fromkeys([old.flight_software, new.flight_software])),
        "Observations (UTC)": dates,
        "Reviewed with": f"mxt-groundtools {version_of('mxt-groundtools')}",
    }


def _shares(effect: Effect) -> str:
    points = f"{_signed(100 * effect.rise, 1)} ± {max(100 * effect.error, 0.1):.1f} points"
    return f"{effect.before:.1%} → {effect.after:.1%}, or {points}"


def _signed(value: float, decimals: int) -> str:
    """What rounds to nothing has no sign."""
    return f"{value:+.{decimals}f}" if round(value, decimals) else f"{0:.{decimals}f}"
