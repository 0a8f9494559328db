"""Whether to upload: the advice of `diff`, its page, and the verdict that a release carries."""

import json
import re

import pytest
import yaml

import groundtools
from groundtools.config.fixed import Fixed
from groundtools.io.syntax.yaml_file import document
from groundtools.release.compare import Change
from groundtools.report.review.changes import brief_rows
from groundtools.studies.review import effects
from groundtools.tables.encode import with_values
from onboard_model import load_tables

import browser
from missions import add_release, manifest_of
from support import BASELINE, FIELD_ARCMIN, PAPER, SAMPLE, repack, write

pytestmark = pytest.mark.xdist_group("advice")

SMALL = SAMPLE.with_name("release-v2")  # N_D = 64
TABLES = load_tables(SMALL)
FAILED = json.dumps({"passed": False, "checks": [{"name": "r90", "passed": False}]}).encode()


@pytest.fixture(autouse=True)
def few_trials(monkeypatch):
    monkeypatch.setattr(effects, "_BURSTS", 288)
    monkeypatch.setattr(effects, "_EMPTY_FIELDS", 150)
    monkeypatch.setattr(effects, "_BRIGHT_PLACES", effects.lattice(4, 0.8))


def moved(folder, arcmin, is_true=True, **changes):
    """Tables whose axis has moved. Unless that `is_true`, the telescope's has not."""
    axis = {"axis_y": TABLES.geometry.axis_y + arcmin / FIELD_ARCMIN}
    true_axis = {"axis_y": float(0.5 + is_true * arcmin / FIELD_ARCMIN)}
    return repack(SMALL, folder, with_values(TABLES, geometry=axis), optics=true_axis, **changes)


def with_manifest_keys(folder, **keys):
    write(folder / "manifest.yaml", document(manifest_of(folder) | keys))
    return folder


def test_each_advice_has_its_headline_on_the_first_screen(cli, tmp_path):
    name = "<b>" + "long" * 45
    gain = moved(tmp_path / "gain", 1.0, release={"name": name})
    failed = add_release(
        tmp_path, "failed", "2027-01-01", source=gain, files={"closure.json": FAILED}
    )
    cases = {
        "Upload": gain,
        "Keep the present tables": moved(tmp_path / "slight", 0.02),
        "Do not upload": failed,
    }
    for headline, new in cases.items():
        run = cli("diff", SMALL, new, "-o", headline)
        assert (run.status, run.out.split(".")[0]) == (1, headline)
        assert max(map(len, run.out.splitlines())) <= 80
        assert ("no clear change" in run.out.split("Bursts")[0]) == headline.startswith("Keep")
        assert not re.search(r"\d{7}\d*\.|\.\d{7}", run.out)

    pages = browser.laid_out([tmp_path / headline / "report.html" for headline in cases], tmp_path)
    assert len({views[0]["colour"] for views in pages}) == 3
    for (headline, new), views in zip(cases.items(), pages, strict=True):
        for view in views:
            assert (view["headline"], view["overflowing"]) == (headline, [])
            assert view["headline_bottom"] < browser.HEIGHT
        wanted = [manifest_of(one)["set_id"] for one in (SMALL, new)]
        wanted += [
            "extended",
            "mxt-groundtools",
            "pixels",
            "Sky error",
            "Bursts",
            "packets",
            "revert",
        ]
        assert [text for text in wanted if text not in views[0]["first_screen"]] == []
    assert "1.00′ (4.4 pixels)" in pages[0][0]["first_screen"]  # a pixel is 75 µm at 1,137 mm
    assert "The advice assumes" in pages[0][0]["first_screen"]


def test_json_adds_the_advice_and_a_page_is_not_lost(cli, tmp_path):
    new = moved(tmp_path / "new", 1.0)
    found = json.loads(cli("diff", SMALL, new, "--json", "-o", "review").out)
    assert (found["advice"], found["sky_error_is_observed"]) == ("upload", False)
    assert found["sky_error_old_arcmin"] == pytest.approx(1.0, abs=0.15)
    assert found["changes"][0]["new"] == repr(0.5 + 1 / float(FIELD_ARCMIN))
    assert "exists already" in cli("diff", SMALL, new, "-o", "review").err
    assert "not even --force" in cli("diff", SMALL, new, "-o", new, "--force").err
    run = cli("diff", SMALL, SMALL, "-o", "review", "--force")
    assert (run.status, run.out.split(".")[0]) == (0, "Keep the present tables")


def test_a_change_of_flight_software_is_in_the_banner(tmp_path):
    groundtools.compare_releases(PAPER, BASELINE, tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert (
        "needs a software change first" in page.split('<div class="verdict')[1].split("</div>")[0]
    )


def hot_pixel(folder):
    pixels = (10, 200), (40, 201)  # the release has the first
    tables = with_values(TABLES, bad_pixels={"count": 2, "pixels": pixels})
    return SMALL, repack(SMALL, folder, tables, camera={"bad_pixels": pixels})


def pixel_threshold(folder):
    tables = with_values(TABLES, camera={"threshold_sigma": 5})
    return SMALL, repack(SMALL, folder, tables, camera={"threshold_sigma": 5.0})


def fixed_threshold(folder):
    """A higher threshold costs bursts, but the team has chosen it."""
    slope = 2 * TABLES.detection.noise_slope
    fixed = {"detection": Fixed(detection={"noise_slope": slope}).detection}
    return SMALL, repack(
        SMALL, folder, with_values(TABLES, detection={"noise_slope": slope}), fixed=fixed
    )


def threshold_times(factor, folder, **changes):
    law = {key: factor * getattr(TABLES.detection, key) for key in ("noise_slope", "noise_offset")}
    return repack(SMALL, folder, with_values(TABLES, detection=law), **changes)


def withdrawn(folder):
    groundtools.withdraw_release(moved(folder, 1.0), "wrong catalogue")
    return folder


def swapped(folder):
    parent = {key: manifest_of(SMALL)[key] for key in ("name", "set_id")}
    return with_manifest_keys(moved(folder, 1.0), parent=parent), SMALL


@pytest.mark.parametrize(
    ("pair", "advice", "words"),
    [
        (hot_pixel, "upload", "mask 1 new bad pixel,"),
        (pixel_threshold, "upload", "camera.threshold_sigma"),
        (fixed_threshold, "upload", "change fixed.detection.noise_slope"),
        (lambda new: (threshold_times(0.3, new), SMALL), "upload", "cut false alarms"),
        (lambda new: (SMALL, threshold_times(4, new)), "reject", "fewer bursts"),
        (lambda new: (SMALL, moved(new, 1.0, is_true=False)), "reject", "raise the sky error"),
        (lambda new: (SMALL, withdrawn(new)), "reject", "wrong catalogue"),
        (lambda old: (withdrawn(old), SMALL), "upload", "present release is withdrawn"),
        (swapped, "reject", "arguments may be swapped"),
    ],
)
def test_what_moves_no_position_is_weighed_too_and_a_loss_forbids(tmp_path, pair, advice, words):
    found = groundtools.compare_releases(*pair(tmp_path / "other"))
    assert found.advice == advice
    assert words in " ".join([found.reason, *found.review.conditions])


def test_a_release_that_is_not_worth_an_upload_says_so_everywhere(cli, tmp_path):
    mission = tmp_path / "mission"
    parent = add_release(mission, "ground", "2026-01-01", source=SMALL)
    child = add_release(mission, "idle", "2027-01-01", parent=parent)
    with_manifest_keys(child, advice="keep", advice_reason="No gain.", comes_into_force=False)

    assert (
        json.loads(cli("history", mission, "--on", "2028-01-01", "--json").out)["name"] == "ground"
    )
    listed = json.loads(cli("history", mission, "--json").out)
    assert [one["advice"] for one in listed] == [None, "keep"]
    assert re.search("idle .* keep .* never in force", cli("history", mission).out)
    assert "Keep the present tables. No gain." in cli("inspect", child).out
    for command in ("uplink", "export"):
        run = cli(command, child, "-o", command)
        assert (run.status, "not worth an upload" in run.err) == (0, True)
    assert cli("uplink", child, "-o", "dump.bin", "--action", "dump").err == ""
    assert "comes_into_force" not in yaml.safe_load((parent / "manifest.yaml").read_text())


def test_numbers_are_rounded_only_as_far_as_they_still_differ():
    changes = [
        Change("input", "optics.axis_y", "0.5", "0.5172839506172839", ""),
        Change("input", "optics.focal_length_mm", "1137.0123456", "1137.0234567", "mm"),
        Change("input", "release.name", "v 1.10", "v 1.20", ""),
        *(Change("table", f"edge.y_h{k}", "0.1", "0.2", "") for k in range(4)),
        Change("table", "snr_law.threshold", "6.5", "none", ""),
    ]
    assert [row[:3] for row in brief_rows(changes)] == [
        ["optics.axis_y", "0.5", "0.5173"],
        ["optics.focal_length_mm", "1137.01", "1137.02"],
        ["release.name", "v 1.10", "v 1.20"],
        ["edge: 4 fields", "", "changed"],
        ["snr_law", "", "removed"],
    ]
