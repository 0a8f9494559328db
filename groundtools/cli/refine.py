"""The ground fit."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtools.cli import options
from groundtools.cli.terminal import say, say_json, say_table, tell, working
from groundtools.errors import InputError

if TYPE_CHECKING:
    from groundtools.calibrate.refine.refinement import FileRefinement


def refine(
    release: options.Releases,
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Event lists, frames, photon maps, or folders."),
    ],
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Known sources, to hold and to name.")
    ] = None,
    telemetry: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="FILE", help="The instrument's packets, in place of the model. May be repeated."
        ),
    ] = None,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="DIR", help="Write a source list, regions and a report."
        ),
    ] = None,
    attitude: options.Attitude = None,
    response: options.Response = None,
    gti: options.Gti = None,
    window: options.Window = None,
    band: options.Band = None,
    column: options.Column = None,
    force: options.Force = False,
    workers: options.WorkerCount = None,
) -> None:
    """Fit all sources by likelihood, and judge the on-board results by them."""
    is_one_file = len(files) == 1 and not files[0].is_dir()
    with working(1 if is_one_file else workers, command="refine") as pool:
        from groundtools.operations.refine import refine_files
        from groundtools.report.refine.text import summary_lines, verdict

        refinement = refine_files(
            release, files, output, catalogue=catalogue, telemetry=telemetry or (), band_kev=band,
            columns=options.column_names(column), attitude=attitude or (), response=response,
            gti=gti or (), window_s=window, force=force, workers=pool,
        )  # fmt: skip
    closing = [*summary_lines(refinement), verdict(refinement)]
    if output is not None:
        closing.append(f"Wrote {output}: report.html, sources.fits and sources.reg")
    if as_json:
        say_json(refinement.as_json())
        tell("\n".join(closing))
    else:
        for file in refinement.files:
            _say_file(file)
        say("\n".join(closing))

    if errors := [file.error for file in refinement.files if file.error]:
        for error in errors:
            tell(f"error: {error}")
        raise typer.Exit(2 if any(isinstance(error, InputError) for error in errors) else 1)


def _say_file(file: "FileRefinement") -> None:
    from groundtools.report.refine.text import file_blocks

    if file.error:
        say(f"{file.file}: no result")
    else:
        say(f"{file.file}: background {file.background:.0f}")
        for block in file_blocks(file):
            if isinstance(block, str):
                say(block)
            else:
                say_table(block.headings, block.rows)
    say()


COMMANDS = (refine,)
