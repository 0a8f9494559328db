"""The commands that show what a release, a table or a packet file holds."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from groundtools.cli import options
from groundtools.cli.progress import progress_line
from groundtools.cli.terminal import say, say_json, say_table, say_wrapped, tell, working
from groundtools.errors import InputError
from groundtools.release.names import HEADLINES, REPORT, SOFTWARE_NAMES

if TYPE_CHECKING:
    from groundtools.operations.compare import Comparison
    from groundtools.report.review.text import Review


def inspect(
    path: Annotated[Path, typer.Argument(help="A release, a table, a block, packets or an input.")],
    as_json: options.Json = False,
    release: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Read the file as this release says."),
    ] = None,
    layout: options.Layout = None,
    kind: Annotated[
        str | None,
        typer.Option(
            "--as",
            metavar="KIND",
            help="observation, images, photons, response, attitude, catalogue, bursts, gti, area, "
            "spectrum, background, psf, config, layout or values.  [default: by its content]",
        ),
    ] = None,
    column: options.Column = None,
    response: options.Response = None,
    energy: Annotated[
        list[float] | None, typer.Option(metavar="KEV", help="For images, as in fit-psf.")
    ] = None,
    pixel_size: Annotated[
        str | None, typer.Option(metavar="SIZE", help="For images, as in fit-psf.")
    ] = None,
) -> None:
    """Show a release, a table or packets, or how an input is read."""
    with progress_line():
        from groundtools.operations.inspection import inspect_path

        found = inspect_path(
            path, release=release, layout=layout, kind=kind, columns=options.column_names(column),
            response=response, energies_kev=energy or (), pixel_size=pixel_size,
        )  # fmt: skip
    if as_json:
        say_json(found)
    else:
        printers = {"release": _say_release, "table": _say_fields, "packets": _say_packets}
        printers["block"] = _say_block
        printers.get(found["kind"], _say_reading)(found)
    for fault in found.get("faults", []):
        tell(f"failed: {path}: {fault}")
    raise typer.Exit(1 if found.get("faults") else 0)


def diff(
    old: Annotated[Path, typer.Argument(help="The release on board, or a telemetry archive.")],
    new: Annotated[Path, typer.Argument(help="The new release, or a telemetry archive.")],
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FOLDER", help="Write the review as a page."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Say whether a release is worth uploading, or compare telemetry with one."""
    if not (old.is_file() or new.is_file()):
        raise typer.Exit(int(_diff_releases(old, new, as_json, output, force)))
    release, archive = (new, old) if old.is_file() else (old, new)
    if output is not None:
        raise InputError(f"-o writes the review of two releases, and {archive} is a file")
    raise typer.Exit(int(_diff_archive(release, archive, as_json)))


def convert(
    table: Annotated[Path, typer.Argument(help="A binary table, its YAML twin, or a block.")],
    output: options.OutputFile,
    force: options.Force = False,
    release: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Read a block with this release's layout.")
    ] = None,
    layout: options.Layout = None,
) -> None:
    """Convert a table between binary and YAML."""
    from groundtools.operations.convert import convert_table

    convert_table(table, output, force=force, release=release, layout=layout)
    say(f"Wrote {output}")


def say_review(review: "Review") -> None:
    """Print the advice and its grounds, in lines that fit any terminal."""
    say_wrapped(f"{review.headline}. {review.reason}")
    for condition in review.conditions:
        say_wrapped(condition)
    parts = {
        "Gains": review.gains,
        "Costs": review.cost,
        "Changed": review.instrument,
        "Watch": review.watch,
    }
    say()
    for title, lines in parts.items():
        for k, line in enumerate(lines):
            say_wrapped(line, f"{'' if k else title:<9}")


def _diff_releases(old: Path, new: Path, as_json: bool, output: Path | None, force: bool) -> bool:
    with working(1, command="diff") as pool:
        from groundtools.operations.compare import compare_releases
        from groundtools.report.review.changes import brief_rows

        found = compare_releases(old, new, output, force=force, workers=pool)
    if as_json:
        say_json(found.as_json())
    elif not found.changes:
        say_wrapped(f"{found.review.headline}. {found.reason}")
        say("No differences in the inputs or the tables.")
    else:
        say_review(found.review)
        for kind in ("input", "table"):
            say()
            if rows := brief_rows([change for change in found.changes if change.kind == kind]):
                say_table([kind.title(), "Old", "New", "Unit"], rows)
            else:
                say(f"No {kind} changes.")
        say()
        _say_other_figures(found)
    if output is not None:
        (tell if as_json else say)(f"Wrote {output / REPORT}")
    return bool(found.changes)


def _say_other_figures(found: "Comparison") -> None:
    from groundtools.studies.review.advice import LEAST_SHARE

    say_wrapped(
        f"Positions shift by {found.shift_median_arcmin:.2f}′ (median over the field), and by "
        f"{found.shift_max_arcmin:.2f}′ at most. --json gives every field in full."
    )
    if abs((found.upload_gain or 0) - (found.localized_share_change or 0)) >= LEAST_SHARE:
        say_wrapped(
            "On the telescope and the background that they were made for, the present tables "
            f"place {found.localized_share_old:.1%} of bursts within 2′. That does not bear on "
            "the upload: the gains at the top do."
        )


def _diff_archive(release: Path, archive: Path, as_json: bool) -> bool:
    with progress_line():
        from groundtools.link.telemetry.dump import DIFFERENT, SAME
        from groundtools.operations.send import compare_dump

        found = compare_dump(release, archive)
    tell(f"{archive}: {found.tally}")
    if as_json:
        say_json(found.as_json())
        return not found.agrees

    states = found.staged if found.memory == "staging" else found.tables
    has_index = "index" in states
    headings = ["Table", f"In the {found.memory} memory"] if has_index else ["Block", "In memory"]
    say_table(headings, states.items())
    say(f"\nAs of {found.time}:" if found.time else "")
    wrong = ", ".join(name for name in states if states[name] == DIFFERENT)
    unseen = ", ".join(name for name in states if states[name] != SAME)
    if found.safe_to_activate:
        say(f"It is safe to activate {release}: every table is staged as it should be.")
    elif found.memory == "staging":
        cause = f"Wrong in the staging area: {wrong}" if wrong else f"Not checked: {unseen}"
        say(f"Do not activate {release}. {cause}.")
    elif found.holds_release:
        say(f"The spacecraft holds {release}" + (", going by its index." if unseen else "."))
    elif found.differs:
        say(f"The spacecraft does not hold {release}.")
    elif not has_index:
        say(f"The dump cannot confirm that the spacecraft holds {release}. Not seen: {unseen}.")
    else:
        say(
            f"Without the whole index, the dump cannot confirm that the spacecraft holds {release}."
        )
    return not found.agrees


def _say_release(found: dict[str, Any]) -> None:
    state = f"valid from {found['valid_from']}" if found["comes_into_force"] else "never in force"
    say(f"Release {found['name']}, set {found['set_id']}, {state}")
    software = SOFTWARE_NAMES[found["flight_software"]]
    say(f"FWHM {found['fwhm_arcmin']:.2f}′, {found['tuning']} tables for the {software}")
    if parent := found["parent"]:
        used = sum(not one["left_out"] for one in found["observations"])
        origin = f"from {parent['name']} (set {parent['set_id']})"
        say(f"Recalibrated {origin} with {used} observations" if used else f"Made {origin}")
    if found["adopted"]:
        say("Adopted as it was on board")
    if advice := found["advice"]:
        say_wrapped(f"Advice: {HEADLINES[advice]}. {found['advice_reason']}")
    say()
    keys = ("name", "table_id", "format_version", "bytes", "crc32")
    rows = [[table[key] for key in keys] for table in found["tables"]]
    say_table(["Table", "ID", "Version", "Bytes", "CRC-32"], rows)
    if blocks := found["blocks"]:
        say()
        rows = [[b["name"], b["memory_id"], f"{b['address']:#010x}", b["bytes"]] for b in blocks]
        say_table(["Block", "Memory", "Address", "Bytes"], rows)


def _say_block(found: dict[str, Any]) -> None:
    say(
        f"Block {found['name']}: {found['bytes']:,} bytes in memory {found['memory_id']}, from "
        f"{found['address']:#010x}\n"
    )
    keys = ("offset", "type", "field", "stored", "value")
    say_table([key.title() for key in keys], [[row[k] for k in keys] for row in found["fields"]])


def _say_reading(found: dict[str, Any]) -> None:
    say(f"{found['file']} is read as: {found['kind']}\n")
    if found["columns"]:
        say_table(["Role", "Column", "Unit"], [[*one.values()] for one in found["columns"]])
        say()
    for topic, text in found["taken"].items():
        say_wrapped(text, f"{topic}: ")
    for one in found["left_out"]:
        more = " and more" * (one["count"] > len(one["first"]))
        say_wrapped(
            f"{one['count']:,} rows {one['why']}: {', '.join(one['first'])}{more}", "left out: "
        )


def _say_fields(found: dict[str, Any]) -> None:
    from groundtools.release.compare import summary

    say(
        f"Table {found['name']}: ID {found['table_id']}, format version {found['format_version']}, "
        f"{found['bytes']:,} bytes, CRC-32 {found['crc32']}\n"
    )
    rows = [
        [name, summary(field["value"]), field["unit"]] for name, field in found["fields"].items()
    ]
    say_table(["Field", "Value", "Unit"], rows)


def _say_packets(found: dict[str, Any]) -> None:
    from groundtools.link.telemetry.tally import Tally

    profile = found["profile"]
    say(
        f"{len(found['packets'])} packets, {found['bytes']:,} bytes, PUS-{profile['pus_version']}, "
        f"APID {profile['apid']:#05x}. Areas read table+offset:length.\n"
    )
    rows = [[number, *packet.values()] for number, packet in enumerate(found["packets"], start=1)]
    say_table(["No", "Count", "Bytes", "Type", "Content"], rows)
    if "tally" in found:
        say(f"\n{Tally(**found['tally'])}")


COMMANDS = (inspect, diff, convert)
