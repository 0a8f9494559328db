"""`inspect` shows how each kind of input is read."""

import json

import numpy as np
import pytest
import yaml
from astropy.io import fits
from astropy.table import Table

import groundtools

from observations import events, gti
from support import BASELINE, write, write_fits

STARS = "# Equinox B1950\n# RA in hours\nname,ra,dec,mag\nNova,,,\n3C 273,12.442568,2.32869,12.9\n"


def test_it_shows_the_columns_the_units_the_frame_and_the_rows_left_out(cli, tmp_path):
    run = cli("inspect", write(tmp_path / "stars", STARS), "--json")
    found = json.loads(run.out)
    assert found["kind"] == "catalogue"
    assert [list(column.values()) for column in found["columns"][1:]] == [
        ["RA", "ra", "hours (from a comment)"],
        ["Dec", "dec", "deg (assumed)"],
    ]
    assert found["taken"]["frame of ra"] == "FK4 1950, as a comment states"
    assert "3C 273, at RA 187.2779°, Dec 2.052" in found["taken"]["first"]  # as SIMBAD has it
    assert found["taken"]["not used"] == "mag"
    assert found["left_out"] == [{"why": "without a position", "count": 1, "first": ["line 4"]}]
    assert run.err.count("warning:") == 1


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("attitude", "time,ra,dec,roll\n0,80,2,3"),
        ("bursts", "time (s),flux (erg/cm2/s)\n100,1e-9\n200,1e-10"),
        ("gti", "start,stop\n0,100"),
        ("area", "energy (keV),area (cm2)\n0.1,3\n12,3"),
        ("spectrum", "energy (keV),flux\n0.1,3\n12,3"),
        ("background", "energy (keV),flux (count/s/keV)\n0.1,3\n12,3"),
        ("config", "optics: {n_d: 64}"),
        ("psf", (BASELINE / "inputs/built-in-psf.yaml").read_text()),
    ],
    ids=lambda value: value[:10],
)
def test_the_content_of_a_text_tells_its_kind(cli, tmp_path, kind, text):
    assert cli("inspect", write(tmp_path / "x", text)).out.splitlines()[0].endswith(f"as: {kind}")


def test_the_content_of_a_fits_file_tells_its_kind(tmp_path, rng):
    observed = groundtools.inspect_path(write_fits(tmp_path / "e", events(), gti((0, 100))))
    assert (observed["kind"], observed["taken"]["good times"]) == (
        "observation",
        "100 s, in 1 interval",
    )
    assert (
        "128 × 128 bins" in groundtools.inspect_path(rng.poisson(1, (128, 128)))["taken"]["holds"]
    )
    scale = {"CDELT1": 0.15, "CDELT2": 0.15, "CUNIT1": "mm", "CUNIT2": "mm", "ENERGY": 1.5}
    image = fits.PrimaryHDU(np.ones((64, 64)), fits.Header(scale))
    assert groundtools.inspect_path(image)["kind"] == "images"


def test_the_user_overrides_the_kind_and_the_columns(cli, tmp_path):
    path = write(tmp_path / "x", "time,ra,dec,psi\n0,80,2,3")
    assert "as: catalogue" in cli("inspect", path).out
    assert "roll  psi" in cli("inspect", path, "--column", "roll=psi").out
    run = cli("inspect", path, "--as", "attitude")
    assert (run.status, "--column roll=NAME" in run.err) == (2, True)
    assert "must be one of" in cli("inspect", path, "--as", "poem").err
    table = Table({"x": [80.0], "dec": [2.0]})
    assert groundtools.inspect_path(table, columns={"RA": "x"})["kind"] == "catalogue"


def test_a_release_records_how_its_inputs_were_read(tmp_path, quick_closure):
    area = write(tmp_path / "a.csv", "# area in m2\nenergy (eV),area\n100,3e-3\n500,\n12000,3e-3")
    with pytest.warns(groundtools.InputWarning, match="null values"):
        groundtools.generate_release(
            tmp_path / "r", {"optics": {"n_d": 64}}, arf=area, report=False
        )
    (name, reading), *others = yaml.safe_load((tmp_path / "r/readings.yaml").read_text()).items()
    assert (name, others) == ("inputs/a.csv", [])
    assert [column["unit"] for column in reading["columns"]] == ["eV", "m2 (from a comment)"]
    assert reading["left_out"][0]["first"] == ["line 4"]


def test_a_pointer_of_git_lfs_is_named_as_one(cli, tmp_path):
    path = write(tmp_path / "a.arf", "version https://git-lfs.github.com/spec/v1\nsize 12\n")
    assert "Git LFS pointer" in cli("inspect", path).err


def test_a_table_with_even_rows_is_not_taken_for_transfer_frames(cli, tmp_path):
    rows = "0.525 1.0 56.2 0.35 1.38\n1.49 1.0 54.8 0.41 1.36\n4.51 1.0 55.1 1.07 1.41\n"
    run = cli("inspect", write(tmp_path / "psf.dat", f"# E,norm,G,eta,alpha\n{rows}"))
    assert ("optics.psf_unit" in run.err, "frame" in run.err) == (True, False)
