"""Find the packets of one pointing, and check that the on-board model reproduces them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.link.telemetry.archive import Localized
from groundtools.optics.geometry import separation_arcmin, tangent_of
from onboard_model import Source, TelemetryRecord

#: A model gives its telemetry record this many seconds into a pointing.
Model = Callable[[float], TelemetryRecord]

# Two starts count as the same within one update, since a packet is stamped when it is sent and not
# when its map closed.
_SAME_START_S = 30.0
# Without dates, packets belong to a pointing if they show about as many photons, and the same
# source.
_SIMILAR_SHARE, _SIMILAR_WIDTHS = 0.2, 0.1
# Flight software computes in 32 bits. These tolerances are far above its rounding, and far below
# any error radius.
_SAME_ARCMIN, _SAME_SHARE = 0.01, 0.002


@dataclass(frozen=True)
class Replay:
    """The `records` that the instrument sent of a pointing, and how the model's differ."""

    records: tuple[TelemetryRecord, ...]
    differences: tuple[str, ...]


def runs_of(archive: Sequence[Localized]) -> list[list[Localized]]:
    """Split an archive into one run for each observation, in which time and photons only grow."""
    runs: list[list[Localized]] = []
    for one in archive:
        last = runs[-1][-1].record if runs else None
        if last is None or one.record.time_s <= last.time_s or one.record.photons < last.photons:
            runs.append([])
        runs[-1].append(one)
    return runs


def matching_run(
    runs: Sequence[Sequence[Localized]], model: Model, start_s: float | None, duration_s: float
) -> Sequence[Localized] | None:
    """Find the run of a pointing by its date and its content, and cut it at the pointing's end.

    `start_s` is on the packets' clock, or None if the file has no date.
    """
    within = (
        [one for one in run if one.record.time_s < duration_s + _SAME_START_S] for run in runs
    )
    candidates = [run for run in within if run]

    def began_with_it(first: Localized) -> bool:
        if start_s is None or first.time_s is None:
            return False
        return abs(first.time_s - first.record.time_s - start_s) < _SAME_START_S

    def unlikeness(run: Sequence[Localized]) -> float:
        """Return how unlike this pointing a run is. Under 1, the run could belong to it."""
        sent = run[-1].record
        ours = model(sent.time_s)
        photons = abs(sent.photons - ours.photons) / max(ours.photons, 1) / _SIMILAR_SHARE
        theirs, own = sent.sources[0], ours.sources[0]
        if not (theirs.detected or own.detected):
            return photons
        return max(photons, float(np.hypot(theirs.y - own.y, theirs.z - own.z)) / _SIMILAR_WIDTHS)

    dated = [run for run in candidates if began_with_it(run[0])]
    # The date alone decides only if no run is alike, since a clock can be wrong.
    for pool in (dated, candidates):
        if pool and unlikeness(best := min(pool, key=unlikeness)) < 1:
            return best
    return min(dated, key=unlikeness, default=None)


def replayed(run: Sequence[Localized], model: Model, set_id: int) -> Replay:
    """Compare each record with the model's. `set_id` is that of the model's tables."""
    differences = [
        f"the instrument ran set {other:08X}, and this release is set {set_id:08X}"
        for other in sorted({one.set_id for one in run} - {set_id})
    ]
    found = [(one.record.time_s, _difference(one.record, model(one.record.time_s))) for one in run]
    if wrong := [f"at {time:g} s, {what}" for time, what in found if what]:
        differences.append(f"{len(wrong)} of {len(run)} records differ; {wrong[-1]}")
    return Replay(tuple(one.record for one in run), tuple(differences))


def _difference(sent: TelemetryRecord, ours: TelemetryRecord) -> str | None:
    """Describe the first difference that matters between two records, or return None.

    A peak that neither detects is noise, and is not compared.
    """
    if sent.photons != ours.photons:
        return f"it counted {sent.photons:,} photons and the model {ours.photons:,}"
    for number, (theirs, own) in enumerate(zip(sent.sources, ours.sources, strict=True), start=1):
        if theirs.detected != own.detected:
            return f"only {'it' if theirs.detected else 'the model'} detects source {number}"
        if not theirs.detected:
            continue
        if not (distance := _distance_arcmin(theirs, own)) <= _SAME_ARCMIN:
            return f"its source {number} is {distance:.2f}′ from the model's"
        for name in ("counts", "snr", "r90_arcmin"):
            value, modelled = getattr(theirs, name), getattr(own, name)
            if not np.isclose(value, modelled, rtol=_SAME_SHARE):
                return f"its source {number} has {name} {value:.4g} and the model's {modelled:.4g}"
    if not np.isclose(sent.background, ours.background, rtol=_SAME_SHARE):
        return f"its background is {sent.background:.4g} and the model's {ours.background:.4g}"
    return None


def _distance_arcmin(first: Source, second: Source) -> float:
    tangents = (tangent_of(np.array(s.theta_deg), np.array(s.phi_deg)) for s in (first, second))
    return float(separation_arcmin(*tangents))
