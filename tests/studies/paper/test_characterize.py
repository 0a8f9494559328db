import pytest
from astropy.table import Table

import groundtools
from groundtools.simulate.statistics import Estimate
from groundtools.studies.study import Finding

from support import BASELINE


def test_every_study_has_its_table_and_the_report_opens_on_the_paper(tmp_path):
    findings = {
        f.name: f for f in groundtools.characterize_release(BASELINE, tmp_path / "all", trials=100)
    }
    tables = {path.stem: Table.read(path) for path in (tmp_path / "all").glob("*.ecsv")}
    assert tables.keys() == {
        "r90",
        "resolution",
        "edge",
        "field",
        "pairs",
        "counts",
        "snr",
        "examples",
        "alpha",
    }

    bright = tables["r90"][tables["r90"]["counts"] >= 500]
    assert bright["r90_arcmin"].unit == "arcmin"
    assert (bright["r90_arcmin"] / bright["bound_arcmin"]).mean() == pytest.approx(1.1, abs=0.1)
    assert abs(tables["edge"]["bias_arcmin"]).max() == pytest.approx(3.5, abs=0.2)
    assert tables["field"]["r90_arcmin"].max() < 2 < 3 < tables["field"]["uncorrected_arcmin"].max()
    assert findings["Excess of S at 200, B = 600 (%)"].agrees
    assert findings["Loss in r90 from N_D = 256 to 128 (%)"].agrees
    report = (tmp_path / "all" / "report.html").read_text()
    assert report.index("Photons for 2′ at B = 30") < report.index("<img")

    groundtools.characterize_release(BASELINE, tmp_path / "one", trials=100, studies=["snr"])
    assert (tmp_path / "one" / "snr.ecsv").read_bytes() == (
        tmp_path / "all" / "snr.ecsv"
    ).read_bytes()


def test_a_difference_is_said_plainly():
    assert (
        Finding("x", 120, Estimate(100, 3), 6, why="Because.").comment
        == "Differs: ours is lower. Because."
    )
    assert Finding("x", 120, Estimate(110, 3), 6).agrees
    assert Finding("x", 2, Estimate(1, 0.1), relation="under").agrees
    assert not Finding("x", 2, None, relation="under").agrees


@pytest.mark.parametrize(
    ("options", "cause"),
    [(["--study", "egde"], "the nearest is edge"), (["--trials", 10**9], "limit of 100,000")],
)
def test_bad_options_are_refused(cli, options, cause):
    run = cli("characterize", BASELINE, "-o", "out", *options)
    assert (run.status, cause in run.err) == (2, True)
