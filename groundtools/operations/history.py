"""`history`: the releases of a mission, the one in force, and how the instrument has aged."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from groundtools.data.readings import warn
from groundtools.io.lenient.dates import date_text, given_date
from groundtools.io.syntax.reading import PathLike
from groundtools.release.entry import Entry
from groundtools.release.guard import Guard, marked_folder
from groundtools.release.history import History, read_history
from groundtools.release.names import REPORT
from groundtools.results import Result, table_of

if TYPE_CHECKING:
    from astropy.table import Table

    from groundtools.studies.ageing.drift import Drift

_AGEING_FOLDER = marked_folder("an ageing report", REPORT, "<title>MXT history:", r"report\.html")


@dataclass(frozen=True)
class HistorySummary(Result):
    """What a folder of releases holds.

    Attributes
    ----------
    releases : tuple of Entry
        Oldest first, each with `name`, `valid_from`, `set_id`, `path` and `as_json()`.
    faults : tuple of str
        Damaged releases, copies, missing parents and forks.
    conflicts : tuple of str
        The dates that two releases claim. While such a date is the latest, none is in force.
    in_force : Entry or None
        The release in force on the date that was asked for.
    drift : Drift or None
        With a report: the `trends`, and the date on which they are `due` to cost 0.5′.
    """

    releases: tuple[Entry, ...]
    faults: tuple[str, ...]
    conflicts: tuple[str, ...]
    in_force: Entry | None
    drift: "Drift | None"

    def to_table(self) -> "Table":
        """Return one row for each release, with the keys of its `as_json` as the columns."""
        rows = (one.as_json() | {"damage": "; ".join(one.damage)} for one in self.releases)
        return table_of(rows)

    def _in_a_line(self) -> str:
        return f"releases: {len(self.releases)}, faults: {len(self.faults) + len(self.conflicts)}"


def release_history(
    folder: PathLike,
    *,
    on: date | str | None = None,
    output: PathLike | None = None,
    force: bool = False,
) -> HistorySummary:
    """List the releases in a folder by their dates, without reading their tables.

    Parameters
    ----------
    folder : path
        It holds one folder for each release. All else in it is passed over.
    on : date, datetime or str, optional
        Find the release in force at this time, in UTC. A day alone means its start.
    output : path, optional
        A folder to write the ageing report in.
    force : bool
        Whether to replace an earlier report.

    Returns
    -------
    HistorySummary
        The releases, and what is amiss among them.

    Raises
    ------
    InputError
        If the folder holds no release, the output cannot be written, or no one release is in
        force `on` that date.
    """
    when = None if on is None else given_date("the date", on)
    history = read_history(Path(folder))
    in_force = None if when is None else _in_force(history, when)
    drift = None if output is None else _write_report(history, Path(output), force)
    faults, conflicts = tuple(history.faults), tuple(history.conflicts)
    return HistorySummary(tuple(history.releases), faults, conflicts, in_force, drift)


def _in_force(history: History, when: date) -> Entry:
    later = history.next_after(when)
    if later is not None and not isinstance(when, datetime) and later.begins.date() == when:
        start = date_text(later.valid_from)
        warn(later.path, f"comes into force later that day, at {start}; a day alone means 00:00")
    return history.in_force(when)


def _write_report(history: History, output: Path, force: bool) -> "Drift":
    # A plain listing must not wait for scipy and matplotlib.
    from groundtools.release.epochs import read_timeline
    from groundtools.report.ageing.page import drift_page
    from groundtools.studies.ageing.drift import measure_drift

    guard = Guard(force, [one.path for one in history.releases])
    guard.check_folder(output, _AGEING_FOLDER)
    timeline = read_timeline(history)
    for warning in timeline.warnings:
        warn(history.folder, warning)
    drift = measure_drift(timeline.epochs)
    page = drift_page(history, timeline, drift)
    guard.write_folder(output, {REPORT: page.html()}, _AGEING_FOLDER)
    return drift
