import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import Table
from hypothesis import given
from hypothesis import strategies as st

from groundtools import InputError, InputWarning, localize_files
from groundtools.compute import intervals
from groundtools.io.events.observation import read_observations
from groundtools.io.lenient.angles import angle_deg
from groundtools.optics.attitude import Attitude, stable_times

from observations import EPOCH, GEOMETRY, POINTING, events, gti, primary, read
from support import BASELINE, table_hdu, write, write_fits

pytestmark = pytest.mark.filterwarnings("ignore:.*s are kept")

SECONDS = np.arange(101.0)
FIRST, SECOND = (359.9, -30.0, 350.0), (360.1, -30.2, 370.0)


def path_through(time, *stops):
    """[n, 3] along straight lines between the stops, each (time, angles)."""
    times, angles = zip(*stops, strict=True)
    return np.transpose([np.interp(time, times, one) for one in np.transpose(angles)])


ANGLES = path_through(SECONDS, (40, FIRST), (60, SECOND))
ANGLES[:, ::2] %= 360


def svom(time=SECONDS, angles=ANGLES, unit="deg", **keywords):
    columns = [
        fits.Column("TIME", "D", "s", array=time),
        fits.Column("POINTING", "3D", unit, array=angles),
    ]
    hdu = fits.BinTableHDU.from_columns(columns, name="SVO-ATT-CNV")
    hdu.header.update(keywords)
    return hdu


def as_text(header, times=SECONDS, separator=","):
    rows = [separator.join(map(str, (t, *row))) for t, row in zip(times, ANGLES, strict=True)]
    return "\n".join([header, *rows])


PLAIN = dict(zip(("time", "ra", "dec", "roll"), (SECONDS, *ANGLES.T), strict=True))
DATES = np.datetime64("2017-01-01T23:58:50.816") + SECONDS.astype("m8[s]")  # TT − UTC = 69.184 s
FILES = {
    "SVOM": [[svom()]],
    "radians": [[svom(angles=np.radians(ANGLES), unit="rad")]],
    "plain": [[table_hdu("ATT", PLAIN)]],
    "own epoch, in the primary": [[primary(MJDREF=57754.5), svom(SECONDS + 43200)]],
    "two overlapping files": [[svom(SECONDS[30:], ANGLES[30:])], [svom(SECONDS[:70], ANGLES[:70])]],
    "rows reversed": [[svom(SECONDS[::-1], ANGLES[::-1])]],
    "CSV": [as_text("TIME,RA,DEC,ROLL")],
    "words": [as_text("# time[ms] ra[deg] dec[deg] pa[deg]", SECONDS * 1000, " ")],
    "text with an epoch": [as_text("# MJDREF = 57754.5\ntime,ra,dec,roll", SECONDS + 43200)],
    "dates": [as_text("utc;ra;dec;roll", DATES, ";")],
}


def cut(tmp_path, *contents, data=None):
    paths = [
        write(tmp_path / f"a{k}", one)
        if isinstance(one, str)
        else write_fits(tmp_path / f"a{k}", *one)
        for k, one in enumerate(contents)
    ]
    hdus = data or [events(**EPOCH | {"MJDREFI": 57755}), gti((0, 100))]
    return read_observations([write_fits(tmp_path / "e.fits", *hdus)], GEOMETRY, attitude=paths)


def assert_two_pointings(found):
    np.testing.assert_allclose(
        [one.good_times for one in found], [[(0, 40)], [(60, 100)]], atol=1e-5
    )
    angles = [list(vars(one.pointing).values()) for one in found]
    np.testing.assert_allclose(angles, ANGLES[[0, -1]], atol=1e-6)


@pytest.mark.parametrize("name", FILES)
def test_every_form_of_attitude_cuts_a_list_alike(tmp_path, name):
    with pytest.warns(InputWarning, match="80 of 100 s are kept, in 2 stable pointings"):
        found = cut(tmp_path, *FILES[name])
    assert_two_pointings(found)
    assert found[1].recording.i.tolist() == list(range(120, 200, 2))
    assert found[1].recording.time_s[0] == pytest.approx(0.5)


def test_an_ecsv_attitude_in_fk4_is_brought_to_icrs(tmp_path):
    Table(PLAIN, meta={"RADESYS": "FK4"}).write(tmp_path / "a.ecsv")
    pointing = cut(tmp_path, (tmp_path / "a.ecsv").read_text())[0].pointing
    true = SkyCoord(*FIRST[:2], unit="deg", frame="fk4").icrs
    assert (pointing.ra_deg, pointing.dec_deg) == pytest.approx((true.ra.deg, true.dec.deg))


def test_frames_are_cut_too(tmp_path):
    columns = {"FRAME": [5, 500, 700], "RAWX": [0, 1, 2], "RAWY": [0, 1, 2]}
    frames = table_hdu("PIXELS", columns | {"AMPLITUDE": (np.ones(3), "keV")}, NFRAMES=1000)
    found = cut(tmp_path, [svom()], data=[frames])
    assert_two_pointings(found)
    assert [one.recording.frame.tolist() for one in found] == [[5], [100]]


def test_a_map_takes_its_pointing_but_cannot_be_cut(tmp_path):
    (found,) = cut(tmp_path, [svom()], data=[primary(np.ones((128, 128)), TSTART=70, TSTOP=90)])
    assert found.pointing.dec_deg == pytest.approx(SECOND[1])
    with pytest.raises(InputError, match="no stable pointing"):
        cut(tmp_path, [svom()], data=[primary(np.ones((128, 128)), TSTART=0, TSTOP=90)])


def test_null_rows_are_a_gap_in_one_pointing(tmp_path):
    angles = np.tile(FIRST, (101, 1))
    angles[30:40], angles[40:50] = np.nan, -999
    with pytest.warns(InputWarning, match="20 rows with null or impossible values"):
        (found,) = cut(tmp_path, [svom(angles=angles)])
    assert (found.good_times.tolist(), len(found.recording.i)) == ([[0, 30], [50, 100]], 80)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ([[svom(SECONDS + 5000)]], "e.fits: runs from 0.0 to 100.0 s.*from 5000.0 to 5100.0"),
        ([[svom(angles=path_through(SECONDS, (0, FIRST), (100, SECOND)))]], "no stable pointing"),
        ([[svom()], [svom(angles=ANGLES[::-1])]], "a0 and .*a1: two attitudes at"),
        ([[svom(TIMEREF="SOLARSYSTEM")]], "a0: .*TIMEREF"),
        ([[table_hdu("ATT", {"TIME": SECONDS, "Q1": SECONDS})]], "a0: looked for an attitude"),
        (["time,ra,dec\n1,2,3"], "a0: no column holds the roll"),
    ],
)
def test_an_attitude_that_cannot_be_used_is_refused(tmp_path, contents, cause):
    with pytest.raises(InputError, match=cause):
        cut(tmp_path, *contents)


def test_a_file_outside_the_attitude_keeps_its_own_pointing_only_among_others(tmp_path):
    attitude = [write_fits(tmp_path / "a.fits", svom())]
    inside = write_fits(tmp_path / "in.fits", events())
    outside = write_fits(tmp_path / "out.fits", events(TIMEZERO=1e5, **POINTING))
    with pytest.warns(InputWarning, match="out.fits: .*the pointing in its header is used"):
        found = read_observations([outside, inside], GEOMETRY, attitude=attitude)
    assert [one.number for one in found] == [None, 1, 2]
    with pytest.raises(InputError, match="no sample"):
        read(outside, attitude=attitude)


TIME = np.arange(661.0)


@pytest.mark.parametrize(
    ("step", "jitter_arcsec", "slack_s"),
    [
        ((0, 0.2, 0), 2, 2),
        ((0, 0.2, 0), 20, 10),
        ((0, 2 / 60, 0), 2, 8),  # a dither, in a slew of only 2″ a second
        ((0, 0, 30), 2, 2),
        ((40, 20, 100), 0, 0),
    ],
)
def test_slews_of_any_size_are_left_out(rng, step, jitter_arcsec, slack_s):
    angles = path_through(TIME, (300, FIRST), (360, np.add(FIRST, step)))
    angles += rng.normal(0, jitter_arcsec / 3600, angles.shape)
    ends = [one[[0, -1], [0, 1]] for one in stable_times(Attitude(TIME, angles))]
    np.testing.assert_allclose(ends, [(0, 300), (360, 661)], atol=slack_s)


@pytest.mark.parametrize("period_s", [7, 20, 100])
def test_a_wobble_does_not_break_up_a_pointing(period_s):
    angles = path_through(TIME, (300, FIRST), (360, SECOND))
    angles[:, :2] += 25 / 3600 * np.sin(2 * np.pi * np.outer(TIME, [1, 0.77]) / period_s)
    kept_s = [intervals.length(one) for one in stable_times(Attitude(TIME, angles))]
    assert kept_s == pytest.approx([300, 300], abs=10)


def test_at_a_pole_ra_and_roll_may_spin_while_the_pointing_holds(rng):
    ra = rng.uniform(0, 360, len(TIME))
    attitude = Attitude(TIME, np.transpose([ra, np.full_like(ra, 89.9995), ra + 25]))
    (times,) = stable_times(attitude)
    assert times.tolist() == [[0, 661]]
    # Seen from the meridian RA = 0, north lies towards RA = 180°, and east towards RA = 90°.
    assert attitude.mean_pointing(times).tangent(155, 89.9) == pytest.approx(
        1j * np.radians(0.1), abs=2e-6
    )


def test_a_slow_drift_is_followed_and_a_glitch_is_skipped():
    time = np.arange(3000.0)
    pieces = stable_times(Attitude(time, path_through(time, (0, (9, 0, 0)), (3000, (9, 0.05, 0)))))
    assert len(pieces) in (3, 4)
    assert sum(map(intervals.length, pieces)) > 2980
    angles = np.tile(FIRST, (len(TIME), 1))
    angles[100] += 1
    (times,) = stable_times(Attitude(TIME, angles))
    assert times.tolist() == [[0, 99], [101, 661]]


def test_two_pointings_from_orbit_find_one_source(data):
    folder = data / "awkward"
    attitude = folder / "two_pointings_attitude.fits.gz"
    found = localize_files(BASELINE, [folder / "two_pointings.evt.gz"], attitude=attitude)
    assert [one.start_s - found[0].start_s for one in found] == pytest.approx([0, 360], abs=2)
    for one in found:
        place = SkyCoord(*one.ra_dec_deg(one.sources[0]), unit="deg")
        assert (
            place.separation(SkyCoord(150.25, -32.5, unit="deg")).arcmin < one.sources[0].r90_arcmin
        )


ROWS = st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), max_size=6)


@given(ROWS, ROWS)
def test_intervals_behave_as_sets(first, second):
    seconds = [
        {t for start, n in rows for t in range(start, start + n)} for rows in (first, second)
    ]
    sets = [intervals.union(np.cumsum(np.reshape(rows, (-1, 2)), 1)) for rows in (first, second)]
    assert intervals.length(sets[0]) == len(seconds[0])
    inside = intervals.is_within(intervals.intersection(*sets), np.arange(40) + 0.5)
    assert set(np.flatnonzero(inside)) == seconds[0] & seconds[1]


@given(
    st.sampled_from(["{}:{}:{}", "{} {} {}", "{}d{}m{}s", "{}° {}′ {}″", "{}º{}'{}''"]),
    st.sampled_from("+-−"),
    st.tuples(st.integers(0, 89), st.integers(0, 59), st.integers(0, 599)),
)
def test_a_sexagesimal_angle_in_any_spelling(form, sign, parts):
    degrees, minutes, tenths = parts
    size = degrees + minutes / 60 + tenths / 36000
    found = angle_deg(sign + form.format(degrees, minutes, tenths / 10), "", is_ra=False)
    assert found == pytest.approx(size if sign == "+" else -size)
