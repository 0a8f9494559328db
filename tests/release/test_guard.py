"""No command loses a file, whatever it is pointed at, with --force."""

import re
import shutil
from functools import partial

import numpy as np
import pytest
import typer
from astropy.io import fits
from astropy.table import Table

import groundtools
from groundtools.cli import app

from support import BASELINE, write

pytestmark = pytest.mark.xdist_group("guard")

#: For each option that names an output: the command line, the output's suffix, and the inputs.
OUTPUTS = [
    ("init {}", ".yaml", []),
    ("generate c.yaml --psf model.yaml -o {}", "", ["c.yaml", "model.yaml"]),
    ("adopt release/tables --config c.yaml -o {}", "", ["release", "c.yaml"]),
    ("convert table.bin -o {}", ".yaml", ["table.bin"]),
    ("uplink release --since other -o {}", ".bin", ["release", "other"]),
    ("diff release other -o {}", "", ["release", "other"]),
    ("vectors release -o {}", "", ["release"]),
    ("export release --since other -o {}", "", ["release", "other"]),
    ("telemetry results.bin -o {}", ".ecsv", ["results.bin"]),
    ("simulate release -o {}", ".evt", ["release"]),
    ("simulate release -o new.evt --pointing 1 2 3 --attitude {}", ".fits", ["release"]),
    ("localize release obs.evt map.png --picture {}", ".png", ["release", "obs.evt", "map.png"]),
    ("localize release obs.evt --packets {}", ".bin", ["release", "obs.evt"]),
    ("characterize release --study edge -o {}", "", ["release"]),
    ("fit-psf image.fits --energy 1 -o {}", ".yaml", ["image.fits"]),
    (
        "refine release obs.evt --telemetry results.bin -o {}",
        "",
        ["release", "obs.evt", "results.bin"],
    ),
    ("forecast release --trials 100 -o {}", "", ["release"]),
    ("history shelf -o {}", "", ["shelf", "shelf/first"]),
    ("recalibrate release obs.evt -o {}", "", ["release", "obs.evt"]),
]
each_output = pytest.mark.parametrize(
    ("line", "suffix", "inputs"), OUTPUTS, ids=[line for line, _, _ in OUTPUTS]
)


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("guard")
    for name in ("release", "other", "bystander", "shelf/first"):
        shutil.copytree(BASELINE, folder / name)
    write(folder / "bystander" / "NOTES.txt", "mine")
    write(folder / "thesis" / "report.html", "mine")
    write(folder / "c.yaml", "optics: {n_d: 64}")
    shutil.copy(BASELINE / "inputs" / "built-in-psf.yaml", folder / "model.yaml")
    shutil.copy(BASELINE / "tables" / "search.bin", folder / "table.bin")
    shutil.copy(BASELINE / "psf.fits", folder / "image.fits")
    source = groundtools.SimulatedSource(0.4, 0.6, 500)
    groundtools.simulate_observation(BASELINE, folder / "obs.evt", [source], pointing=(1, 2, 3))
    shutil.copy(folder / "obs.evt", folder / "map.png")
    groundtools.localize_files(BASELINE, [folder / "obs.evt"], packets=folder / "results.bin")
    return folder


@pytest.fixture
def desk(prepared, tmp_path):
    return shutil.copytree(prepared, tmp_path, dirs_exist_ok=True)


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def test_every_command_that_writes_is_listed_here():
    commands = typer.main.get_command(app).commands
    writing = {name for name, one in commands.items() if "force" in [p.name for p in one.params]}
    with_output = {
        name for name, one in commands.items() if "output" in [p.name for p in one.params]
    }
    # What follows conform's "--" is the port's, so tests/conform tries its --save.
    assert writing == {line.split()[0] for line, _, _ in OUTPUTS} | {"conform"}
    assert with_output <= writing


@each_output
def test_inputs_releases_and_strange_folders_are_refused(cli, desk, line, suffix, inputs):
    before = contents(desk)
    (desk / "link").symlink_to(inputs[0] if inputs else "release/config.yaml")
    targets = [*inputs, "thesis", "bystander/config.yaml", "bystander/tables", "release/psf.fits"]
    if not line.startswith(
        ("adopt", "generate", "recalibrate")
    ):  # to replace a release is their job
        targets += ["bystander", "link"]
    for target in targets:
        run = cli(*line.format(target).split(), "--force")
        assert (run.status, target in run.err) == (2, True), target
    (desk / "link").unlink()
    assert contents(desk) == before


@pytest.mark.parametrize(
    ("line", "suffix"),
    [one[:2] for one in OUTPUTS if one[1] and not re.search("fit-psf|attitude", one[0])],
)
def test_a_named_file_that_is_not_ours_is_kept_and_ours_is_replaced(cli, desk, line, suffix):
    arguments = line.replace(" map.png", "").format(f"mine{suffix}").split()
    write(desk / f"mine{suffix}", "precious")
    assert cli(*arguments).status == 2
    first, second = cli(*arguments, "--force"), cli(*arguments, "--force")
    assert (first.status, second.status, f"kept as mine{suffix}.kept" in first.err) == (0, 0, True)
    assert [path.read_text() for path in desk.glob("*.kept*")] == ["precious"]


def users_fits(path, **keywords):
    fits.PrimaryHDU(np.ones((4, 4)), fits.Header(keywords)).writeto(path)


def users_table(path, **meta):
    Table({"mine": [1]}, meta=meta).write(path)


def someone_elses(name):
    return lambda path: write(path, (path.parent / name).read_bytes()[:-1])


@pytest.mark.parametrize(
    ("line", "name", "make"),
    [
        ("telemetry results.bin -o", "a.ecsv", partial(users_table, origin="simulation")),
        ("telemetry results.bin -o", "a.ecsv", partial(users_table, n="creator: mxt-groundtools")),
        ("simulate release -o", "a.fits", partial(users_fits, ORIGIN="simulation", RELEASE="2")),
        ("localize release obs.evt --packets", "a.bin", someone_elses("results.bin")),
        ("uplink release -o", "a.bin", someone_elses("release/telecommands.bin")),
        ("convert table.bin.yaml -o", "a.bin", partial(write, content="MXTTools notes")),
    ],
)
def test_a_file_that_only_looks_like_ours_is_kept(cli, desk, line, name, make):
    shutil.copy(BASELINE / "tables/search.yaml", desk / "table.bin.yaml")
    make(desk / name)
    before = (desk / name).read_bytes()
    assert cli(*line.split(), name, "--force").status == 0
    assert (desk / f"{name}.kept").read_bytes() == before


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("simulate release -o a --pointing 1 2 3 --attitude b", "--seed 1"),
        ("uplink release -o a.bin", "--action dump"),
    ],
)
def test_our_own_earlier_output_is_replaced_by_another(cli, desk, first, second):
    assert cli(*first.split()).status == cli(*first.split(), *second.split(), "--force").status == 0
    assert not list(desk.glob("*.kept"))


def test_a_folder_or_a_map_that_only_looks_like_ours_is_refused(cli, desk):
    write(desk / "thesis/report.html", "<!DOCTYPE html><title>MXT history: my notes</title>")
    users_fits(desk / "m_residual.fits", CTYPE1="DETY", CUNIT1="arcmin")
    for line in ("history shelf -o thesis", "fit-psf image.fits --energy 1 -o m.yaml"):
        run = cli(*line.split(), "--force")
        assert (run.status, "not even --force" in run.err) == (2, True)


def test_a_file_beside_the_named_one_is_refused(cli, desk):
    write(desk / "notes.txt", "precious")
    run = cli("uplink", "release", "-o", "notes.bin", "--force")
    assert (run.status, "notes.txt" in run.err) == (2, True)
    assert (desk / "notes.txt").read_text() == "precious"


@pytest.mark.parametrize(
    "line", [line for line, suffix, _ in OUTPUTS if not suffix and "recal" not in line]
)
def test_a_users_files_stay_in_a_folder_that_is_written_again(cli, desk, line, quick_closure):
    arguments = line.format("out").split()
    assert cli(*arguments).status == 0
    names = set(contents(desk / "out"))
    mine = [write(desk / "out" / name, "mine") for name in ("NOTES.txt", "obs/a.ecsv", "inputs/b")]
    (desk / "out" / "latest").symlink_to("nowhere")
    assert cli(*arguments, "--force").status == 0
    assert [path.read_text() for path in mine] == ["mine"] * 3
    assert (desk / "out" / "latest").is_symlink()
    assert len(contents(desk / "out").keys() - names) == 3


@pytest.mark.parametrize("name", ["config.yaml", "tables/mine.bin"])
def test_what_cannot_stay_in_a_release_is_named(cli, desk, name):
    write(desk / "bystander" / name, "# my edits")
    run = cli("generate", "-o", "bystander", "--force")
    assert (run.status, name in run.err) == (2, True)
    assert (desk / "bystander" / name).read_text() == "# my edits"


def test_a_release_is_not_replaced_from_its_own_config(cli, desk):
    run = cli("generate", "release/config.yaml", "-o", "release", "--force")
    assert (run.status, "holds inputs" in run.err) == (2, True)


def test_an_output_that_cannot_be_written_is_refused_at_once(cli, tmp_path):
    (tmp_path / "loop").symlink_to("loop")
    for target in (write(tmp_path / "file", "") / "out", "file", ".", "loop"):
        assert cli("generate", "-o", target, "--force").status == 2
