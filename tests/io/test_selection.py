"""Good times from several lists or from a file of their own, and a window."""

import json

import numpy as np
import pytest
from astropy.table import QTable
from astropy.time import Time, TimeDelta
from scipy.spatial.transform import Rotation

from groundtools import InputError, InputWarning
from groundtools.config.settings import Config
from groundtools.data.recording import span_utc
from groundtools.io.events.good_times import read_gti_file
from groundtools.operations.recalibration_files import read_exposures

from observations import EPOCH, GOOD_TIMES, assert_clean, events, gti, primary, written
from support import BASELINE, table_hdu, write, write_fits


@pytest.mark.parametrize(
    ("lists", "expected"),
    [
        ([[(0, 60)], [(31, 100)]], [(31, 60)]),
        ([[(0, 60)], [(55, 100)]], [(55, 60)]),
        ([[(0, 50)], [(50, 100)]], [(0, 100)]),
        ([[(0, 30)], [(60, 100)]], [(0, 30), (60, 100)]),
        ([[(0, 40)], [(60, 100)], [(20, 80)]], [(20, 40), (60, 80)]),
    ],
)
def test_lists_that_overlap_are_conditions_and_others_are_parts(tmp_path, lists, expected):
    extensions = [gti(*rows) for rows in lists]
    files = [write_fits(tmp_path / f"g{k}", one) for k, one in enumerate(extensions)]
    for hdus, given in (
        (extensions, []),
        ([gti((0, 100))], files),
        ([gti((0, 100))], [write_fits(tmp_path / "all", *extensions)]),
    ):
        with pytest.warns(InputWarning, match="differ; the times used"):
            found = written(tmp_path, events(), *hdus, gti=given)
        np.testing.assert_array_equal(found.good_times, expected)


def gti_files(folder):
    dates = Time(57754, format="mjd", scale="tt") + TimeDelta(GOOD_TIMES, format="sec")
    QTable({"start": dates[:, 0].utc, "stop": dates[:, 1].utc}).write(folder / "dates.ecsv")
    return [
        write_fits(folder / "plain.gti", gti()),
        write_fits(folder / "offset.gti", gti(*GOOD_TIMES - 5, name="STDGTI", TIMEZERO=5)),
        write_fits(folder / "epoch.gti", gti(*GOOD_TIMES + 86400, MJDREF=57753.0)),
        write(folder / "plain.csv", "TSTART (ks);TSTOP (ks)\n0,05;0,07\n0,01;0,03"),
        folder / "dates.ecsv",
    ]


@pytest.mark.parametrize("own", [[], [(0, 100)], [(10, 40), (45, 90)]])
def test_a_file_of_good_times_applies_beside_the_lists_own(tmp_path, own):
    for path in gti_files(tmp_path):
        hdus = events(**EPOCH), *([gti(*own)] if own else [])
        assert_clean(written(tmp_path, *hdus, gti=[path]), atol=1e-5)


def test_it_stands_in_for_a_lists_own_only_where_there_are_events(tmp_path):
    for ends, expected in (((0, 100), (0, 100)), ((-1e6, 1e6), (0.5, 99.5))):
        found = written(tmp_path, events(), gti=[write_fits(tmp_path / "g", gti(ends))])
        assert tuple(found.good_times[0]) == expected
        assert found.start_s + found.recording.time_s[0] == 0.5


def test_a_window_counts_from_the_first_good_time_and_moves_the_date(tmp_path):
    dated = events(**{"DATE-OBS": "2027-03-01T00:00:00"})
    found = written(tmp_path, dated, gti(), window_s=(15, 45))
    assert found.good_times.tolist() == [[25, 30], [50, 55]]
    assert (found.recording.i // 2).tolist() == [*range(25, 30), *range(50, 55)]
    assert span_utc(found)[0].isoformat() == "2027-03-01T00:00:15+00:00"


def test_frames_are_cut_too_and_a_map_only_if_nothing_is_lost(tmp_path):
    columns = {"FRAME": [5, 200, 700], "RAWX": [0, 1, 2], "RAWY": [0, 1, 2]}
    frames = table_hdu("PIXELS", columns | {"AMPLITUDE": (np.ones(3), "keV")}, NFRAMES=1000)
    good = [write_fits(tmp_path / "g", gti())]
    assert written(tmp_path, frames, gti=good, window_s=(5, 20)).recording.frame.tolist() == [50]
    image = primary(np.ones((128, 128)), TSTART=12, TSTOP=28)
    assert written(tmp_path, image, gti=good).live_time_s == 16
    with pytest.raises(InputError, match="a photon map cannot be cut to the window from 0 to 5 s"):
        written(tmp_path, image, window_s=(0, 5))


@pytest.mark.parametrize(
    ("window", "cause"),
    [
        ((20.6, 39), "nothing is left in the window"),
        ((5, 5), "stop after"),
        ((-1, 5), "start at 0"),
        ((0, np.nan), "the window is 0 to nan"),
    ],
)
def test_a_window_that_holds_nothing_is_refused(tmp_path, window, cause):
    with pytest.raises(InputError, match=cause):
        written(tmp_path, events(), gti(), window_s=window)


def test_two_epochs_are_named_when_no_event_is_left(tmp_path):
    other, both = gti(MJDREF=51910.0), "MJDREF = 57754 .*MJDREF = 51910"
    with pytest.raises(InputError, match=both):
        written(tmp_path, events(**EPOCH), other)
    with pytest.raises(InputError, match=both):
        written(tmp_path, events(**EPOCH), gti=[write_fits(tmp_path / "g", other)])


@pytest.mark.parametrize(
    "keywords", [{"MJDREF": 61465.5}, {"DATE-OBS": "2027-03-01T12:00:10"}], ids=str
)
def test_a_timesys_of_mjd_keeps_the_date(tmp_path, keywords):
    found = written(tmp_path, events(TIMESYS="MJD", **keywords), gti())
    assert span_utc(found)[0].isoformat() == "2027-03-01T12:00:10+00:00"


def test_localize_takes_both_and_never_writes_over_the_good_times(cli, tmp_path):
    cli("simulate", BASELINE, "-o", "e.fits", "--source", "0.4,0.6,6000", "--background", 0)
    write_fits(tmp_path / "g.png", gti((100, 400)))
    run = cli("localize", BASELINE, "e.fits", "--gti", "g.png", "--window", 200, 900, "--json")
    assert json.loads(run.out)[0]["sources"][0]["counts"] == pytest.approx(1000, rel=0.12)
    run = cli("localize", BASELINE, "e.fits", "--gti", "g.png", "--picture", "g.png", "--force")
    assert (run.status, "is an input too" in run.err) == (2, True)


def test_a_recalibration_takes_good_times_an_alignment_and_proper_motions(tmp_path):
    """The attitude points at RA 11°, and MXT 1° west of it. The star has moved 1′ north by 2017."""
    attitude = "time,ra,dec,roll\n" + "".join(f"{k},11,0,0\n" for k in range(101))
    stars = "a,d,pmra (mas/yr),pmdec (mas/yr),epoch\n10,0,0,6000,2007.0"
    turn = Rotation.from_euler("z", 1, degrees=True).as_matrix()
    (exposure,) = read_exposures(
        [write_fits(tmp_path / "e.fits", events(**EPOCH))],
        write(tmp_path / "stars.csv", stars),
        {"RA": "a", "Dec": "d"},
        Config().changed(attitude={"alignment": turn.tolist()}),
        attitude=[write(tmp_path / "attitude.csv", attitude)],
        gti=[write_fits(tmp_path / "g", gti())],
    )
    assert (len(exposure.i), exposure.live_time_s) == (40, 40)
    assert exposure.target == pytest.approx(1j * np.radians(1 / 60), abs=1e-7)


def test_good_times_share_their_headings_and_leave_out_flagged_rows(tmp_path):
    (found,) = read_gti_file(write(tmp_path / "a", "start (ks),stop\n1,2"))
    assert found.times_s.tolist() == [[1000, 2000]]
    columns = {"START": [0.0, 10], "STOP": [10.0, 20], "QUALITY": [0, 1]}
    with pytest.warns(InputWarning, match="1 rows that column QUALITY flags"):
        (found,) = read_gti_file(write_fits(tmp_path / "b", table_hdu("GTI", columns)))
    assert found.times_s.tolist() == [[0, 10]]
    with pytest.raises(InputError, match="holds bad times"):
        read_gti_file(write_fits(tmp_path / "c", table_hdu("BTI", columns)))


@pytest.mark.parametrize("column", ["in_saa True False", "type good SAA", "good no no"])
def test_rows_that_may_be_bad_times_are_refused(tmp_path, column):
    name, first, second = column.split()
    with pytest.raises(InputError, match=f"column '{name}'"):
        read_gti_file(write(tmp_path / "g", f"start,stop,{name}\n0,1,{first}\n1,2,{second}"))
