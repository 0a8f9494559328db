"""The commands that make, prove and send a release."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from groundtools.cli import options
from groundtools.cli.terminal import say, say_json, say_table, say_wrapped, tell, working

if TYPE_CHECKING:
    from groundtools.verify.check import Closure, FieldMap


class Tuning(StrEnum):
    published = "published"
    tuned = "tuned"


class FlightSoftware(StrEnum):
    paper = "paper"
    extended = "extended"


def init(
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]", help="Where to write it.  [default: config.yaml, or layout.yaml]"
        ),
    ] = None,
    force: options.Force = False,
    layout: Annotated[
        bool, typer.Option("--layout", help="Write an example of a mission's layout instead.")
    ] = False,
) -> None:
    """Write the default config, commented."""
    from groundtools.operations.configure import write_default_config

    file = file or Path("layout.yaml" if layout else "config.yaml")
    write_default_config(file, force=force, layout=layout)
    say(f"Wrote {file}")


def generate(
    output: options.OutputFolder,
    config: Annotated[
        Path | None,
        typer.Argument(
            metavar="[CONFIG | RELEASE]",
            help="The settings, or a release to make a child of. Without either, the defaults.",
        ),
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Change a setting, as in fixed.snr_law.threshold=3. May be repeated.",
        ),
    ] = None,
    psf: Annotated[Path | None, typer.Option(metavar="MODEL", help="A PSF model.")] = None,
    arf: Annotated[Path | None, typer.Option(metavar="FILE", help="An effective area.")] = None,
    tuning: Annotated[Tuning | None, typer.Option(help="How table values are chosen.")] = None,
    flight_software: Annotated[
        FlightSoftware | None,
        typer.Option(help="The paper's, or that with our additions.  [default: the config's]"),
    ] = None,
    layout: options.Layout = None,
    report: Annotated[bool, typer.Option(help="Whether to write report.html.")] = True,
    force: options.Force = False,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
) -> None:
    """Derive every table, prove closure, and write a release."""
    with working(workers, cluster, "generate") as pool:
        from groundtools.io.config_file import read_changes
        from groundtools.operations.generate import generate_release

        changed = read_changes(changes or ())
        closure = generate_release(
            output, config, psf=psf, arf=arf, tuning=tuning and tuning.value,
            flight_software=flight_software and flight_software.value,
            changes=changed, layout=layout,
            force=force, report=report, workers=pool,
        )  # fmt: skip
    say_release(output, closure)
    if not (flight_software or changed.get("flight_software") or _states_the_software(config)):
        say("These tables need our additions on board. Without them, use --flight-software paper.")


def _states_the_software(config: Path | None) -> bool:
    """Return whether a config, or a parent release, says which flight software it is for."""
    from groundtools.io.config_file import read_config

    if config is None or not config.is_file():
        return config is not None
    return "flight_software" in read_config(config).model_fields_set


def verify(
    release: options.Release,
    photons: options.Photons = None,
    as_json: options.Json = False,
    workers: options.WorkerCount = None,
    cluster: options.Cluster = None,
) -> None:
    """Prove closure: from the packets to the positions of known sources."""
    with working(workers, cluster, "verify") as pool:
        from groundtools.verify.closure import verify_release

        closure = verify_release(release, photons, workers=pool)
    if as_json:
        say_json(closure.as_json())
    else:
        say_table(
            ["", "Check", "Value", "Limit", "Unit"],
            [
                [
                    "FAIL" if not c.passed else "warn" if c.finding else "ok",
                    c.name,
                    f"{c.value:.3g}",
                    f"{c.relation} {c.limit:.3g}",
                    c.unit,
                ]
                for c in closure.checks
            ],
        )
        say()
        if closure.stated_limits:
            rows = [[one.name, f"{one.percent:.0f}%"] for one in closure.stated_limits]
            say_table(["What no tables can mend (measured, not judged)", ""], rows)
            say()
        if closure.field:
            _say_field(closure.field)
        _say_verdict(closure)
    for message in closure.warnings:
        tell(f"warning: {message}")
    for check in closure.failures:
        tell(f"failed: {check}")
    raise typer.Exit(0 if closure.passed else 1)


def say_release(path: Path, closure: "Closure") -> None:
    """Print the summary of a release that was just written."""
    from groundtools.release.folder import open_release
    from groundtools.release.names import BLOCK_LISTING, REPORT, SOFTWARE_NAMES, TELECOMMANDS
    from groundtools.tables.given import by_table

    release = open_release(path)
    say(f"Wrote {path}: release {release.manifest.name}, set {release.manifest.set_id}")
    size = (path / TELECOMMANDS).stat().st_size
    say(
        f"FWHM {release.psf.fwhm_arcmin:.2f}′, {release.config.tuning.mode} tables, "
        f"{SOFTWARE_NAMES[release.config.flight_software]}, {size:,} bytes to uplink"
    )
    given = release.inputs.given
    for label, names in (("Fixed", list(given.fixed)), ("Kept", by_table(given.kept))):
        if names:
            say_wrapped(", ".join(names), f"{label}: ")
    if release.layout:
        sizes = ", ".join(f"{name} ({len(data):,} bytes)" for name, data in release.blocks.items())
        say(f"Blocks: {sizes}. Listing: {path / BLOCK_LISTING}")
    if parameters := release.beta_parameters:
        stated = ", ".join(f"{n.removeprefix('beta.')} = {v:.5g}" for n, v in parameters.items())
        say(f"The mission's β: {stated}")
    _say_verdict(closure)
    if (path / REPORT).exists():
        say(f"Report: {path / REPORT}")
    for message in closure.warnings:
        tell(f"warning: {message}")


def _say_field(field: "FieldMap") -> None:
    levels = list(field.places[0].inside_percent)
    say("Traced sources. The last columns are the share inside the radius, by counts.")
    say_table(
        ["y", "z", "Offset in y (′)", "in z (′)", "S read / true", *levels],
        [
            [
                *(f"{along:.2f}" for along in (one.y, one.z)),
                *(f"{along:+.2f}" for along in (one.offset_y_arcmin, one.offset_z_arcmin)),
                f"{one.counts_over_true:.2f}",
                *(f"{one.inside_percent[level]:.0f}%" for level in levels),
            ]
            for one in field.places
        ],
    )
    say(
        f"\nThe radius holds 90% with a systematic of {field.systematic_needed_arcmin:.2f}′. "
        f"This release has {field.systematic_arcmin:.2f}′.\n"
    )


def _say_verdict(closure: "Closure") -> None:
    total, failed = len(closure.checks), len(closure.failures)
    say(
        f"Closure FAILED: {failed} of {total} checks"
        if failed
        else f"Closure passed: {total} checks"
    )
    if closure.requirement:
        points = (
            f"{p.photons or 'over 30,000'} at B = {p.background}" for p in closure.requirement
        )
        say(f"Photons for 2′: {', '.join(points)}")


COMMANDS = (init, generate, verify)
