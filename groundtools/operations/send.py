"""`uplink`: the packets that put a release on board, or that abort, revert or dump it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.errors import CheckError, InputError
from groundtools.io.syntax.reading import PathLike
from groundtools.link.blocks import PlainMemory
from groundtools.link.decode import split_packets
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.block_dump import compare_blocks
from groundtools.link.telemetry.dump import ArchiveComparison, compare_archive
from groundtools.link.uplink.block_plan import dump_blocks
from groundtools.link.uplink.plan import dump_request
from groundtools.release.contents import packet_files
from groundtools.release.folder import Release, open_intact, open_release
from groundtools.release.guard import Guard
from groundtools.release.names import software_change
from groundtools.release.sending import NO_STAGING, memory_blocks, unsent_changes, upload_of
from groundtools.release.withdrawal import find_withdrawal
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
    """Write a release's telecommands, and their listing beside them.

    Parameters
    ----------
    release : path
        A release folder.
    output : path
        The file of packets.
    since : path, optional
        The release on board. Only what changed from it is loaded.
    action : str
        "load", "dump" (ask for the active tables), "abort" (abandon a load), or "revert" (return
        to this release).
    first_sequence_count : int, optional
        In place of that of the release's `uplink` settings.
    force : bool
        Replace an earlier output.

    Returns
    -------
    list of bytes
        The packets.

    Raises
    ------
    CheckError
        If a release has changed since it was written, the one to load failed closure, or the one
        to load or revert to is withdrawn.
    InputError
        If a release, an option or the output cannot be used.
    """
    # To dump, abort or revert sends no table, so these must work whatever closure said.
    opened = open_proved(release) if action == "load" else open_intact(release)
    if action == "revert":
        _refuse_if_withdrawn(opened)
    tables, profile = opened.tables, opened.profile
    if first_sequence_count is not None:
        try:
            profile = replace(profile, first_sequence_count=first_sequence_count)
        except OnboardError as error:
            raise InputError(str(error)) from None
    base = None if since is None else open_base(since, opened)
    blocks = memory_blocks(opened)
    actions: dict[str, Sequence[Message]] = {
        "load": upload_of(opened, base),
        "dump": dump_blocks(blocks, profile) if blocks else dump_request(tables, profile),
        "abort": [FunctionCall(Function.ABORT)],
        "revert": [FunctionCall(Function.REVERT, tables.set_id)],
    }
    if action not in actions:
        raise InputError(f"the action is {action!r}; it must be one of {', '.join(actions)}")
    if since is not None and action != "load":
        raise InputError(f"--since goes with a load, not with {action}")
    if blocks and action in ("abort", "revert"):
        raise InputError(
            f"{release}: {NO_STAGING}; to undo an upload, send the earlier release with --since"
        )
    expected = PlainMemory(blocks) if blocks else tables
    packets, lines = packet_files(actions[action], profile, expected)
    guard = Guard(force, [release, since])
    guard.write_files(Path(output), packets, {listing_path(Path(output)): lines})
    return list(split_packets(packets))


def listing_path(packets: Path) -> Path:
    """Return where the listing of a file of packets goes."""
    stem = packets.name if packets.suffix.lower() == ".txt" else packets.stem
    return packets.parent / f"{stem}.txt"


def compare_dump(release: PathLike, telemetry: PathLike) -> ArchiveComparison:
    """Say whether an archive's newest reports show a release as in use, or as safe to activate.

    Parameters
    ----------
    release : path
        A release folder. Its `uplink` settings are used to read the packets.
    telemetry : path
        Space packets as a station stores them, in any order and among any others.

    Returns
    -------
    ArchiveComparison
        `holds_release` and `tables` are about the active memory; `safe_to_activate` and `staged`
        are about the staging area. `memory` names the one that was reported on last. With a
        layout, `tables` gives the state of each block.

    Raises
    ------
    InputError
        If the archive has no dump or checksum of a table, or has reports that contradict each
        other and no times to order them by.
    """
    opened = open_release(release)
    profile = opened.profile
    archive = read_archive([Path(telemetry)], profile)
    try:
        if blocks := memory_blocks(opened):
            return compare_blocks(archive, blocks)
        return compare_archive(archive, opened.tables, profile)
    except InputError as error:
        raise InputError(f"{telemetry}: {error}") from None


def open_proved(path: PathLike) -> Release:
    """Open a release to send. It must have passed closure, and be unchanged and not withdrawn.

    One whose review advised keeping its parent gets a warning.
    """
    release = open_intact(path)
    _refuse_if_withdrawn(release)
    if failures := release.closure_failures:
        raise CheckError(f"{path}: is not proved, so it is not sent: {'; '.join(failures)}")
    manifest = release.manifest
    if manifest.advice == "keep" and manifest.parent:
        parent = f"{manifest.parent.name} (set {manifest.parent.set_id})"
        warn(release.path, f"is not worth an upload: its review advised keeping {parent}")
    return release


def open_base(path: PathLike, new: Release) -> Release:
    """Open the release on board, and warn of anything that an upload of `new` cannot change."""
    base = open_intact(path)
    if change := software_change(base.tables.flight_software, new.tables.flight_software):
        warn(new.path, change)
    if change := unsent_changes(new, base):
        warn(new.path, change)
    return base


def _refuse_if_withdrawn(release: Release) -> None:
    if withdrawal := find_withdrawal(release.path, release.manifest):
        raise CheckError(
            f"{release.path}: is withdrawn, so it is not sent: {withdrawal.reason} "
            f"(see {withdrawal.notice})"
        )
