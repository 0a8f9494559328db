"""The usual slips of a new user, each of which gets a message that leads to its mend."""

import json
import re
import shutil

import pytest
import typer

import groundtools
from groundtools.cli import app
from groundtools.config.settings import Config
from groundtools.io.events.observation import observation_files
from groundtools.release.inputs import read_inputs

from support import BASELINE, table_hdu, write, write_fits


@pytest.fixture
def night(tmp_path):
    """A folder of two observations, with what else ends up beside them."""
    (folder := tmp_path / "night").mkdir()
    groundtools.simulate_observation(BASELINE, folder / "b.evt", exposure_s=10)
    for name in ("a", ".hidden.evt"):
        shutil.copy(folder / "b.evt", folder / name)
    write_fits(folder / "attitude.fits", table_hdu("ATTITUDE", {"TIME": [0.0], "RA": [1.0]}))
    write(folder / "notes.txt", "Two good pointings.")
    (folder / "plots").mkdir()
    return folder


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("arf: area.arf", "the nearest valid one is optics.effective_area"),
        ("focal_length_mm: 113.7, n_d: 64", "optics.focal_length_mm is 113.7"),
    ],
)
def test_a_config_is_blamed_by_its_setting(cli, tmp_path, setting, words):
    run = cli("generate", write(tmp_path / "c.yaml", f"optics: {{{setting}}}"), "-o", "out")
    assert (run.status, words in run.err, "β" in run.err) == (2, True, False)


def test_swapped_arguments_are_called_so(cli, night):
    for words in (
        ["localize", night / "b.evt", BASELINE],
        ["refine", night, BASELINE.parent],
        ["recalibrate", night / "a", night / "b.evt", BASELINE, "-o", "new"],
    ):
        run = cli(*words)
        assert (run.status, "the arguments are swapped" in run.err) == (2, True)
    assert "swapped" not in cli("localize", "mistyped", night).err


def test_a_folder_stands_for_its_observations(cli, night):
    found = json.loads(cli("localize", BASELINE, night, "--json").out)
    assert [one["file"] for one in found] == [str(night / "a"), str(night / "b.evt")]
    assert "holds no event list" in cli("recalibrate", BASELINE, night / "plots", "-o", "new").err
    told = []
    groundtools.localize_files(BASELINE, night, progress=lambda *step: told.append(step))
    assert told == [("Localizing", 0, 2), ("Localizing", 1, 2)]
    # A download that failed is named by its reader, and not passed over in silence.
    assert write(night / "c.evt.gz", b"") in observation_files([night])


def test_the_flight_area_gives_no_warning(data, recwarn):
    read_inputs(Config(optics={"effective_area": data / "real/arf/svom_mxt.arf"}))
    assert [str(one.message) for one in recwarn] == []


def test_help_shows_nothing_of_python(cli):
    for name in typer.main.get_command(app).commands:
        assert re.findall(r"[{}<>]|\.{4}|\[\[", cli(name, "--help").out) == [], name
    assert "recalibrate [OPTIONS] DIR OBS...\n" in cli("recalibrate", "--help").out
    assert "--tuning published|tuned" in cli("generate", "--help").out
