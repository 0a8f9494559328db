"""Check from an archive's dumps and checksums that a set is in use, or is safe to activate.

A memory changes with time, so for each byte only the newest report counts. The order of the file
says nothing: a station replays old passes after new ones.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import groupby
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from groundtools.errors import InputError
from groundtools.link.telemetry.archive import Archive
from groundtools.link.telemetry.sequence import NO_TIME, sort_time
from groundtools.link.telemetry.tally import Tally
from groundtools.link.telemetry.time_codes import utc_text
from groundtools.results import Result, table_of
from onboard_model import Tables, UplinkProfile
from onboard_model.arrays import Flags
from onboard_model.memory import memory_image, spans
from onboard_model.messages import MemoryMessage, Operation
from onboard_model.packets import crc16
from onboard_model.reports import LocalizationReport

if TYPE_CHECKING:
    from astropy.table import Table

SAME, DIFFERENT, PARTLY_DUMPED, NOT_DUMPED = "same", "different", "same where dumped", "not dumped"
CONTRADICTED = "in no known order"


@dataclass(frozen=True)
class ArchiveComparison(Result):
    """The state of each table in the active memory (`tables`) and in staging (`staged`).

    `memory` is "active" or "staging": the one that was reported on last, at the UTC `time`.
    """

    tables: dict[str, str]
    staged: dict[str, str]
    memory: str
    time: str
    tally: Tally

    @property
    def differs(self) -> bool:
        return DIFFERENT in self.tables.values()

    @property
    def holds_release(self) -> bool:
        """Return whether the active memory holds the release.

        The index lists every table's CRC, so it suffices where the rest was not dumped.
        """
        seen = set(self.tables.values())
        return self.tables["index"] == SAME and not seen & {DIFFERENT, CONTRADICTED}

    @property
    def safe_to_activate(self) -> bool:
        """Return whether the newest reports show the whole release in the staging area.

        A staged index vouches for nothing, so here every table must have been seen.
        """
        return self.memory == "staging" and set(self.staged.values()) == {SAME}

    @property
    def agrees(self) -> bool:
        """Return whether the memory that was reported on last holds the release."""
        return self.safe_to_activate if self.memory == "staging" else self.holds_release

    def as_json(self) -> dict[str, Any]:
        """Return what `diff --json` prints."""
        verdicts = {"holds_release": self.holds_release, "safe_to_activate": self.safe_to_activate}
        return verdicts | asdict(self)

    def to_table(self) -> "Table":
        """Return a row for each table, with its state in the `active` and `staging` memory."""
        return table_of(
            {"table": name, "active": state, "staging": self.staged.get(name)}
            for name, state in self.tables.items()
        )

    def _in_a_line(self) -> str:
        return f"the {self.memory} memory {'holds' if self.agrees else 'may not hold'} the release"


class Finding(NamedTuple):
    """What one report shows: whether each byte of `span` was as the set has it.

    A checksum speaks for all of its bytes at once.
    """

    time: float
    span: slice
    agrees: Flags
    is_checksum: bool

    @property
    def is_timed(self) -> bool:
        return self.time != NO_TIME


def compare_archive(archive: Archive, tables: Tables, profile: UplinkProfile) -> ArchiveComparison:
    """Judge both memories. The staging area decides only if its reports are known to be newer.

    Raises
    ------
    InputError
        If no report touches a table, or the deciding ones contradict each other.
    """
    places = {
        t.name: slice(t.slot_offset, t.slot_offset + len(tables.binaries[t.name]))
        for t in tables.layouts
    }
    active, staging = (
        [
            finding
            for finding in _findings(archive, memory_id, tables, profile)
            if any(_overlap(finding.span, place) for place in places.values())
        ]
        for memory_id in (profile.active_memory_id, profile.staging_memory_id)
    )
    if not active and not staging:
        raise InputError(
            "holds no dump of the active memory and no checksums of an upload: TM[6,6] or "
            f"TM[6,10] with APID {profile.apid:#05x} ({archive.tally}); "
            "`uplink --action dump` writes the request for a dump"
        )
    is_upload = not active or (
        bool(staging) and active[0].is_timed and staging[-1].time > active[-1].time
    )
    newest = (staging if is_upload else active)[-1].time

    active = sorted([*active, *_sightings(archive, tables, places["index"])], key=lambda f: f.time)
    found = ArchiveComparison(
        tables=states(_since_last_activation(active, places["index"]), places),
        staged=states(_since_last_check(staging), places),
        memory="staging" if is_upload else "active",
        time=utc_text(None if newest == NO_TIME else newest),
        tally=archive.tally,
    )
    judged = found.staged if is_upload else found.tables
    if names := [name for name in judged if judged[name] == CONTRADICTED]:
        raise InputError(
            f"shows two sets in the {found.memory} memory in no known order: the reports on "
            f"{', '.join(names)} disagree, and their packet times are blank or equal; dump again"
        )
    return found


def _findings(
    archive: Archive, memory_id: int, tables: Tables, profile: UplinkProfile
) -> Iterator[Finding]:
    image = bytes(memory_image(tables))
    for packet in archive.packets:
        report = packet.message
        if not isinstance(report, MemoryMessage) or report.memory_id != memory_id:
            continue
        is_checksum = report.operation is Operation.CHECK_REPORT
        for span, area in spans(report, profile):
            if is_checksum:
                agrees = np.broadcast_to(area.checksum == crc16(image[span]), area.length)
            else:
                agrees = np.frombuffer(area.data, np.uint8) == np.frombuffer(image[span], np.uint8)
            yield Finding(sort_time(packet.time_s), span, agrees, is_checksum)


def _sightings(archive: Archive, tables: Tables, index: slice) -> Iterator[Finding]:
    """Yield a finding on the index for each localization report.

    Such a report names the active set, and a set's ID is a checksum of its index.
    """
    for packet in archive.packets:
        if isinstance(packet.message, LocalizationReport):
            agrees = np.broadcast_to(packet.message.set_id == tables.set_id, index.stop)
            yield Finding(sort_time(packet.time_s), index, agrees, is_checksum=True)


def _since_last_activation(findings: Sequence[Finding], index: slice) -> list[Finding]:
    """Drop the findings from before the index last changed, since they are about another set."""
    of_index = [one for one in findings if one.is_timed and _overlap(one.span, index)]
    start, previous = NO_TIME, None
    for time, group in groupby(of_index, key=lambda one: one.time):
        agrees = all(one.agrees.all() for one in group)
        if previous not in (None, agrees):
            start = time
        previous = agrees
    return [one for one in findings if one.time >= start or not one.is_timed]


def _since_last_check(findings: Sequence[Finding]) -> list[Finding]:
    """Drop the findings from before the last upload's checks, which begin with the index.

    Earlier checksums may be those of another attempt.
    """
    firsts = [one.time for one in findings if one.is_checksum and one.span.start == 0]
    start = max(firsts, default=NO_TIME)
    return [one for one in findings if one.time >= start or not one.is_timed]


def states(findings: Sequence[Finding], places: dict[str, slice]) -> dict[str, str]:
    """Return the state of each table or block, from the findings on its bytes.

    A report overrides those before it. One without a time overrides nothing, and is never
    overridden.
    """
    size = max(span.stop for span in [*places.values(), *(one.span for one in findings)])
    right, wrong = np.zeros((2, size), bool)
    timed_first = sorted(findings, key=lambda one: (not one.is_timed, one.time))
    for _, group in groupby(timed_first, key=lambda one: one.time):
        alike = list(group)
        for one in alike:
            if one.is_timed:
                right[one.span] = wrong[one.span] = False
        for one in alike:
            right[one.span] |= one.agrees
            wrong[one.span] |= ~one.agrees
    return {name: _state(right[place], wrong[place]) for name, place in places.items()}


def _state(right: Flags, wrong: Flags) -> str:
    if (wrong & ~right).any():
        return DIFFERENT
    if wrong.any():
        return CONTRADICTED
    if right.all():
        return SAME
    return PARTLY_DUMPED if right.any() else NOT_DUMPED


def _overlap(first: slice, second: slice) -> bool:
    return bool(first.start < second.stop and second.start < first.stop)
