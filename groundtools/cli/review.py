"""The commands that show what a release, a table or a packet file holds."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

import typer

from groundtools.cli import options
from groundtools.cli.terminal import say, say_json, say_table, tell


def inspect(
    path: Annotated[Path, typer.Argument(help="A release, a table or a packet file.")],
    as_json: options.Json = False,
    release: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Read packets with this release's settings.")
    ] = None,
) -> None:
    """Show a release, a table or a packet file, whatever its name."""
    from groundtools.operations.inspection import inspect_path

    found = inspect_path(path, release=release)
    if as_json:
        say_json(found)
    else:
        {"release": _say_release, "table": _say_fields, "packets": _say_packets}[found["kind"]](
            found
        )
    for fault in found.get("faults", []):
        tell(f"failed: {path}: {fault}")
    raise typer.Exit(1 if found.get("faults") else 0)


def diff(
    old: Annotated[Path, typer.Argument(help="A release, or a dump from orbit.")],
    new: Annotated[Path, typer.Argument(help="A release, or a dump from orbit.")],
    as_json: options.Json = False,
) -> None:
    """List what changes between two releases, or match a dump to one."""
    if old.is_file() or new.is_file():
        differs = _diff_dump(*((new, old) if old.is_file() else (old, new)), as_json)
    else:
        differs = _diff_releases(old, new, as_json)
    raise typer.Exit(int(differs))


def convert(
    table: Annotated[Path, typer.Argument(help="A binary table, or its YAML twin.")],
    output: options.OutputFile,
    force: options.Force = False,
) -> None:
    """Convert a table between binary and YAML."""
    from groundtools.operations.convert import convert_table

    convert_table(table, output, force=force)
    say(f"Wrote {output}")


def _diff_releases(old: Path, new: Path, as_json: bool) -> bool:
    from groundtools.release.compare import compare_releases

    found = compare_releases(old, new)
    if as_json:
        say_json(asdict(found))
    elif not found.changes:
        say("No differences in the inputs or the tables.")
    else:
        for kind in ("input", "table"):
            changes = [change for change in found.changes if change.kind == kind]
            if changes:
                rows = [[c.name, c.old, c.new, c.unit, c.note] for c in changes]
                say_table([kind.title(), "Old", "New", "Unit", ""], rows)
            else:
                say(f"No {kind} changes.")
            say()
        say(
            f"Positions shift by {found.shift_median_arcmin:.3f} arcmin (median over the field), "
            f"and by {found.shift_max_arcmin:.3f} arcmin at most."
        )
        say(
            f"Uplink with --since: {found.uplink_packets} packets, {found.uplink_bytes:,} bytes. "
            f"Whole: {found.whole_uplink_packets} packets, {found.whole_uplink_bytes:,} bytes."
        )
    return bool(found.changes)


def _diff_dump(release: Path, dump: Path, as_json: bool) -> bool:
    from groundtools.operations.send import compare_dump

    found = compare_dump(release, dump)
    if as_json:
        say_json({"holds_release": found.holds_release, "tables": found.tables})
        return not found.holds_release
    say_table(["Table", "In the dump"], found.tables.items())
    say()
    if found.holds_release:
        whole = set(found.tables.values()) == {"same"}
        say(f"The spacecraft holds {release}" + ("." if whole else ", going by its index."))
    elif found.differs:
        say(f"The spacecraft does not hold {release}.")
    else:
        say(
            f"Without the whole index, the dump cannot confirm that the spacecraft holds {release}."
        )
    return not found.holds_release


def _say_release(found: dict[str, Any]) -> None:
    say(f"Release {found['name']}, set {found['set_id']}, valid from {found['valid_from']}")
    say(f"FWHM {found['fwhm_arcmin']:.2f}′, {found['tuning']} tables")
    if parent := found["parent"]:
        used = sum(not one["left_out"] for one in found["observations"])
        say(f"Recalibrated from {parent['name']} (set {parent['set_id']}) with {used} observations")
    say()
    keys = ("name", "table_id", "format_version", "bytes", "crc32")
    rows = [[table[key] for key in keys] for table in found["tables"]]
    say_table(["Table", "ID", "Version", "Bytes", "CRC-32"], rows)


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
    profile = found["profile"]
    say(
        f"{len(found['packets'])} packets, {found['bytes']:,} bytes, PUS-{profile['pus_version']}, "
        f"APID {profile['apid']:#05x}. Areas read table+offset:length.\n"
    )
    rows = [[number, *packet.values()] for number, packet in enumerate(found["packets"], start=1)]
    say_table(["No", "Count", "Bytes", "Type", "Content"], rows)


COMMANDS = (inspect, diff, convert)
