"""The sentences of a review, which its page and the terminal share."""

import shlex
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from groundtools.errors import name_some
from groundtools.io.lenient.dates import date_text, instant
from groundtools.optics.geometry import field_arcmin
from groundtools.release.folder import Release
from groundtools.release.manifest import version_of
from groundtools.release.names import HEADLINES, software_change
from groundtools.studies.forecast.requirement import REQUIRED_SHARE, START_S
from groundtools.studies.review.advice import HONEST_RADIUS, LEAST_ARCMIN, Advice, losses
from groundtools.studies.review.effects import BRIGHT_COUNTS, Effect
from groundtools.studies.review.evidence import Evidence
from groundtools.verify.overrides import NOT_JUDGED
from onboard_model.thresholds import N_PIXELS

_NAME_ENDS = 20
_EQUATION_11 = {"axis_y": 0.5, "axis_z": 0.5, "roll_deg": 0.0}
_NOISE_SIGMAS = 2  # A change of fewer standard errors than this is reported as "no clear change".


@dataclass(frozen=True)
class Review:
    """The review of a release in words: whether to upload it, and why.

    Attributes
    ----------
    advice : {"upload", "keep", "reject"}
        What to do. `headline` says the same as a title.
    reason : str
        The reason for the advice, in one sentence.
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
    """Put the evidence and the advice into words, with each number rounded to its precision."""
    parts = _conditions, _instrument, _gains, _cost, _watch, _way_back
    conditions, instrument, gains, cost, watch, way_back = (tuple(one(evidence)) for one in parts)
    return Review(*advice, conditions, instrument, gains, cost, watch, way_back, _facts(evidence))


def short_name(name: str) -> str:
    """Shorten a very long name to its two ends, so that the review stays on the first screen."""
    return name if len(name) <= 2 * _NAME_ENDS else f"{name[:_NAME_ENDS]}…{name[-_NAME_ENDS:]}"


def _conditions(evidence: Evidence) -> Iterator[str]:
    diff, truth = evidence.diff, evidence.truth.manifest
    yield from (f"It also {fault}." for fault in evidence.faults[1:])
    if change := software_change(diff.flight_software_old, diff.flight_software_new):
        yield f"Note: {change}."
    if relied_on := _beyond_equation_11(evidence.new):
        yield (
            f"These tables rely on an uploaded {' and '.join(relied_on)}, which the paper's "
            "equation 11 does not have. If the flight software cannot take that, set "
            "fixed.geometry to {axis_y: 0.5, axis_z: 0.5, roll_deg: 0}, and the axis goes into T."
        )
    if evidence.goes_back:
        yield (
            "The arguments may be swapped: the present release was made from the new one. "
            "The advice assumes that the present release describes the telescope."
        )
    elif not (evidence.observed or evidence.faults or evidence.old.tables == evidence.new.tables):
        source = "fit" if truth.observations else "config"
        yield (
            "No observations compare these two releases. The advice assumes that the new "
            f"release's {source} describes the telescope and its background."
        )


def _beyond_equation_11(release: Release) -> list[str]:
    """Return which of "axis" and "roll" a release for the paper's software needs to upload."""
    if not release.tables.is_paper or release.layout:  # a layout says what can be uploaded
        return []
    fixed, held = release.inputs.fixed_geometry.fixed, vars(release.tables.geometry)
    needed = [name for name, value in _EQUATION_11.items() if held[name] != value]
    return list(dict.fromkeys(name.partition("_")[0] for name in needed if name not in fixed))


def _instrument(evidence: Evidence) -> Iterator[str]:
    old, new = evidence.old, evidence.new
    before, after = old.config.optics.geometry, new.config.optics.geometry
    field, measured = field_arcmin(after), evidence.calibration.measured

    def length(widths: float) -> str:
        return f"{abs(widths) * field:.2f}′ ({abs(widths) * N_PIXELS:.1f} pixels)"

    def error(name: str) -> float:
        return measured[name].error if name in measured else 0

    lines, unclear = [], []

    def note(name: str, change: float, sigma: float, text: str) -> None:
        if abs(change) > _NOISE_SIGMAS * sigma:
            lines.append(f"{name[0].upper()}{name[1:]}: {text}")
        elif sigma:
            unclear.append(name)

    shift = float(np.hypot(after.axis_y - before.axis_y, after.axis_z - before.axis_z))
    sigma = evidence.axis_error_arcmin
    known_to = f", known to {sigma:.2f}′" if sigma else ""
    note("axis", shift * field, np.sqrt(2) * sigma, f"moved by {length(shift)}{known_to}")
    turn, sigma = after.roll_deg - before.roll_deg, error("roll_deg")
    at_edge = length(np.sin(np.radians(turn) / 2))
    note("roll", turn, sigma, f"{turn:+.2f}{_plus_minus(sigma, 2)}°, or {at_edge} at the edge")
    step, sigma = after.focal_length_mm - before.focal_length_mm, error("focal_length_mm")
    at_edge = length((field_arcmin(before) / field - 1) / 2)
    text = f"{step:+.1f}{_plus_minus(sigma, 1)} mm, or {at_edge} at the edge"
    note("focal length", step, sigma, text)
    was, now, sigma = old.psf.fwhm_arcmin, new.psf.fwhm_arcmin, error("fwhm_arcmin")
    in_pixels = f"{was / field * N_PIXELS:.0f} → {now / field * N_PIXELS:.0f} pixels"
    text = f"{was:.1f}′ → {now:.1f}{_plus_minus(sigma, 1)}′ ({in_pixels})"
    note("FWHM", round(now, 1) - round(was, 1), sigma, text)
    if evidence.masked or evidence.unmasked:
        lines.append(f"Bad pixels: {evidence.masked:,} added, {evidence.unmasked:,} removed")
    levels = [
        f"{one.rate_per_s:.2g} count/s"
        + f", sloping by {one.unevenness:.0%}" * (one.unevenness > 0)
        for one in (old.config.background, new.config.background)
    ]
    if levels[0] != levels[1]:
        had, has = old.config.background, new.config.background
        sigma = error("background_rate_per_s") * (had.unevenness == has.unevenness)
        note("background", has.rate_per_s - had.rate_per_s or np.inf, sigma, " → ".join(levels))
    if unclear and not lines:
        lines.append(f"Positions shift by at most {length(evidence.diff.shift_max_arcmin / field)}")
    if unclear:
        lines.append(
            f"No change beyond the errors of the fit, whose values are used: {', '.join(unclear)}"
        )
    same = "both describe the same geometry, FWHM, bad pixels and background"
    only = "Nothing" if old.tables == new.tables else "Only the tables"
    yield from lines or [f"{only}: {same}"]


def _gains(evidence: Evidence) -> Iterator[str]:
    sky, effects, seen = evidence.sky_error_arcmin, evidence.effects, evidence.observed
    error = max(sky.error, 0.01)
    change = f"a {'loss' if sky.rise > 0 else 'gain'} of {abs(sky.rise):.2f}′ ± {error:.2f}′"
    if abs(sky.rise) <= _NOISE_SIGMAS * error:
        change = f"no clear change (± {error:.2f}′)"
    yield f"Sky error: {sky.before:.2f}′ → {sky.after:.2f}′ rms, {change}"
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
    size = f"{diff.uplink_packets:,} packets ({diff.uplink_bytes:,} bytes)"
    if diff.uplink_packets < diff.whole_uplink_packets:
        size = f"uplink --since sends {size}; the whole set takes {diff.whole_uplink_packets:,}"
    yield size
    held, sent = evidence.old.tables.binaries, evidence.new.tables.binaries
    changed = [name for name, data in sent.items() if name != "index" and data != held.get(name)]
    yield f"The tables that change: {', '.join(changed) or 'only the index'}"
    if diff.flight_software_old != diff.flight_software_new:
        yield "That leaves out the change of software, which going back must undo too"


def _watch(evidence: Evidence) -> Iterator[str]:
    old, new, effects = evidence.old.manifest, evidence.new.manifest, evidence.effects
    if not old.comes_into_force and old.parent:
        yield (
            f"{old.name} was not worth an upload. If it is not on board, judge against the "
            "release that is, or small changes will add up unseen."
        )
    span = evidence.calibration.span_utc
    if evidence.observed and span and span[1] < instant(old.valid_from):
        yield (
            f"The observations predate the present release (valid from "
            f"{date_text(old.valid_from)}), so they may be out of date."
        )
    if left_out := [one.file for one in new.observations if one.left_out]:
        yield f"Left out of the fit: {name_some(left_out)}."
    if evidence.observed:
        yield from (f"The new tables {loss}." for loss in losses(evidence))
    before, after = (one.tables.systematic_arcmin for one in (evidence.old, evidence.new))
    if abs(after - before) >= LEAST_ARCMIN:
        yield f"The error radius allows {after:.2f}′ for systematics, in place of {before:.2f}′."
    if (geometry := evidence.new.inputs.fixed_geometry).left_over:
        yield (
            f"The fixed {' and '.join(geometry.left_over)} cannot follow the telescope. That costs "
            f"up to {geometry.cost_arcmin:.2f}′ for nine in ten sources, and widens the radius."
        )
    if effects.localized and effects.localized.after < REQUIRED_SHARE:
        yield (
            f"The mission asks for {REQUIRED_SHARE:.0%} of bursts within 2′. If observing starts "
            f"{START_S:g} s after the trigger, the new tables reach {effects.localized.after:.0%}."
        )
    if (inside := effects.inside_radius) and inside.after < HONEST_RADIUS:
        yield f"The error radius holds only {inside.after:.0%} of the detected bursts, not 90%."
    if evidence.warnings:
        # A promise that the tables break matters more than any other warning.
        broken = [warning for warning in evidence.warnings if NOT_JUDGED in warning]
        *firsts, last = shown = broken or evidence.warnings[:1]
        others = len(evidence.warnings) - len(shown)
        yield from (f"Closure warns: {warning}." for warning in firsts)
        yield f"Closure warns: {last}." + (f" verify lists {others} more." if others else "")
    if evidence.new.layout:
        yield "After an upload, dump the blocks, and compare the dump with this release by diff."
    else:
        yield f"After an upload, telemetry must show set {new.set_id}."


def _way_back(evidence: Evidence) -> Iterator[str]:
    old, folder = evidence.old, shlex.quote(str(evidence.old.path))
    if not old.layout:
        yield f"One packet returns to set {old.manifest.set_id}, until another is activated:"
        yield f"groundtools uplink --action revert {folder} -o back.bin"
    elif old.closure_failures:
        yield "The present blocks fail closure, so uplink will not send them again."
    else:
        yield "A layout has no way to revert, so load the present blocks again:"
        yield f"groundtools uplink {folder} -o back.bin"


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
    points, error = 100 * effect.rise, max(100 * effect.error, 0.1)
    change = f"or {points:+.1f} ± {error:.1f} points"
    if abs(points) <= _NOISE_SIGMAS * error:
        change = f"no clear change (± {error:.1f} points)"
    return f"{effect.before:.1%} → {effect.after:.1%}, {change}"


def _plus_minus(error: float, decimals: int) -> str:
    """Return " ± error", never rounded to 0, or nothing for a value that was not measured."""
    return f" ± {max(error, 10**-decimals):.{decimals}f}" if error else ""
