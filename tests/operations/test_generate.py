import hashlib
import json
import re
from dataclasses import replace

import numpy as np
import pytest
import yaml
from astropy.io import fits
from astropy.wcs import WCS

import groundtools
import onboard_model
from groundtools.compute.record import FitRecord
from groundtools.release.publish import derivation
from groundtools.report import release_plots
from groundtools.tables.encode import with_values

from support import BASELINE, psf_model, write, write_model

pytestmark = pytest.mark.xdist_group("generate")

NAME = '<script>alert("é")</script> $x^$ {{ 1 }}: #1'


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A release from inputs with awkward names, moved away from them."""
    folder = tmp_path_factory.mktemp("dossier été")
    write_model(folder / "mon modèle.yaml", psf_model(lopsided=0.3))
    write(folder / "<b>aire.csv", "energy (keV),area (cm2)\n0.2,1\n1,30\n10,3")
    settings = {"release": {"name": NAME}, "optics": {"n_d": 64, "psf": "mon modèle.yaml"}}
    config = write(folder / "c.yaml", yaml.safe_dump(settings))
    groundtools.generate_release(folder / "sortie 1", config, arf=folder / "<b>aire.csv")
    moved = (folder / "sortie 1").rename(tmp_path_factory.mktemp("elsewhere") / "moved")
    for path in folder.iterdir():
        path.unlink()
    return moved


def test_the_manifest_hashes_every_file(made):
    files = {p.relative_to(made).as_posix(): p for p in made.rglob("*") if p.is_file()}
    listed = yaml.safe_load(files.pop("manifest.yaml").read_bytes())["files"]
    assert listed == {
        name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()
    }
    assert {
        "closure.json",
        "report.html",
        "telecommands.txt",
        "inputs/mon modèle.yaml",
    } <= listed.keys()


def test_its_own_config_makes_the_same_tables(made, cli):
    run = cli("generate", made / "config.yaml", "-o", "again", "--no-report")
    assert (run.status, run.err) == (0, "")
    assert "Closure passed" in run.out
    assert onboard_model.load_tables("again") == onboard_model.load_tables(made)


def test_verify_prints_what_the_release_recorded(made, cli):
    run = cli("verify", made, "--json")
    assert run.status == 0
    assert json.loads(run.out) == json.loads((made / "closure.json").read_text())
    assert all(
        check.keys() >= {"name", "value", "limit", "passed", "reason"}
        for check in json.loads(run.out)["checks"]
    )


def test_axis_1_of_the_psf_is_y(made):
    image, header = fits.getdata(made / "psf.fits", header=True)
    assert image.sum() == pytest.approx(1)
    assert image[:, 64:].sum() > 0.55  # the model slopes up along y
    np.testing.assert_allclose(WCS(header).wcs_pix2world([[63.5, 64.5]], 0), [[0, 0.3]])


def test_text_stays_text(made):
    report = (made / "report.html").read_text()
    assert "<script>" not in report
    assert "&lt;script&gt;alert(&#34;é&#34;)&lt;/script&gt; $x^$ {{ 1 }}: #1" in report
    assert yaml.safe_load((made / "manifest.yaml").read_bytes())["name"] == NAME
    assert fits.getval(made / "psf.fits", "RELEASE").encode().decode("unicode_escape") == NAME


def test_the_report_opens_on_the_verdict_and_needs_no_network(made):
    report = (made / "report.html").read_text()
    places = [
        report.index(text)
        for text in ("Closure passed", ">PSF</h2>", ">Fits</h2>", ">Closure</h2>")
    ]
    assert places == sorted(places)
    assert "://" not in report


def test_the_banner_is_not_green_above_a_poor_forecast_or_too_small_a_radius(made):
    banner = (made / "report.html").read_text().split('<div class="verdict ')[1].split("</div>")[0]
    assert banner.startswith("warn")
    assert re.search("checks hold, with . caution.*Caution: the forecast is under", banner, re.S)

    def cautions(fitted):
        ones = np.ones(2)
        fit = FitRecord.relative("error_radius", "x", "y", ones, ones, np.array([1, fitted]))
        return release_plots._fits([fit]).cautions

    assert cautions(0.6) == cautions(2.0) == []
    assert "0.45′ where 1.00′ is needed" in cautions(0.45)[0]


@pytest.mark.parametrize("existing", [False, True])
def test_a_failed_closure_leaves_only_its_report(cli, made, release, monkeypatch, existing):
    good = onboard_model.load_tables(made)
    spoiled = with_values(good, beta={"coefficients": 1.3 * good.beta.coefficients})
    monkeypatch.setattr(
        derivation, "with_confidence", lambda products, *_: replace(products, tables=spoiled)
    )
    output = release if existing else release.with_name("new")
    run = cli("generate", made / "config.yaml", "-o", output, "--force", "--no-report")
    report = release.with_name("release-failed" if existing else "new") / "report.html"
    assert (run.status, "S as expected" in run.err) == (1, True)
    assert list(report.parent.iterdir()) == [report]
    assert "Closure failed" in report.read_text()
    assert onboard_model.load_tables(release) == onboard_model.load_tables(BASELINE)


def test_bad_input_exits_2_and_writes_nothing(cli, tmp_path):
    run = cli("generate", write(tmp_path / "mxt.yaml", "search: {alpha: 1.4}"), "-o", "out")
    assert (run.status, run.out) == (2, "")
    assert "mxt.yaml: search.alpha is 1.4; it must lie between 0.001 and 0.9999" in run.err
    assert not (tmp_path / "out").exists()


def test_generate_says_which_software_it_took_for_granted(cli, tmp_path, quick_closure):
    small = ("--set", "optics.n_d=64", "--no-report")
    assert "need our additions" in cli("generate", *small, "-o", "unstated").out
    cli("init")
    stated = cli(
        "generate", "config.yaml", "--flight-software", "paper", *small, "-o", "stated"
    ).out
    assert "release paper, set" in stated
    assert "need our additions" not in stated


def test_init_writes_the_defaults_once(cli, tmp_path):
    assert cli("init").status == 0
    assert yaml.safe_load((tmp_path / "config.yaml").read_text())["search"]["alpha"] == 0.9
    assert (cli("init").status, cli("init", "--force").status) == (2, 0)
