"""The commands that talk to mission control."""

import logging
import sys
import time
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtools.cli import options
from groundtools.cli.progress import progress_line
from groundtools.cli.terminal import say, say_json, say_table, tell

if TYPE_CHECKING:
    from groundtools.link.telemetry.archive import Archive


Since = Annotated[
    Path | None, typer.Option(metavar="OLD", help="Send only what changed from this release.")
]


class Action(StrEnum):
    load = "load"
    dump = "dump"
    abort = "abort"
    revert = "revert"


def uplink(
    release: options.Release,
    output: options.OutputFile,
    since: Since = None,
    action: Annotated[
        Action,
        typer.Option(help="Load the release, dump the active set, abort a load, or revert to it."),
    ] = Action.load,
    first_count: Annotated[
        int | None, typer.Option(metavar="N", help="The first sequence count.")
    ] = None,
    force: options.Force = False,
) -> None:
    """Write a release's telecommands, and a listing of them."""
    from groundtools.operations.send import listing_path, write_uplink

    packets = write_uplink(
        release,
        output,
        since=since,
        action=action.value,
        first_sequence_count=first_count,
        force=force,
    )
    noun = "packet" if len(packets) == 1 else "packets"
    say(f"Wrote {output}: {len(packets)} {noun}, {sum(map(len, packets)):,} bytes")
    say(f"Listing: {listing_path(output)}")


def export(
    release: options.Release,
    output: options.OutputFolder,
    since: Since = None,
    timeout: Annotated[
        float, typer.Option(metavar="S", help="How long a stack waits for each report.")
    ] = 10.0,
    force: options.Force = False,
) -> None:
    """Write an XTCE database and command stacks."""
    from groundtools.operations.export import export_release

    export_release(release, output, since=since, timeout_s=timeout, force=force)
    changes = f", as changes from {since}" if since else ""
    say(f"Wrote {output}:")
    rows = [
        ["mxt.xml", "The commands and the reports, in XTCE 1.2"],
        ["upload.ycs", f"Uploads and activates {release}{changes}"],
        ["dump.ycs", "Dumps the active tables"],
        ["revert.ycs", f"Returns to {since or release}, once another set has replaced it"],
    ]
    if has_layout := not (output / "revert.ycs").exists():
        rows[1:] = [
            ["upload.ycs", f"Loads and checks the blocks of {release}{changes}"],
            ["dump.ycs", "Dumps the blocks"],
        ]
    say_table(["File", "Content"], rows)
    if has_layout:
        say("\nA layout has none of our staging functions, so no stack activates or reverts.")


def serve(
    release: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The tables on board at first, and the uplink settings."),
    ] = None,
    command_port: Annotated[int, typer.Option(metavar="N", help="0 takes a free port.")] = 10025,
    telemetry_port: Annotated[int, typer.Option(metavar="N", help="0 takes a free port.")] = 10015,
    observation: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Play this back, and send its localizations."),
    ] = None,
    speed: Annotated[
        float, typer.Option(metavar="X", help="Of the playback; 1 is real time.")
    ] = 100.0,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where to listen.")] = "127.0.0.1",
) -> None:
    """Run the on-board model on two TCP ports, to rehearse with."""
    from groundtools.operations.serve import serve_instrument

    logging.basicConfig(format="%(message)s")
    logging.getLogger("groundtools.link").setLevel(logging.INFO)
    with serve_instrument(
        release, host=host, command_port=command_port, telemetry_port=telemetry_port,
        observation=observation, speed=speed,
    ) as station:  # fmt: skip
        say(
            f"Commands on {host}:{station.command_port}, "
            f"telemetry on {host}:{station.telemetry_port}. Ctrl-C stops."
        )
        shown = ""
        while True:
            active = station.instrument.store.active
            state = f"Set {active.set_id:08X} is active" if active else "No set is active"
            if state != shown:
                say(shown := state)
                sys.stdout.flush()
            time.sleep(0.1)


def telemetry(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Archives of packets or of frames.")
    ],
    release: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Read packets with this release's settings; or a folder of releases, to choose "
            "from by set ID.",
        ),
    ] = None,
    frame_bytes: Annotated[
        int | None,
        typer.Option(metavar="N", help="The length of a transfer frame, without its sync marker."),
    ] = None,
    vet: Annotated[
        bool,
        typer.Option("--vet", help="Tell sources from ghosts, and correct their counts and radii."),
    ] = False,
    attitude: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The attitude, to give RA and Dec. May be repeated."),
    ] = None,
    column: options.Column = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="TABLE", help="An .ecsv or a .fits file to write."),
    ] = None,
    force: options.Force = False,
) -> None:
    """List an archive's localizations, failures and gaps."""
    with progress_line() as show:
        from groundtools.cli.localizations import say_localizations
        from groundtools.operations.telemetry import read_telemetry
        from groundtools.release.choice import choice_text

        archive = read_telemetry(
            files, release=release, frame_bytes=frame_bytes, vet=vet, attitude=attitude,
            columns=options.column_names(column), output=output, force=force, progress=show,
        )  # fmt: skip
    if as_json:
        say_json(archive.as_json())
    elif output is not None:
        say(f"Wrote {output}: {len(archive.localizations):,} localizations")
        for chosen in {one.path: one for one in archive.releases or () if one}.values():
            say(choice_text(chosen))
    else:
        say_localizations(archive)
    for line in _remarks(archive):
        (tell if as_json else say)(line)


def _remarks(archive: "Archive") -> Iterator[str]:
    from groundtools.link.telemetry.time_codes import utc_text

    for one in archive.failed_commands:
        when = "" if one.time_s is None else f" at {utc_text(one.time_s)}"
        stage = one.stage if one.step is None else f"failed in step {one.step}"
        data = f", with data {one.failure_data.hex()}" if one.failure_data else ""
        yield f"Command {one.command_count} {stage}{when}: {one.cause}{data}"
    for gap in archive.gaps:
        when = "" if gap.after_s is None else f", after {utc_text(gap.after_s)}"
        yield f"Gap: {gap.missing:,} missing from count {gap.first_count}{when}"
    for restart in archive.restarts:
        when = "" if restart.after_s is None else f", after {utc_text(restart.after_s)}"
        yield f"Restart: the count goes from {restart.last_count} to {restart.next_count}{when}"
    for frames in archive.frame_gaps:
        yield (
            f"Transfer frames: {frames.missing} lost or damaged on virtual channel "
            f"{frames.virtual_channel}, from count {frames.first_count}"
        )
    yield str(archive.tally)


COMMANDS = (uplink, export, serve, telemetry)
