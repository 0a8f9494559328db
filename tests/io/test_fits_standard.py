"""Every kind of FITS file that we write, before HEASARC's own checker."""

import shutil
import subprocess
from datetime import UTC, datetime

import pytest
from astropy.io import fits

from groundtools.data.recording import span_utc
from groundtools.io.events.observation import read_observations

from support import BASELINE, psf_model, repack, write_model

# It needs CONTINUE cards, and escapes.
AWKWARD_NAME = "l'été & " * 24
START = datetime(2027, 3, 1, 14, 30, 5, tzinfo=UTC)


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, tables):
    identity = {"name": AWKWARD_NAME, "valid_from": START}
    return repack(BASELINE, tmp_path_factory.mktemp("fits") / "release", tables, release=identity)


def verify(*paths):
    if shutil.which("fitsverify") is None:
        pytest.skip("fitsverify is not installed")
    for path in paths:
        run = subprocess.run(["fitsverify", path], capture_output=True, text=True, check=False)
        assert "found 0 warning(s) and 0 error(s)" in run.stdout, run.stdout + run.stderr


def test_the_psf_has_the_calibration_keywords_and_checksums(awkward):
    with fits.open(awkward / "psf.fits") as (hdu,):
        assert (hdu.verify_checksum(), hdu.verify_datasum()) == (1, 1)
        values = [hdu.header[f"{key}0001"] for key in ("CCLS", "CDTP", "CCNM", "CVSD", "CVST")]
        assert values == ["CPF", "DATA", "2D_PSF", "2027-03-01", "14:30:05"]
        assert "point spread function" in hdu.header["CDES0001"]
        classes = [hdu.header[f"HDUCLAS{key}"] for key in "S1234"]
        assert classes == ["OGIP", "IMAGE", "PSF", "PREDICTED", "NET"]
        assert (hdu.header["ENERG_LO"], hdu.header["ENERG_HI"]) == (0.2, 10)


def test_the_psf_and_the_residual_map(awkward, tmp_path):
    write_model(tmp_path / "model.yaml", psf_model(lopsided=0.2))
    verify(awkward / "psf.fits", tmp_path / "model_residual.fits")


@pytest.mark.parametrize("kind", ["events", "frames", "full-frames"])
@pytest.mark.parametrize("source", ["0.4,0.6,100", "none"])
def test_simulations_and_their_dates(cli, awkward, tables, kind, source):
    run = cli(
        "simulate", awkward, "-o", "a.fits", "--kind", kind, "--source", source, "--exposure", 2,
        "--background", 20, "--pointing", 10, 20, 0, "--attitude", "attitude.fits.gz",
        "--start", "2027-03-01T14:30:05",
    )  # fmt: skip
    assert run.status == 0, run.err
    (observation,) = read_observations(["a.fits"], tables.geometry)
    assert span_utc(observation)[0] == START
    verify("a.fits", "attitude.fits.gz")


def test_tables_of_telemetry_and_of_sources(cli, awkward):
    for command in (
        ["simulate", awkward, "-o", "l'été.evt", "--exposure", 60, "--pointing", 10, 20, 0],
        ["localize", awkward, "l'été.evt", "--packets", "sent.bin"],
        ["telemetry", "sent.bin", "-o", "telemetry.fits"],
        ["refine", awkward, "l'été.evt", "-o", "refined"],
    ):
        assert cli(*command).status == 0
    verify("telemetry.fits", "refined/sources.fits")
