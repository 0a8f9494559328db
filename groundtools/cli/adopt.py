"""The command that records and judges the tables that are on board."""

from pathlib import Path
from typing import Annotated

import typer

from groundtools.cli import options
from groundtools.cli.releases import say_release
from groundtools.cli.terminal import say, say_json, say_table, say_wrapped, tell, working


def adopt(
    tables: Annotated[
        Path,
        typer.Argument(
            metavar="TABLES",
            help="A folder of tables or blocks, an .npz or YAML file of values, or a memory dump.",
        ),
    ],
    output: options.OutputFolder,
    config: Annotated[
        Path | None,
        typer.Option("--config", metavar="CONFIG", help="The optic to judge the tables on."),
    ] = None,
    layout: options.Layout = None,
    as_json: options.Json = False,
    report: Annotated[bool, typer.Option(help="Whether to write report.html.")] = True,
    force: options.Force = False,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
) -> None:
    """Record the tables on board as a release, and say whether they are still good."""
    with working(workers, cluster, "adopt") as pool:
        from groundtools.adopt.side_by_side import rows
        from groundtools.operations.adopt import adopt_tables
        from groundtools.report.adoption import HEADINGS

        found = adopt_tables(
            tables, output, config, layout=layout, force=force, report=report, workers=pool
        )
    if as_json:
        say_json(found.as_json())
        for message in found.closure.warnings:
            tell(f"warning: {message}")
    else:
        say_wrapped(f"{found.headline}.")
        say()
        say_table(HEADINGS, rows(found.on_board, found.fresh))
        say()
        for remark in filter(None, [found.mix_up, found.reason if found.passed else None]):
            say_wrapped(remark)
            say()
        say_release(output, found.closure)
    for check in found.closure.failures:
        tell(f"failed: {check}")
    raise typer.Exit(0 if found.passed else 1)


COMMANDS = (adopt,)
