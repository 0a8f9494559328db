"""The commands for a team that builds the flight software."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtools.cli import options
from groundtools.cli.progress import progress_line
from groundtools.cli.terminal import say, say_json, say_table, tell

if TYPE_CHECKING:
    from groundtools.conform.verdict import Conformance


def vectors(
    release: options.Release,
    output: options.OutputFolder,
    force: options.Force = False,
    conformance: Annotated[
        bool, typer.Option("--conformance", help="Add every set and map that conform tries.")
    ] = False,
) -> None:
    """Export test vectors and the C header, for flight software."""
    with progress_line():
        from groundtools.operations.vectors import export_vectors

        export_vectors(release, output, force=force, conformance=conformance)
    say(f"Wrote {output}: the tables, mxt_tables.h, and the maps that vectors.json describes")


def conform(
    release: options.Release,
    command: Annotated[
        list[str],
        typer.Argument(metavar="-- COMMAND [WORD...]", help="The port. It is run without a shell."),
    ],
    as_json: options.Json = False,
    seed: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="For the sets and maps.  [default: the release's]"),
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="How long the port may take for one set.")
    ] = 60,
    save: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write the verdict, and the first case that goes wrong."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Test a port of the localization against the specification.

    It runs COMMAND [WORD...] TABLES MAPS for each of several sets of tables. TABLES is a folder of
    NAME.bin, and MAPS a file of big-endian u32[n][N_D][N_D]. The port must print CSV with a header
    and three rows for each map, with the columns y, z, theta_deg, phi_deg, counts, snr, r90_arcmin,
    detected and background.
    """
    with progress_line("conform") as progress:
        from groundtools.operations.conform import conform_port

        verdict = conform_port(
            release, command, seed=seed, timeout_s=timeout, save=save, force=force,
            progress=progress,
        )  # fmt: skip
    if as_json:
        say_json(verdict.as_json())
    else:
        _say_verdict(verdict)
    if verdict.failure:
        for line in f"failed: {verdict.failure}".splitlines():
            tell(line)
    if save:
        tell(f"Wrote {save}")
    raise typer.Exit(0 if verdict.passed else 1)


def _say_verdict(verdict: "Conformance") -> None:
    rows = [
        [one.name, one.maps, one.near_ties, one.wrong, getattr(one.first_difference, "stage", "")]
        for one in verdict.sets
    ]
    if rows:
        say_table(["Set", "Maps", "Near-ties", "Wrong", "First wrong step"], rows)
        say()
    if first := verdict.first_difference:
        say(f"The port first goes wrong in {first}.")
        if first.unseen_steps:
            unseen = ", ".join(first.unseen_steps)
            say(f"Its columns do not show these earlier steps, where the fault may lie: {unseen}.")
    elif verdict.passed:
        kind = "paper's" if verdict.flight_software == "paper" else verdict.flight_software
        say(
            f"The port agrees with the specification, for the {kind} software "
            f"at N_D = {verdict.n_d}, on {sum(one.maps for one in verdict.sets):,} maps."
        )


COMMANDS = (vectors, conform)
