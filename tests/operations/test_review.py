import json
import re
import shutil
import struct

import numpy as np
import pytest

import groundtools
from groundtools.link.decode import split_packets
from groundtools.studies.review import effects
from groundtools.tables.encode import with_values
from onboard_model import TableStore, UplinkProfile, load_tables

from support import BASELINE, repack, write


@pytest.fixture
def moved(tmp_path, tables):
    """The baseline with its axis moved by 1% of the field."""
    return repack(
        BASELINE,
        tmp_path / "moved",
        with_values(tables, geometry={"axis_y": 0.51}),
        optics={"axis_y": 0.51},
    )


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    """No test here reads a simulated figure."""
    monkeypatch.setattr(effects, "_BURSTS", 96)
    monkeypatch.setattr(effects, "_EMPTY_FIELDS", 16)
    monkeypatch.setattr(effects, "_BRIGHT_PLACES", effects.lattice(2, 0.8))


def received(store, *files):
    return b"".join(
        r for file in files for p in split_packets(file.read_bytes()) for r in store.receive(p)
    )


def test_convert_goes_both_ways(cli, tmp_path, tables):
    for name, data in tables.binaries.items():
        assert cli("convert", BASELINE / f"tables/{name}.bin", "-o", f"{name}.yaml").status == 0
        assert cli("convert", f"{name}.yaml", "-o", f"{name}.bin").status == 0
        assert (tmp_path / f"{name}.bin").read_bytes() == data


def test_renamed_files_are_told_by_their_content(cli, tmp_path):
    for source, name, key, value in [
        ("tables/edge.bin", "telecommands.yaml", "name", "edge"),
        ("tables/search.yaml", "beta.bin", "name", "search"),
        ("telecommands.bin", "edge.bin", "kind", "packets"),
    ]:
        shutil.copy(BASELINE / source, tmp_path / name)
        assert json.loads(cli("inspect", name, "--json").out)[key] == value
        assert cli("inspect", name).status == 0


def test_inspect_shows_values_with_their_units(cli, tables):
    assert "focal_length_mm   1137.0  mm" in cli("inspect", BASELINE / "tables/geometry.bin").out
    assert f"set {tables.set_id:08X}" in cli("inspect", BASELINE).out
    assert "TC[8,1]  ACTIVATE" in cli("inspect", BASELINE / "telecommands.bin").out


@pytest.mark.parametrize(
    ("source", "change", "cause"),
    [
        ("tables/edge.bin", lambda data: data[:20] + b"\1" + data[21:], "table edge: CRC mismatch"),
        ("tables/edge.bin", lambda data: np.frombuffer(data, "u2").byteswap().tobytes(), "swapped"),
        ("tables/edge.bin", lambda data: b"", "empty"),
        ("telecommands.bin", lambda data: data[:1500], "packet 4: cut short"),
        ("closure.json", lambda data: data, "not a table"),
    ],
)
def test_inspect_refuses_a_damaged_file(cli, tmp_path, source, change, cause):
    run = cli("inspect", write(tmp_path / "x.dat", change((BASELINE / source).read_bytes())))
    assert (run.status, run.out) == (2, "")
    assert "x.dat" in run.err
    assert cause in run.err


def test_diff_says_what_changes_and_what_it_does(cli, moved):
    assert cli("diff", BASELINE, BASELINE).status == 0
    run = cli("diff", BASELINE, moved)
    assert run.status == 1
    assert "optics.axis_y  0.5  0.51" in run.out
    found = json.loads(cli("diff", BASELINE, moved, "--json").out)
    assert [change["name"] for change in found["changes"]] == ["optics.axis_y", "geometry.axis_y"]
    assert (found["shift_median_arcmin"], found["shift_max_arcmin"]) == pytest.approx(
        (0.5805, 0.5805), abs=0.001
    )
    assert found["uplink_bytes"] < 400 < 130_000 < found["whole_uplink_bytes"]


def test_diff_sums_up_arrays(tmp_path, tables):
    coefficients = tables.psf_fourier.coefficients.copy()
    coefficients[60, 60, 0] += 0.001
    new = repack(
        BASELINE, tmp_path / "new", with_values(tables, psf_fourier={"coefficients": coefficients})
    )
    (change,) = groundtools.compare_releases(BASELINE, new).changes
    assert change.note == "1 of 32768 differ, by up to 0.001"


def test_a_new_alpha_goes_up_in_a_few_packets(cli, quick_closure, tmp_path):
    for name, alpha in (("old", 0.9), ("new", 0.85)):
        config = write(
            tmp_path / f"{name}.yaml", f"optics: {{n_d: 64}}\nsearch: {{alpha: {alpha}}}"
        )
        groundtools.generate_release(name, config, report=False)
    assert cli("uplink", "new", "-o", "change.bin", "--since", "old").status == 0
    received(store := TableStore(), tmp_path / "old/telecommands.bin", tmp_path / "change.bin")
    assert store.active == load_tables("new")
    count = len(list(split_packets((tmp_path / "change.bin").read_bytes())))
    listed = [line for line in (tmp_path / "change.txt").read_text().splitlines() if line[0] != "#"]
    assert len(listed) == count <= 12


def test_a_dump_says_which_release_the_spacecraft_holds(cli, tmp_path, moved):
    cli("uplink", BASELINE, "-o", "ask.bin", "--action", "dump")
    cli("uplink", BASELINE, "-o", "back.bin", "--action", "revert")
    staged = received(
        store := TableStore(), BASELINE / "telecommands.bin", moved / "telecommands.bin"
    )
    dump = write(tmp_path / "dump", received(store, tmp_path / "ask.bin"))
    assert cli("diff", dump, moved).status == cli("diff", moved, dump).status == 0
    run = cli("diff", BASELINE, dump, "--json")
    states = json.loads(run.out)["tables"]
    assert (run.status, [name for name in states if states[name] != "same"]) == (
        1,
        ["index", "geometry"],
    )
    assert "TM[6,6]" in cli("inspect", dump).out

    write(dump, received(store, tmp_path / "back.bin", tmp_path / "ask.bin"))
    assert cli("diff", BASELINE, dump).status == 0
    # What was staged says nothing of what is in use.
    assert cli("diff", moved, write(tmp_path / "staged", staged)).status == 2


def test_the_missions_choices_reach_the_packets(cli, tmp_path, tables):
    choices = {
        "pus_version": "A",
        "apid": 5,
        "source_id_bytes": 0,
        "address_bytes": 3,
        "max_packet_bytes": 240,
    }
    release = repack(BASELINE, tmp_path / "a", tables, uplink=choices)
    assert cli("uplink", release, "-o", "up.bin", "--first-count", 77).status == 0
    assert struct.unpack(">HH", (tmp_path / "up.bin").read_bytes()[:4]) == (0x1805, 0xC000 + 77)
    received(store := TableStore(UplinkProfile(**choices)), tmp_path / "up.bin")
    assert store.active == tables
    assert cli("inspect", release / "telecommands.bin").status == 0
    assert cli("inspect", "up.bin", "--release", release).status == 0


def test_a_release_that_has_changed_is_not_sent(cli, release, tmp_path):
    write(release / "config.yaml", "seed: 1")
    run = cli("uplink", release, "-o", "up.bin")
    assert (run.status, "config.yaml" in run.err, (tmp_path / "up.bin").exists()) == (
        1,
        True,
        False,
    )


def test_a_manifest_of_a_later_format_is_refused(cli, release):
    manifest = release / "manifest.yaml"
    write(manifest, re.sub(r"format_version: \d", "format_version: 5", manifest.read_text()))
    run = cli("verify", release)
    assert (run.status, "unknown format version 5" in run.err) == (2, True)
