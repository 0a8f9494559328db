"""The link with the paper's flight software, whose sets hold other tables than the baseline."""

import json
import socket

import pytest
from space_packet_parser.xtce.definitions import XtcePacketDefinition

import groundtools
from onboard_model import load_tables

from support import BASELINE, PAPER, write
from telemetry_support import dump, ticking_instrument, upload

KINDS = [(PAPER, BASELINE), (BASELINE, PAPER)]


def test_a_set_is_exported_served_and_read_back(cli, tmp_path):
    for release in (PAPER, BASELINE):
        assert cli("export", release, "-o", release.name).status == 0
    database = tmp_path / PAPER.name / "mxt.xml"
    assert database.read_text() == (tmp_path / BASELINE.name / "mxt.xml").read_text()
    stack = database.with_name("upload.ycs").read_text()
    assert ("snr_law+0" in stack, "error_radius" in stack) == (True, False)

    source = groundtools.SimulatedSource(0.3, 0.7, 500)
    groundtools.simulate_observation(PAPER, path := tmp_path / "obs.evt", [source], exposure_s=30)
    (expected,) = groundtools.localize_files(PAPER, [path])
    ports = {"command_port": 0, "telemetry_port": 0}
    with (
        groundtools.serve_instrument(PAPER, observation=path, speed=1000, **ports) as station,
        socket.create_connection(("127.0.0.1", station.telemetry_port), timeout=120) as telemetry,
        telemetry.makefile("rb") as stream,
    ):
        packet = stream.read(130)

    run = cli("telemetry", write(tmp_path / "tm", packet), "--release", PAPER, "--json")
    (record,) = json.loads(run.out)
    values = XtcePacketDefinition.from_xtce(database).parse_bytes(packet)
    assert int(record["set_id"], 16) == values["set_id"] == load_tables(PAPER).set_id
    for name in ("y", "z", "snr", "r90_arcmin"):
        sent = pytest.approx(getattr(expected.sources[0], name), rel=1e-6)
        assert record["sources"][0][name] == values[f"source_1_{name}"] == sent


@pytest.mark.parametrize(("new", "old"), KINDS, ids=["to paper", "to extended"])
def test_an_archive_shows_a_change_of_kind(tmp_path, new, old):
    instrument, tables = ticking_instrument(), load_tables(new)
    packets = upload(instrument, load_tables(old)) + upload(instrument, tables, load_tables(old))
    assert groundtools.compare_dump(new, write(tmp_path / "tm", b"".join(packets))).safe_to_activate
    path = write(tmp_path / "tm", b"".join(packets + dump(instrument, tables)))
    assert set(groundtools.compare_dump(new, path).tables.values()) == {"same"}
    assert groundtools.compare_dump(old, path).differs
