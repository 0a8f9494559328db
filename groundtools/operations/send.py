"""`uplink`: the packets that put a release on board, or that abort, revert or dump it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groundtools.errors import CheckError, InputError
from groundtools.files.reading import PathLike
from groundtools.link import dump
from groundtools.link.decode import split_packets
from groundtools.link.packet_file import read_packets
from groundtools.link.plan import dump_request, upload
from groundtools.operations.guard import Guard
from groundtools.release.contents import packet_files
from groundtools.release.folder import Release, hash_faults, open_release
from onboard_model import OnboardError
from onboard_model.messages import Function, FunctionCall, Message


def write_uplink(
    release: PathLike,
    output: PathLike,
    *,
    since: PathLike | None = None,
    action: str = "load",
    first_sequence_count: int | None = None,
    force: bool = False,
) -> list[bytes]:
    """Write the packets to `output` and their listing beside it, and return the packets.

    `action` is "load" (all of the release, or what changed `since` another), "dump" (ask for the
    active tables), "abort" (abandon a load), or "revert" (return to this release).
    """
    # To dump, abort or revert sends no table, so these must work whatever closure said.
    opened = open_proved(release) if action == "load" else _intact(release)
    tables, profile = opened.tables, opened.config.uplink.profile
    if first_sequence_count is not None:
        try:
            profile = replace(profile, first_sequence_count=first_sequence_count)
        except OnboardError as error:
            raise InputError(str(error)) from None
    actions: dict[str, Sequence[Message]] = {
        "load": upload(tables, profile, None if since is None else _intact(since).tables),
        "dump": dump_request(tables, profile),
        "abort": [FunctionCall(Function.ABORT)],
        "revert": [FunctionCall(Function.REVERT, tables.set_id)],
    }
    if action not in actions:
        raise InputError(f"the action is {action!r}; it must be one of {', '.join(actions)}")
    if since is not None and action != "load":
        raise InputError(f"--since goes with a load, not with {action}")
    packets, lines = packet_files(actions[action], profile, tables)
    guard = Guard(force, [release, since])
    guard.write_files(Path(output), packets, {listing_path(Path(output)): lines})
    return list(split_packets(packets))


def listing_path(packets: Path) -> Path:
    stem = packets.name if packets.suffix.lower() == ".txt" else packets.stem
    return packets.parent / f"{stem}.txt"


def compare_dump(release: PathLike, telemetry: PathLike) -> dump.DumpComparison:
    """Whether the TM[6,6] packets in the file `telemetry` show this release as the active set."""
    opened = open_release(release)
    profile = opened.config.uplink.profile
    comparison = dump.compare_dump(read_packets(Path(telemetry), profile), opened.tables, profile)
    if set(comparison.tables.values()) == {dump.NOT_DUMPED}:
        raise InputError(
            f"{telemetry}: holds no dump of the active memory: TM[6,6] with memory ID "
            f"{profile.active_memory_id}; `uplink --action dump` writes the request for one"
        )
    return comparison


def open_proved(path: PathLike) -> Release:
    """A release that may be sent: its closure passed, and no file has changed since."""
    release = _intact(path)
    if failures := release.closure_failures:
        raise CheckError(f"{path}: is not proved, so it is not sent: {'; '.join(failures)}")
    return release


def _intact(path: PathLike) -> Release:
    release = open_release(path)
    _ = release.tables
    if faults := hash_faults(release):
        raise CheckError(f"{path}: has changed since it was proved: {'; '.join(faults)}")
    return release
