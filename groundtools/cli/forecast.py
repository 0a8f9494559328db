"""The command that holds a release against the mission's requirement."""

from pathlib import Path
from typing import Annotated

import typer

from groundtools.cli import options
from groundtools.cli.terminal import say, say_json, say_table, working


def forecast(
    release: options.Release,
    bursts: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Light curves: name, time (s), flux (erg/cm2/s).  [default: Swift's, built in]",
        ),
    ] = None,
    photons: options.Photons = None,
    column: options.Column = None,
    start: Annotated[
        float, typer.Option(metavar="S", help="Seconds from the trigger to the observation.")
    ] = 300.0,
    exposure: Annotated[float, typer.Option(metavar="S", help="Seconds observed.")] = 600.0,
    background: Annotated[
        float | None,
        typer.Option(metavar="RATE", help="Counts a second.  [default: the release's]"),
    ] = None,
    trials: Annotated[int, typer.Option(metavar="N", help="Bursts to simulate.")] = 4800,
    as_json: options.Json = False,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="DIR", help="A folder for a report.")
    ] = None,
    force: options.Force = False,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
) -> None:
    """Forecast the share of bursts that are detected within 2′."""
    with working(workers, cluster, "forecast") as pool:
        from groundtools.operations.forecast import forecast_release

        found = forecast_release(
            release,
            output,
            bursts=bursts,
            photons=photons,
            columns=options.column_names(column),
            start_s=start,
            exposure_s=exposure,
            background_per_s=background,
            trials=trials,
            force=force,
            workers=pool,
        )
    if as_json:
        say_json(found.as_json())
        return
    say(f"{found.headline}. The mission asks for {found.required_share:.0%}.")
    say(f"{found.detected_share:.1%} are detected, at any distance.\n")
    say_table(["The paper words it in three ways", "Within 2′"], found.readings)
    say("\n" + "\n".join(found.what_would_reach_it) + "\n")
    say(f"Bursts: {found.population}, in {found.trials:,} trials")
    say(f"So small a sample adds an error of {100 * found.population_error:.1f} points.")
    say(
        f"Observed from {start:g} to {start + exposure:g} s, "
        f"on a background of {found.background_per_s:g} count/s."
    )
    selection = "Swift's selection" if bursts is None else "this selection of bursts"
    say(f"It assumes one spectrum, {selection}, and a source in the central 17′.")
    if bursts is None:
        say("Light curves: UK Swift Science Data Centre (Evans et al. 2007, 2009).")
    if output is not None:
        say(f"\nWrote {output / 'report.html'}, and its tables as ECSV")


COMMANDS = (forecast,)
