"""An archive that spans a change of the mission's packet profile."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groundtools.errors import InputWarning
from groundtools.link.decode import Decoded
from groundtools.link.telemetry.archive import Archive, read_archive
from onboard_model import UplinkProfile
from onboard_model.clock import decode_time


def read_with_profiles(paths: Sequence[Path], profiles: Sequence[UplinkProfile]) -> Archive:
    """As `read_archive`, with every report that any of the profiles can read."""
    if len(profiles) == 1:
        return read_archive(paths, profiles[0])
    with warnings.catch_warnings():
        # Each would warn of the packets of the others. What none can read is still counted.
        warnings.simplefilter("ignore", InputWarning)
        readings = [(read_archive(paths, profile), profile.apid) for profile in profiles]
    (whole, apid), *others = sorted(readings, key=lambda reading: -len(reading[0].packets))
    for other, its_apid in others:
        whole = _joined(whole, other, is_foreign=its_apid != apid)
    return whole


def _joined(whole: Archive, other: Archive, is_foreign: bool) -> Archive:
    """`whole` has counted what `other` adds as foreign, or under its own APID as damaged."""
    packets = _distinct([*whole.packets, *other.packets])
    tally, added = whole.tally, len(packets) - len(whole.packets)
    if added <= 0:
        return replace(whole, packets=packets)
    misjudged = added + other.tally.repeated
    as_damaged = 0 if is_foreign else min(misjudged, tally.damaged)
    tally = replace(
        tally,
        ours=tally.ours + added,
        repeated=tally.repeated + other.tally.repeated,
        damaged=tally.damaged - as_damaged,
        foreign=max(tally.foreign - (misjudged - as_damaged), 0),
    )
    gaps = sorted(dict.fromkeys([*whole.gaps, *other.gaps]), key=lambda gap: gap.after_s or 0)
    return Archive(packets, gaps, tally)


def _distinct(packets: Sequence[Decoded]) -> list[Decoded]:
    """In time order. A profile with another time field may read a report, but not its time."""
    found = {(repr(replace(one, time=b"")), decode_time(one.time)): one for one in packets}
    timed = {report for report, time_s in found if time_s is not None}
    kept = [key for key in found if key[1] is not None or key[0] not in timed]
    return [found[key] for key in sorted(kept, key=lambda key: key[1] or 0)]
