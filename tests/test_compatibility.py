"""What was stored with an earlier version opens whole, and does not move when the defaults do."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import yaml

import groundtools
import onboard_model
from groundtools.config.settings import Config
from groundtools.io.syntax import fits_file
from groundtools.optics import curve, psf_model
from groundtools.release.folder import open_release
from groundtools.release.inputs import read_inputs

import interface
import support
from support import BASELINE, ROOT, SAMPLE, write

STORED = sorted(path for path in SAMPLE.parent.glob("release-*") if path.is_dir())
BUILT_IN = SAMPLE.with_name("release-v1-built-in")  # N_D = 64, from the defaults of its day
each_stored = pytest.mark.parametrize("old", STORED, ids=lambda path: path.name)


def send(store, release, output, **options):
    return [
        r
        for packet in groundtools.write_uplink(release, output, force=True, **options)
        for r in store.receive(packet)
    ]


@each_stored
def test_a_store_goes_from_an_old_set_to_a_new_one_and_back(old, tmp_path, tables):
    store, file, old_tables = (
        onboard_model.TableStore(),
        tmp_path / "up.bin",
        onboard_model.load_tables(old),
    )
    send(store, old, file)
    assert file.read_bytes() == (old / "telecommands.bin").read_bytes()
    send(store, BASELINE, file, since=old)
    assert store.active == tables
    send(store, old, file, action="revert")
    dump = write(tmp_path / "dump.bin", b"".join(send(store, old, file, action="dump")))
    assert groundtools.compare_dump(old, dump).holds_release
    assert not groundtools.compare_dump(BASELINE, dump).holds_release
    send(store, BASELINE, file, action="revert")
    send(store, old, file, since=BASELINE)
    assert store.active == old_tables


@each_stored
def test_each_table_converts_to_the_very_twin_and_binary_that_were_stored(old, tmp_path):
    for binary in (old / "tables").glob("*.bin"):
        groundtools.convert_table(binary.with_suffix(".yaml"), tmp_path / binary.name)
        groundtools.convert_table(binary, twin := tmp_path / f"{binary.stem}.yaml")
        assert (tmp_path / binary.name).read_bytes() == binary.read_bytes()
        assert yaml.safe_load(twin.read_text()) == yaml.safe_load(
            binary.with_suffix(".yaml").read_text()
        )


def test_version_1_gives_the_results_that_it_gave_in_its_day():
    """The expected values were printed by the commit that released format 1."""
    recorded = json.loads((SAMPLE.parent / "results-v1.json").read_text())
    y, z = np.indices((64, 64)) / 64
    peaks = [h / (1 + ((y - a) ** 2 + (z - b) ** 2) / 0.01) ** 1.5 for a, b, h in recorded["peaks"]]
    for name, expected in recorded["results"].items():
        found = onboard_model.localize(
            onboard_model.load_tables(SAMPLE.parent / name), 0.1 + sum(peaks)
        )
        assert found.background == pytest.approx(expected["background"], abs=0.1)
        for source, theirs in zip(found.sources, expected["sources"], strict=True):
            assert vars(source) == pytest.approx(theirs, rel=1e-3)


@pytest.mark.parametrize("record", ["interface-v1.json", "interface-v2.json", "interface-v3.json"])
def test_every_released_name_argument_and_flag_is_still_there(record):
    """Each record was printed by tests/interface.py at the commit that released its format."""
    today = interface.describe()
    for name, released in json.loads((SAMPLE.parent / record).read_text()).items():
        in_order = [one for one in released if one[0] != "-" and one[-1] != "="]
        assert today[name][: len(in_order)] == in_order, name
        assert set(released) <= set(today[name]), name


def test_diff_and_inspect_show_what_a_later_version_adds():
    changes = {c.name: c for c in groundtools.compare_releases(BUILT_IN, BASELINE).changes}
    assert (changes["counts.needs_detection"].old, changes["counts.needs_detection"].new) == (
        "0",
        "1",
    )
    assert not any(
        name.startswith(("psf.core", "optics.psf", "optics.effective")) for name in changes
    )
    old, new = (groundtools.inspect_path(r / "tables/counts.bin") for r in (BUILT_IN, BASELINE))
    assert (old["format_version"], new["format_version"]) == (1, 2)
    assert new["fields"].keys() - old["fields"].keys() == {"floor_share", "needs_detection"}


@pytest.mark.parametrize("release", [BUILT_IN, BASELINE], ids=["format 1", "today's format"])
def test_new_defaults_move_no_stored_release(release, tmp_path, monkeypatch):
    def results(name):
        source = groundtools.SimulatedSource(0.4, 0.6, 500)
        groundtools.simulate_observation(release, tmp_path / name, [source])
        (found,) = groundtools.localize_files(release, [tmp_path / name])
        return found.sources, groundtools.compare_releases(SAMPLE, release)

    before = results("before.evt")
    monkeypatch.setattr(psf_model, "DEFAULT_PSF_MODEL", support.psf_model(1.5))
    monkeypatch.setattr(
        curve, "DEFAULT_EFFECTIVE_AREA", curve.Curve(np.array([0.1, 12]), np.ones(2))
    )
    assert read_inputs(Config()).psf.fwhm_arcmin > 15
    assert results("after.evt") == before


def test_the_defaults_of_format_1_are_frozen():
    folder = ROOT / "groundtools" / "release" / "format_1"
    content = b"".join(path.read_bytes() for path in sorted(folder.glob("built-in-*")))
    assert hashlib.sha256(content).hexdigest()[:16] == "afd345041d7c655e"


def test_a_recalibration_of_format_1_has_its_true_axis_back():
    fitted = yaml.safe_load((SAMPLE / "calibration.yaml").read_text())["parameters"][0]
    release = open_release(SAMPLE)
    assert (fitted["name"], fitted["after"]) == ("axis_y", release.config.optics.axis_y)
    assert release.tables.geometry.axis_y != pytest.approx(fitted["after"], abs=1e-4)


def test_a_reused_config_follows_a_new_model_or_warns(cli, tmp_path, quick_closure):
    model = support.write_model(
        tmp_path / "m.yaml", replace(support.psf_model(), systematic_arcmin=1.5)
    )
    new = cli("generate", BASELINE / "config.yaml", "--psf", model, "-o", "new", "--no-report")
    old = cli("generate", BUILT_IN / "config.yaml", "--psf", model, "-o", "old", "--no-report")
    assert onboard_model.load_tables("new").error_radius.systematic_arcmin == 1.5
    assert "systematic" not in new.err
    assert "is 0.4′, but the PSF model states 1.5′" in old.err
    ids = [
        groundtools.inspect_path(name)["release_id"] for name in ("new", "old", BASELINE, BUILT_IN)
    ]
    assert len(set(ids)) == 4


@pytest.mark.parametrize("record", ['{"passed": false, "checks": []}', "[]", None])
def test_only_a_release_whose_closure_passed_is_sent(cli, release, record):
    manifest = yaml.safe_load((release / "manifest.yaml").read_text())
    del manifest["files"]["closure.json"]
    if record:
        write(release / "closure.json", record)
        manifest["files"]["closure.json"] = hashlib.sha256(record.encode()).hexdigest()
    write(release / "manifest.yaml", yaml.safe_dump(manifest, sort_keys=False))
    run = cli("uplink", release, "-o", "up.bin")
    assert (run.status, "closure.json" in run.err) == (1, True)
    assert cli("uplink", release, "-o", "back.bin", "--action", "revert").status == 0


def test_a_fault_of_ours_is_not_blamed_on_a_fits_file():
    with pytest.raises(ZeroDivisionError), fits_file.open_fits(BASELINE / "psf.fits"):
        raise ZeroDivisionError


def test_a_new_table_and_a_new_version_leave_stored_releases_whole(tmp_path):
    for name in ("groundtools", "onboard_model", "schemas", "include", "flight"):
        shutil.copytree(ROOT / name, tmp_path / name)
    (tmp_path / "docs").mkdir()
    search = (tmp_path / "schemas/search.yaml").read_text().replace("version: 1", "version: 2")
    write(
        tmp_path / "schemas/search.yaml",
        search + "  - {name: more, type: u32, since: 2, default: 7, meaning: More.}\n",
    )
    write(
        tmp_path / "schemas/extra.yaml",
        "{name: extra, id: 40, version: 1, slot: {offset: 0x90000, size: 0x100}, summary: Extra.,"
        " fields: [{name: gain, type: f32, default: 1, meaning: Gain.}]}",
    )
    script = f"""
import groundtools, onboard_model
from groundtools.tables.encode import with_values
from groundtools.link.uplink.plan import upload
from groundtools.link.uplink.telecommands import telecommands
old, store = onboard_model.load_tables({str(BASELINE)!r}), onboard_model.TableStore()
assert (old.search.more, old.extra.gain) == (7, 1)
new = with_values(old, search=dict(more=8), extra=dict(gain=2))
for tables, base in ((old, None), (new, old), (old, new)):
    for packet in telecommands(upload(tables, store.profile, base), store.profile):
        store.receive(packet)
    print(f"{{store.active.set_id:08X}}", len(store.active.binaries), store.active.search.more)
assert groundtools.inspect_path({str(BASELINE)!r})["faults"] == []
"""
    run = {"cwd": tmp_path, "text": True, "env": os.environ | {"PYTHONPATH": str(tmp_path)}}
    subprocess.check_output([sys.executable, "-m", "groundtools.tables.render"], **run)
    first, second, third = subprocess.check_output(
        [sys.executable, "-c", script], **run
    ).splitlines()
    assert first == third == f"{open_release(BASELINE).manifest.set_id} 12 7"
    assert second.endswith(" 13 8")
    assert "mxt_search_v1_t" in (tmp_path / "include/mxt_tables.h").read_text()
