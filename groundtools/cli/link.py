"""The commands that talk to mission control."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from groundtools.cli import options
from groundtools.cli.terminal import say


class Action(StrEnum):
    load = "load"
    dump = "dump"
    abort = "abort"
    revert = "revert"


def uplink(
    release: options.Release,
    output: options.OutputFile,
    since: Annotated[
        Path | None, typer.Option(metavar="OLD", help="Send only what changed from this release.")
    ] = None,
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
    say(f"Wrote {output}: {len(packets)} packets, {sum(map(len, packets)):,} bytes")
    say(f"Listing: {listing_path(output)}")


COMMANDS = (uplink,)
