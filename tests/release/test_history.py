"""`history` and `withdraw`, on folders as a team would keep them."""

import json
import os
import shutil
from datetime import UTC, date, datetime, timedelta, timezone

import pytest
from hypothesis import given
from hypothesis import strategies as st

from groundtools import InputError, inspect_path
from groundtools.io.config_file import config_text, read_config
from groundtools.io.lenient.dates import date_text, instant, parse_date
from groundtools.operations.history import release_history
from groundtools.operations.withdraw import withdraw_release
from groundtools.release import manifest, successor
from groundtools.release.folder import open_release

from missions import add_release, add_strays
from support import BASELINE, SAMPLE, repack, write


@pytest.fixture
def mission(tmp_path):
    """Both formats, with names that do not sort by date."""
    folder = tmp_path / "mission"
    launch = add_release(folder, "launch", "2026-01-01", source=SAMPLE)
    cold = add_release(folder, "cold", "2026-06-15", source=SAMPLE, parent=launch)
    add_release(folder, "aged", "2027-03-01T14:30:00Z", parent=cold)
    add_strays(folder)
    return folder


def in_force(mission, when):
    return release_history(mission, on=when).in_force.name


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_releases_are_listed_by_date_and_strays_are_passed_over(cli, mission):
    run = cli("history", mission, "--json")
    assert (run.status, run.err) == (0, "")
    listed = json.loads(run.out)
    assert [(one["name"], one["valid_from"], one["parent"]) for one in listed] == [
        ("launch", "2026-01-01", None),
        ("cold", "2026-06-15", "launch"),
        ("aged", "2027-03-01T14:30:00Z", "cold"),
    ]
    for one in listed:
        release = open_release(one["path"])
        assert (one["set_id"], one["closure"]) == (f"{release.tables.set_id:08X}", "passed")
        assert one["fwhm_arcmin"] == pytest.approx(release.psf.fwhm_arcmin, abs=0.01)
        assert one["axis_y"] == release.config.optics.axis_y
        assert one["bad_pixels"] == release.tables.bad_pixels.count
    assert cli("history", mission).out.splitlines()[2].split()[:2] == ["2026-06-15", "cold"]


@pytest.mark.parametrize(
    ("when", "name"),
    [
        ("2026-01-01", "launch"),
        ("2026-06-14T23:59:59.999", "launch"),
        ("2026-06-15", "cold"),
        ("2027-03-01 14:29:59", "cold"),
        ("2027-03-01T15:29+01:00", "cold"),
        ("2027-03-01T14:30", "aged"),
        ("2099-01-01", "aged"),
    ],
)
def test_the_release_in_force(cli, mission, when, name):
    assert json.loads(cli("history", mission, "--on", when, "--json").out)["name"] == name


def test_a_day_alone_means_its_start(cli, mission):
    run = cli("history", mission, "--on", "2027-03-01", "--json")
    assert json.loads(run.out)["name"] == "cold"
    assert "later that day, at 2027-03-01T14:30:00Z" in run.err


def test_bad_requests_are_explained(cli, mission):
    for arguments, cause in [
        ([mission, "--on", "2025-12-31T23:59:59"], "the first, launch, is valid from 2026-01-01"),
        ([mission, "--on", "01/02/2027"], "YYYY-MM-DD"),
        ([mission, "--on", "2027-02-30"], "YYYY-MM-DD"),
        ([mission / "plots"], "holds no release"),
        ([mission / "notes.txt"], "this is a file"),
        ([mission, "-o", mission / "aged", "--force"], "not even --force"),
    ]:
        run = cli("history", *arguments)
        assert (run.status, run.out) == (2, "")
        assert cause in run.err


def test_one_date_is_an_error_unless_one_descends_from_the_other(cli, mission):
    child = add_release(mission, "b-child", "2026-06-15", parent=mission / "cold")
    add_release(mission, "a-grandchild", "2026-06-15T00:00", parent=child)
    withdraw_release(child, "the line of descent still passes through it")
    assert in_force(mission, "2026-07-01") == "a-grandchild"
    assert cli("history", mission).status == 0

    add_release(mission, "stranger", "2026-06-15")
    for run in cli("history", mission, "--on", "2026-07-01"), cli("history", mission):
        assert run.status == 2
        assert all(name in run.err.splitlines()[-1] for name in ("a-grandchild", "stranger"))
    assert cli("history", mission, "--on", "2028-01-01").status == 0


def test_damage_a_missing_parent_a_fork_and_a_copy_are_named(cli, mission):
    for k, name in enumerate(["cut", "garbled", "bare", "edited", "spoiled", "twin"], start=1):
        add_release(mission, name, f"2028-0{k}-01")
    (mission / "cut" / "tables" / "beta.bin").unlink()
    write(mission / "garbled" / "manifest.yaml", b"\xff\0\1")
    (mission / "bare" / "manifest.yaml").unlink()
    write(mission / "edited" / "config.yaml", "optics: [")
    table = write(mission / "spoiled" / "tables" / "edge.bin", b"MXTT")
    os.utime(table, (table.stat().st_mtime + 5,) * 2)
    shutil.copytree(mission / "twin", mission / "twin copy")
    (mission / "latest").symlink_to("aged")
    add_release(mission, "sibling", "2029-01-01", parent=mission / "cold")
    shutil.rmtree(mission / "launch")

    run = cli("history", mission, "--json")
    listed = {one["name"]: one for one in json.loads(run.out)}
    assert (run.status, *listed) == (
        0,
        "cold",
        "aged",
        "cut",
        "edited",
        "spoiled",
        "twin",
        "sibling",
    )
    assert listed["cut"]["damage"] == ["tables/beta.bin is missing"]
    expected = [
        "bare: is damaged",
        "garbled: is damaged",
        "twin copy: is a copy of",
        "cold: its parent is missing: launch",
        "cut: is damaged",
        "edited: is damaged: config.yaml",
        "spoiled: is damaged: tables/edge.bin",
        "a fork: aged",
    ]
    for line, fault in zip(run.err.splitlines(), expected, strict=True):
        assert fault in line


def test_a_release_that_failed_closure_is_never_in_force(mission):
    failed = json.dumps({"passed": False, "checks": [{"name": "r90", "passed": False}]})
    add_release(mission, "unproved", "2028-01-01", files={"closure.json": failed.encode()})
    assert in_force(mission, "2029-01-01") == "aged"


def test_no_table_is_read(mission, monkeypatch):
    os.utime(mission / "aged" / "manifest.yaml")
    hashed, sha256 = [], manifest.file_sha256
    monkeypatch.setattr(manifest, "file_sha256", lambda path: hashed.append(path) or sha256(path))
    release_history(mission)
    assert {path.suffix for path in hashed} == {".yaml", ".json"}
    assert "tables" not in {path.parent.name for path in hashed}


@pytest.mark.parametrize(("name", "falls_to"), [("cold", "launch"), ("aged", "cold")])
def test_a_withdrawn_release_keeps_its_files_and_is_never_in_force(cli, mission, name, falls_to):
    folder, reason = mission / name, "no: the axis is 2′ off #7"
    when, before = open_release(folder).manifest.valid_from, contents(mission)
    assert cli("withdraw", folder, "--reason", reason).status == 0
    assert before.items() < contents(mission).items()
    assert cli("inspect", folder).status == 0
    assert in_force(mission, when) == falls_to
    assert f"withdrawn: {reason}" in cli("history", mission).out
    assert "withdrawn already" in cli("withdraw", folder, "--reason", "again").err

    (notice,) = folder.glob("withdrawn-*")
    write(notice, b"\0")
    assert in_force(mission, when) == falls_to
    notice.unlink()
    assert in_force(mission, when) == name


def test_withdrawal_follows_the_release_and_not_its_folder(mission, tmp_path, tables):
    shutil.copytree(mission / "aged", mission / "a-backup")
    notice = withdraw_release(mission / "aged", "wrong catalogue")
    renamed = (mission / "aged").rename(mission / "renamed")
    assert in_force(mission, "2030-01-01") == "cold"
    with pytest.raises(InputError, match="every release is withdrawn"):
        in_force(shutil.copytree(renamed, tmp_path / "elsewhere" / "x").parent, "2030-01-01")

    # As `generate --force` leaves it: another release, with the notice carried over.
    repack(BASELINE, renamed, tables, release={"name": "mended", "valid_from": date(2028, 1, 1)})
    assert (renamed / notice.name).exists()
    found = release_history(mission, on="2030-01-01")
    assert found.in_force.name == "mended"
    assert any("about another release" in fault for fault in found.faults)


def test_the_notice_of_a_read_only_release_lies_beside_it(mission):
    (mission / "aged").chmod(0o555)
    assert withdraw_release(mission / "aged", "superseded").parent == mission
    assert in_force(mission, "2030-01-01") == "cold"
    (mission / "aged").chmod(0o755)


def test_a_withdrawal_needs_a_reason(cli, release):
    assert cli("withdraw", release, "--reason", " ").status == 2
    assert not list(release.glob("withdrawn-*"))


@pytest.mark.parametrize(
    ("typed", "stored", "shown"),
    [
        ("2027-03-04", date(2027, 3, 4), "2027-03-04"),
        ("2027-03-04 00:00:00", date(2027, 3, 4), "2027-03-04"),
        ("2027/3/4 9:05", datetime(2027, 3, 4, 9, 5, tzinfo=UTC), "2027-03-04T09:05:00Z"),
        ("2027-03-04T01:00+02", datetime(2027, 3, 3, 23, tzinfo=UTC), "2027-03-03T23:00:00Z"),
    ],
)
def test_a_date_stays_what_it_is_through_a_release(tmp_path, tables, typed, stored, shown):
    config = read_config(write(tmp_path / "a.yaml", f"release:\n  valid_from: {typed}"))
    assert read_config(write(tmp_path / "b.yaml", config_text(config))) == config
    folder = repack(BASELINE, tmp_path / "new", tables, release=dict(config.release))
    release = open_release(folder)
    assert release.manifest.valid_from == release.config.release.valid_from == stored
    assert inspect_path(folder)["valid_from"] == shown
    if typed == shown:
        for name in ("manifest.yaml", "config.yaml"):
            assert f"valid_from: {shown}\n" in (folder / name).read_text()


@given(
    st.datetimes(datetime(1900, 1, 1), datetime(2200, 1, 1)),
    st.integers(-12 * 60, 14 * 60),
)
def test_any_moment_survives_its_text(moment, offset_minutes):
    zoned = moment.replace(tzinfo=timezone(timedelta(minutes=offset_minutes)))
    parsed = parse_date(zoned.isoformat())
    assert instant(parsed) == zoned
    assert parse_date(date_text(parsed)) == parsed


def test_a_recalibration_is_dated_after_its_observations_and_its_parent(mission):
    parent = open_release(mission / "aged")

    def default(*ends):
        spans = [end and (instant(end) - timedelta(hours=1), instant(end)) for end in ends]
        return successor.valid_from(parent, spans, None)

    assert default(datetime(2027, 5, 9, 23, 59), datetime(2027, 4, 1, 3)) == date(2027, 5, 10)
    assert default(datetime(2026, 2, 1)) == date(2027, 3, 2)
    assert instant(default(None)) > datetime.now(UTC)
    with pytest.warns(UserWarning, match="will replace the new release"):
        assert successor.valid_from(parent, [], date(2027, 1, 1)) == date(2027, 1, 1)


def test_names_do_not_grow_down_the_generations():
    first = successor.name("flight-recalibrated", date(2027, 5, 10), 0x5ABFB4E1)
    assert first == "flight-20270510-5ABF"
    assert successor.name(first, date(2028, 1, 2), 0x00120000) == "flight-20280102-0012"
    assert len(successor.name("x" * 200, date(2028, 1, 2), 1)) <= 200
