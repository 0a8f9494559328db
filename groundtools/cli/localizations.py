"""Print the localizations of an archive, for `telemetry`."""

from itertools import groupby
from typing import Any

from groundtools.cli.terminal import say, say_table
from groundtools.link.telemetry.time_codes import utc_text
from groundtools.operations.telemetry import Telemetry
from groundtools.release.choice import choice_text

# Each column is the key of a source in the JSON, with its heading and its format.
_ON_DETECTOR = {"y": ("y", ".4f"), "z": ("z", ".4f")}
_ON_SKY = {"ra_deg": ("RA (°)", ".4f"), "dec_deg": ("Dec (°)", ".4f")}
_ON_BOARD = {
    "counts": ("Counts", ".0f"),
    "snr": ("SNR", ".1f"),
    "r90_arcmin": ("r90 (′)", ".2f"),
    "detected": ("Detected", ""),
}
_VETTED = {
    "ground_counts": ("Counts", ".0f"),
    "snr": ("SNR", ".1f"),
    "ground_r90_arcmin": ("r90 (′)", ".2f"),
    "verdict": ("Verdict", ""),
}


def say_localizations(archive: Telemetry) -> None:
    """List each record's first source, and any other that is detected on board or on the ground."""
    found, records = archive.localizations, archive.as_json()
    if not found:
        say("No localizations.")
    releases = archive.releases or [None] * len(found)
    may_have_ghosts = False

    def kind_of_table(k: int) -> tuple[Any, ...]:
        first = records[k]["sources"][0]
        return found[k].set_id, releases[k], "ra_deg" in first, bool(first.get("verdict"))

    for (set_id, release, is_on_sky, is_vetted), group in groupby(range(len(found)), kind_of_table):
        columns = (_ON_SKY if is_on_sky else _ON_DETECTOR) | (_VETTED if is_vetted else _ON_BOARD)
        listed = [
            (found[k], number, source)
            for k in group
            for number, source in enumerate(records[k]["sources"], start=1)
            if number == 1 or source["detected"] or source.get("verdict") == "source"
        ]
        rows = [
            [utc_text(one.time_s).partition(".")[0], f"{one.record.time_s:g}", number]
            + [_cell(source[key], style) for key, (_, style) in columns.items()]
            for one, number, source in listed
        ]
        title = choice_text(release) if release else f"Set {set_id:08X}"
        say(f"{title}, with the ground's counts and radii" if is_vetted else title)
        say_table(["UTC", "t (s)", "#", *(heading for heading, _ in columns.values())], rows)
        say()
        software = archive.flight_software.get(set_id)
        has_later = any(number > 1 for _, number, _ in listed)
        may_have_ghosts |= not is_vetted and (software == "paper" if software else has_later)
    if may_have_ghosts:
        say("With the paper's software, later sources may be ghosts; --vet tells them apart.")


def _cell(value: Any, style: str) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "" if value is None else format(value, style)
