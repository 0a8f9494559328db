"""The commands that look after a mission's releases."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtools.cli import options
from groundtools.cli.progress import progress_line
from groundtools.cli.terminal import say, say_json, say_table, tell

if TYPE_CHECKING:
    from groundtools.release.entry import Entry


def history(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A folder of releases.")],
    on: Annotated[
        str | None,
        typer.Option(
            metavar="DATE", help="Only the one in force on 2027-03-01, or at 2027-03-01T14:30 UTC."
        ),
    ] = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Write a report on the ageing."),
    ] = None,
    force: options.Force = False,
) -> None:
    """List a folder's releases, and find the one in force."""
    with progress_line():
        from groundtools.operations.history import release_history

        found = release_history(folder, on=on, output=output, force=force)
    if not as_json:
        _say_releases([found.in_force] if found.in_force else found.releases)
        if found.in_force:
            say(f"\nIt is in {found.in_force.path}")
    elif found.in_force:
        say_json(found.in_force.as_json())
    else:
        say_json([one.as_json() for one in found.releases])

    if found.drift is not None and output is not None:
        from groundtools.report.ageing.page import drift_sentences

        show = tell if as_json else say
        show("\n".join(["", *drift_sentences(found.drift), f"Wrote {output / 'report.html'}"]))
    for fault in found.faults:
        tell(f"warning: {fault}")
    # A conflict on another date does not affect the answer for this one, so it is only a warning.
    for conflict in found.conflicts:
        tell(f"{'warning' if found.in_force else 'error'}: {conflict}")
    if found.conflicts and not found.in_force:
        raise typer.Exit(2)


def withdraw(
    release: options.Release,
    reason: Annotated[str, typer.Option(metavar="TEXT", help="Why it must not be used.")],
) -> None:
    """Take a release out of use, without changing its files."""
    from groundtools.operations.withdraw import withdraw_release

    notice = withdraw_release(release, reason)
    say(f"{release} is withdrawn. To reinstate it, delete {notice}")
    if not notice.parent.samefile(release):
        say("The release is read-only, so that notice lies beside it. Move the two together.")


def _say_releases(releases: Sequence["Entry"]) -> None:
    """Print the releases as a table, or as paragraphs if the terminal is too narrow for one."""
    from groundtools.report.ageing.text import HEADINGS, description, history_rows

    rows, width = history_rows(releases), shutil.get_terminal_size().columns
    needed = sum(max(map(len, column)) + 2 for column in zip(HEADINGS, *rows, strict=True))
    if needed <= width or not sys.stdout.isatty():
        say_table(HEADINGS, rows)
        return
    for one, (valid_from, name, *_) in zip(releases, rows, strict=True):
        say(f"{valid_from}  {name}")
        say(textwrap.indent(textwrap.fill(description(one), max(width - 4, 20)), "    "))


COMMANDS = (history, withdraw)
