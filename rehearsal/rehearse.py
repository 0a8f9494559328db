"""Upload a release through a real Yamcs to the on-board model, and print the verdict."""

import argparse
import signal
import sys
import tempfile
from pathlib import Path

from groundtools.errors import CheckError, InputError
from groundtools.link.station import Station
from groundtools.operations.export import DATABASE, export_release
from groundtools.operations.send import compare_dump
from groundtools.release.folder import open_release
from onboard_model import Instrument

from mission_control import HOST, Spacecraft, running_yamcs

INSTANCE = "mxt"


def rehearse(release: Path, since: Path | None, folder: Path) -> bool:
    """Whether the stack, Yamcs's archive and the model all say that the release is active."""
    export_release(release, folder / "export", since=since)
    opened = open_release(release)
    instrument = Instrument(opened.config.uplink.profile)
    instrument.store.active = open_release(since).tables if since else None

    with Station(instrument, HOST, 0, 0) as station:
        ports = station.command_port, station.telemetry_port
        spacecraft = Spacecraft(folder / "export" / DATABASE, instrument.profile, *ports)
        print("Starting Yamcs ...", flush=True)
        with running_yamcs(folder / "yamcs", {INSTANCE: spacecraft}) as yamcs:
            print(f"Running upload.ycs of {release} ...", flush=True)
            outcome = yamcs.run_stack(INSTANCE, folder / "export" / "upload.ycs")
            (folder / "archive.raw").write_bytes(yamcs.archive(INSTANCE))

    if not outcome.succeeded:
        print("The stack failed:", *(line[:200] for line in outcome.log[-4:]), sep="\n  ")
        return False
    found = compare_dump(release, folder / "archive.raw")
    print(f"The stack succeeded. Yamcs's archive has {found.tally}.")
    return found.holds_release and instrument.store.active == opened.tables


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, help="the release to upload")
    parser.add_argument("--since", type=Path, help="the release on board; send only the changes")
    arguments = parser.parse_args()
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # and stop Yamcs too
    try:
        with tempfile.TemporaryDirectory() as folder:
            passed = rehearse(arguments.release, arguments.since, Path(folder))
    except (CheckError, InputError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, CheckError) else 2
    print(f"PASSED: {arguments.release} is active." if passed else "FAILED: it is not confirmed.")
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
