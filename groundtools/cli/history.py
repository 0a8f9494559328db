"""The commands that look after a mission's releases."""

from pathlib import Path
from typing import Annotated

import typer

from groundtools.cli import options
from groundtools.cli.terminal import say, say_json, say_table, tell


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
    from groundtools.operations.history import release_history
    from groundtools.report.history_text import HEADINGS, history_rows

    found = release_history(folder, on=on, output=output, force=force)
    if not as_json:
        say_table(HEADINGS, history_rows([found.in_force] if found.in_force else found.releases))
        if found.in_force:
            say(f"\nIt is in {found.in_force.path}")
    elif found.in_force:
        say_json(found.in_force.as_json())
    else:
        say_json([one.as_json() for one in found.releases])

    if found.drift is not None and output is not None:
        from groundtools.report.drift import drift_sentences

        show = tell if as_json else say
        show("\n".join(["", *drift_sentences(found.drift), f"Wrote {output / 'report.html'}"]))
    for fault in found.faults:
        tell(f"warning: {fault}")
    # A conflict on another date takes nothing from the answer for this one.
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


COMMANDS = (history, withdraw)
