"""The list of releases, as the terminal and the ageing report both show it."""

from collections.abc import Sequence

from groundtools.io.lenient.dates import date_text
from groundtools.release.entry import Entry

HEADINGS = (
    "Valid from",
    "Name",
    "Set ID",
    "Parent",
    "Closure",
    "Advice",
    "FWHM (′)",
    "Axis y, z",
    "Bad pixels",
    "State",
)


def history_rows(releases: Sequence[Entry]) -> list[list[str]]:
    """Return one row for each release, in the order of `HEADINGS`."""
    return [_row(one) for one in releases]


def description(entry: Entry) -> str:
    """Return a release's row without its date and name, as text that can wrap on a narrow page."""
    _, _, set_id, parent, closure, advice, fwhm, axis, bad_pixels, state = _row(entry)
    origin = f", from {parent}" if entry.manifest.parent else ""
    figures = f"FWHM {fwhm}′; axis {axis}; {bad_pixels} bad pixels"
    verdict = f"closure {closure}" + (f"; advice: {advice}" if entry.manifest.advice else "")
    return "; ".join(filter(None, [f"set {set_id}{origin}", verdict, figures, state]))


def _row(entry: Entry) -> list[str]:
    parent, summary = entry.manifest.parent, entry.summary
    figures = ["?"] * 3
    if summary is not None:
        axis = f"{summary.axis_y:.4f}, {summary.axis_z:.4f}"
        figures = [f"{summary.fwhm_arcmin:.2f}", axis, str(summary.bad_pixels)]
    states = []
    if entry.manifest.flight_software == "paper":
        states.append("paper's software")
    if not entry.manifest.comes_into_force:
        states.append("never in force")
    if entry.damage:
        states.append("damaged")
    if entry.withdrawal:
        states.append(f"withdrawn: {entry.withdrawal.reason}")
    identity = [date_text(entry.valid_from), entry.name, entry.set_id]
    verdicts = entry.closure, entry.manifest.advice or "–"
    return [*identity, parent.name if parent else "–", *verdicts, *figures, "; ".join(states)]
