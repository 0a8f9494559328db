"""Attitudes as missions give them: quaternions, alignments, time scales, fills and flags."""

from dataclasses import astuple
from datetime import date

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import QTable, Table
from astropy.time import Time, TimeDelta
from scipy.spatial.transform import Rotation

from groundtools import InputError, InputWarning, SimulatedSource, localize_files
from groundtools import simulate_observation as simulate
from groundtools.config.attitude import AttitudeSettings
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.config_file import read_config

from observations import events, gti, written
from support import BASELINE, repack, write

pytestmark = [
    pytest.mark.filterwarnings("error::groundtools.InputWarning"),
    pytest.mark.filterwarnings("ignore:.*s are kept"),
]

SECONDS = np.arange(101.0)
POINTING = (83.6, 22.0, 30.0)
# The events start at 2021-06-20T00:00:00 UTC, when TT − UTC = 69.184 s and GPS − UTC = 18 s.
CLOCK = {"MJDREF": 59385.0, "TIMESYS": "UTC"}
UTC = Time("2021-06-20") + TimeDelta(SECONDS, format="sec")


def rotation(ra, dec, roll):
    """From the spacecraft's frame to ICRS. A positive roll turns +z from north to east."""
    return Rotation.from_euler("ZYX", [ra, -dec, -roll], degrees=True)


def angles(time=SECONDS, pointing=POINTING, **more):
    values = np.broadcast_to(pointing, (len(time), 3)).T
    return QTable({"time": time, **dict(zip(("ra", "dec", "roll"), values, strict=True)), **more})


def cut(tmp_path, attitude, kind="ascii.ecsv", header=CLOCK, **options):
    path = tmp_path / "attitude"
    if isinstance(attitude, str):
        write(path, attitude)
    else:
        attitude.write(path, format=kind, overwrite=True)
    return written(tmp_path, events(**header), gti((-50, 150)), attitude=[path], **options)


def assert_as_planned(found):
    np.testing.assert_allclose(found.good_times, [[0, 101]], atol=2e-3)
    assert astuple(found.pointing) == pytest.approx(POINTING, abs=1e-5)


def text(heading, times, above=""):
    return "\n".join([f"{above}{heading},ra,dec,roll", *(f"{one},83.6,22,30" for one in times)])


def shifted(seconds):
    return (UTC + TimeDelta(seconds, format="sec")).isot


TIMES = {
    "TT in the heading": text("time (TT)", shifted(69.184)),
    "UT": text("time (UT)", UTC.isot),
    "days of the year": text("time", UTC.yday),
    "a zone in a comment": text("time", shifted(8 * 3600), "# Time zone: +08:00\n"),
    "MJD in a comment": text("time (d)", UTC.mjd, "# Times are MJD\n"),
    "days since": text("time", 19 + SECONDS / 86400, "# days since 2021-06-01\n"),
    "seconds from": text("time", 60 + SECONDS, "# seconds from 2021-06-19T23:59:00\n"),
    "an origin with a zone": text("time (s since 2021-06-20T08:00:00+08:00)", SECONDS),
    "TAI as the heading": text("TAI", shifted(37)),
    "GPS in a comment": text("time", shifted(18), "# Dates are in GPS time\n"),
    "TT in words": text("date", shifted(69.184), "# Times: Terrestrial Time, not UTC\n"),
    "a time of writing": text(
        "time", shifted(69.184), "# time scale TT\n# time: 2026-01-01 10:00 UTC\n"
    ),
    "TT and its offset": text("time", shifted(69.184), "# Attitude in TT (UTC + 69.184 s)\n"),
    "a count of frames": text("time,frame", [f"{k},{k + 1900}" for k in range(101)]),
    "TT as a unit": text("time", shifted(69.184)).replace("\n", "\nTT,deg,deg,deg\n", 1),
    "a column of scales": text("time,timesys", [f"{one},TT" for one in shifted(69.184)]),
    "east of Greenwich": text("time", [f"{one}+08:00" for one in shifted(8 * 3600)]),
    "west of Greenwich": text("time", [f"{one}-0330" for one in shifted(-3.5 * 3600)]),
    "a zone in the heading": text("time (UTC+8)", shifted(8 * 3600)),
    "a day and an hour": text("date,time", [one.replace("T", ",") for one in UTC.isot]),
    "MJD": text("MJD", UTC.mjd),
    "JD in TT": text("time (JD TT)", UTC.tt.jd),
    "TIMESYS = MJD": text("time", UTC.mjd, "# TIMESYS = 'MJD'\n"),
    "Unix": text("unix time", UTC.unix),
    "GPS seconds": text("GPS time (s)", UTC.gps),
    "since": text("time (s since 2021-06-19)", SECONDS + 86400),
    "seconds beside dates": text("t,utc", [f"{k + 7},{one}" for k, one in enumerate(UTC.isot)]),
    "seconds, whatever the words": text("time", SECONDS, "# The clock runs on TT\n"),
}


@pytest.mark.parametrize("name", TIMES)
def test_times_as_people_name_them(tmp_path, name):
    assert_as_planned(cut(tmp_path, TIMES[name]))


@pytest.mark.filterwarnings("ignore:::astropy")
@pytest.mark.parametrize("kind", ["ascii.ecsv", "fits"])
@pytest.mark.parametrize("scale", ["utc", "tt", "tai"])
def test_a_time_column_keeps_its_scale(tmp_path, kind, scale):
    assert_as_planned(cut(tmp_path, angles(getattr(UTC, scale)), kind))


def test_a_votable_keeps_its_timesys(tmp_path):
    Table(angles(UTC.tt.mjd * u.d)).write(tmp_path / "a.vot", format="votable")
    clock = '<TIMESYS ID="c" timeorigin="MJD-origin" timescale="TT" refposition="TOPOCENTER"/>'
    content = (tmp_path / "a.vot").read_text().replace("<TABLE>", f"{clock}<TABLE>")
    assert_as_planned(cut(tmp_path, content))


def test_a_roll_beside_a_skycoord_counts_from_the_north_of_its_frame(tmp_path):
    axis = SkyCoord(*POINTING[:2], unit="deg")
    roll = axis.fk4.position_angle(axis.directional_offset_by(30 * u.deg, 1 * u.deg).fk4)
    place = SkyCoord([axis.fk4.ra] * 101, [axis.fk4.dec] * 101, frame="fk4")
    assert_as_planned(cut(tmp_path, QTable({"time": SECONDS, "axis": place, "roll": [roll] * 101})))


def quaternions(names, order, turn=rotation(*POINTING)):  # noqa: B008
    parts = np.outer((-1) ** (SECONDS // 3), turn.as_quat())[:, order]
    columns = {names: parts} if " " not in names else dict(zip(names.split(), parts.T, strict=True))
    return Table({"TIME": SECONDS} | columns)


LAST, FIRST = [0, 1, 2, 3], [3, 0, 1, 2]


@pytest.mark.parametrize(
    ("names", "order", "scalar", "kind"),
    [
        ("QPARAM", LAST, "last", "fits"),
        ("QPARAM", FIRST, "first", "ascii.ecsv"),
        ("Q1 Q2 Q3 Q4", LAST, "last", "csv"),
        ("q_1 q_2 q_3 q_4", FIRST, "first", "votable"),
        ("q0 q1 q2 q3", FIRST, "first", "fits"),
        ("qw qx qy qz", FIRST, "last", "csv"),
        ("qx qy qz qw", LAST, "first", "ipac"),
    ],
)
def test_quaternions_of_either_sign_and_order(tmp_path, names, order, scalar, kind):
    settings = AttitudeSettings(scalar=scalar)
    assert_as_planned(cut(tmp_path, quaternions(names, order), kind, attitude_settings=settings))


def test_q0_is_the_scalar_part_with_a_warning_if_the_config_differs(tmp_path):
    with pytest.warns(InputWarning, match="q0 is taken as the scalar part"):
        assert_as_planned(cut(tmp_path, quaternions("q0 q1 q2 q3", FIRST)))


def test_an_alignment_leads_from_the_files_frame_to_mxts(tmp_path):
    mounting = Rotation.from_rotvec([0.3, -1.1, 0.4])  # from MXT's frame to the spacecraft's
    settings = AttitudeSettings(alignment=mounting.as_matrix().T.round(9).tolist())
    spacecraft = rotation(*POINTING) * mounting.inv()
    ra, dec, roll = spacecraft.as_euler("ZYX", degrees=True) * (1, -1, -1)
    for table in (quaternions("QPARAM", LAST, spacecraft), angles(pointing=(ra, dec, roll))):
        assert_as_planned(cut(tmp_path, table, attitude_settings=settings))


def test_each_release_of_a_folder_has_its_own_alignment(tmp_path, tables):
    mounting = Rotation.from_rotvec([0, 0, 20], degrees=True).as_matrix().tolist()
    repack(BASELINE, tmp_path / "all/old", tables, attitude={"alignment": mounting})
    repack(BASELINE, tmp_path / "all/new", tables, release={"valid_from": date(2030, 1, 1)})
    files = {"output": tmp_path / "e.fits", "attitude": tmp_path / "a.fits"}
    source = SimulatedSource(0.5, 0.5, 300)
    simulate(
        tmp_path / "all/old", sources=[source], pointing=(40, 0, 0), start="2027-01-01", **files
    )
    # These rows put MXT's x 20° from the spacecraft's x towards -y, which is west.
    assert fits.getdata(files["attitude"])["POINTING"][0, 0] == pytest.approx(60)
    (found,) = localize_files(tmp_path / "all", [files["output"]], attitude=files["attitude"])
    assert found.pointing.ra_deg == pytest.approx(40)


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("[[1,0,0],[0,1,0],[0,0,-1]]", "mirror"),
        ("[[1,0,0],[0,1,0.1],[0,0,1]]", "right angles"),
        ("[[1,0,0],[0,1,0]]", "alignment"),
    ],
)
def test_an_alignment_must_be_a_rotation(tmp_path, rows, cause):
    with pytest.raises(InputError, match=f"c.yaml: .*{cause}"):
        read_config(write(tmp_path / "c.yaml", f"attitude: {{alignment: {rows}}}"))


@pytest.mark.parametrize(
    ("rows", "fill", "kept"),
    [
        (slice(30, 50), (0, 0, 0), [[0, 30], [50, 101]]),
        (slice(0, 80), (0, 0, 0), [[80, 101]]),
        (slice(80, 101), (0, 0, 30), [[0, 80]]),
        (slice(80, 101), (-1, -1, -1), [[0, 80]]),
        (slice(30, 50), (200, 45, 10), [[0, 30], [50, 101]]),
    ],
)
def test_rows_that_no_spacecraft_could_fly_are_a_gap(tmp_path, rows, fill, kept):
    values = np.tile(POINTING, (101, 1))
    values[rows] = fill
    with pytest.warns(InputWarning, match=f"{rows.stop - rows.start} rows are a gap"):
        assert cut(tmp_path, angles(pointing=values)).good_times.tolist() == kept


@pytest.mark.parametrize("fill", [(0, 0, 0, 0), (0, 0, 0, 1), (1, 0, 0, 0), (0.3, 0, 0.2, 0.1)])
def test_so_are_quaternions_that_fill_a_gap(tmp_path, fill):
    table = quaternions("QPARAM", LAST)
    table["QPARAM"][70:] = fill
    with pytest.warns(InputWarning, match="31 rows"):
        assert cut(tmp_path, table).good_times.tolist() == [[0, 70]]


def test_a_spacecraft_may_slew_to_zeros(tmp_path):
    values = np.outer(np.interp(SECONDS, [5, 65], [1, 0]), POINTING)
    found = cut(tmp_path, angles(pointing=values))
    assert (found.start_s, found.pointing.dec_deg) == (65, 0)


@pytest.mark.parametrize(
    "column", [{"quality": (0, 4)}, {"valid": (True, False)}, {"status": ("OK", "BAD")}]
)
def test_flags_count_in_any_format(tmp_path, column):
    flags = {name: np.where(SECONDS < 60, *values) for name, values in column.items()}
    with pytest.warns(InputWarning, match="41 rows that column"):
        assert cut(tmp_path, angles(**flags), "csv").good_times.tolist() == [[0, 60]]


TWO_AXES = np.add(POINTING, np.outer(SECONDS % 2, (0, 0.2, 0)))
HEADER = CLOCK | {"RA_PNT": 83.6, "DEC_PNT": 22.0}
REFUSED = {
    "83.6000° and 22.0000°, but .* RA 84.6000°, Dec 22.0000°": angles(pointing=(84.6, 22, 30)),
    "attitude.scalar": quaternions("QPARAM", FIRST),
    "both TT and UTC": text("time (TT)", UTC.isot, "# TIMESYS = UTC\n"),
    "'CET' is not a time scale": text("time (CET)", UTC.isot),
    "'Beijing time', so it needs a zone": text("time", UTC.isot, "# In Beijing time\n"),
    "line 3: .* no such date": text("time", ["2021-06-20", "2021-06-31"]),
    "look like days": text("time", UTC.mjd),
    "'epoch': it names a sky frame": angles(epoch=["B1950"] * 101),
    "'quality': most rows have 1": angles(quality=(SECONDS > 9).astype(int)),
    "keep step": text("t,utc", [f"{2 * k},{one}" for k, one in enumerate(UTC.isot)]),
    "'axis': it splits the rows": angles(pointing=TWO_AXES, axis=np.resize(["MXT", "ECL"], 101)),
    "MJDREF = 59385 .*MJDREF = 51910": text("time", SECONDS, "# MJDREF = 51910\n"),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_two_statements_that_disagree_are_both_named(tmp_path, cause):
    with pytest.raises(InputError, match=cause):
        cut(tmp_path, REFUSED[cause], header=HEADER)


@pytest.mark.parametrize(
    ("header", "warning"),
    [
        ({"DEC_PNT": 22.1}, "6.0′ away"),
        ({"RA_PNT": 0.0, "DEC_PNT": 0.0}, "the attitude is used"),
        ({"PA_PNT": 120.0}, "PA_PNT is 120.00°, but the roll .* is 30.00°"),
    ],
)
def test_a_header_that_may_be_only_a_plan_gives_a_warning(tmp_path, header, warning):
    with pytest.warns(InputWarning, match=warning):
        assert_as_planned(cut(tmp_path, angles(), header=HEADER | {"PA_PNT": 30.0} | header))


def test_angles_that_could_be_radians_are_compared_with_their_own_header(tmp_path):
    table = angles(pointing=np.radians(POINTING))
    with pytest.warns(InputWarning, match="could be radians"):
        cut(tmp_path, table, "fits")
    table.meta.update(HEADER)
    with pytest.raises(InputError, match=r"RA 1.4591°.* 83.6000°.*radians"):
        cut(tmp_path, table, "fits")


def test_a_role_that_two_tables_share_goes_to_the_one_with_that_column(tmp_path):
    table = text("clock", SECONDS).replace("roll", "psi")
    assert_as_planned(cut(tmp_path, table, columns={"TIME": "clock", "roll": "psi"}))
    with pytest.raises(InputError, match=r"e.fits: looked for the column clocks"):
        cut(tmp_path, table, columns={"TIME": "clocks", "roll": "psi"})


@pytest.mark.filterwarnings("ignore:.*DATASUM")
def test_every_row_of_swifts_real_slews_can_be_flown(data):
    (rows,) = read_attitude(data / "real/attitude/swift.fits.gz")
    assert len(rows.time_s) == 9071


def test_numpys_dates_and_a_description_give_the_time(tmp_path):
    assert_as_planned(cut(tmp_path, angles(UTC.datetime64)))
    described = Table(angles(UTC.tt.mjd * u.d))
    described["time"].description = "MJD (TT)"
    assert_as_planned(cut(tmp_path, described))


def test_pandas_numbers_the_parts_of_qparam_from_0(tmp_path):
    parts = {f"QPARAM_{k}": [q] * 101 for k, q in enumerate(rotation(*POINTING).as_quat())}
    assert_as_planned(cut(tmp_path, Table({"TIME": SECONDS, **parts}), "ascii.csv"))


@pytest.mark.parametrize(
    ("attitude", "cause"),
    [
        ("time (TT),ra,dec,roll\n2021-06-20T00:00Z,80,2,3", "that is UTC, but .* TT"),
        ("# timezone: Asia/Shanghai\ntime,ra,dec,roll\n2021-06-20T08:00,80,2,3", "needs a zone"),
        ("time,ra,dec,roll,system\n2021-06-20T00:00,80,2,3,TT", "'system': it names a time scale"),
        ("time,ra,dec,pa,roll,pitch\n0,80,2,3,4,5", "both 'pa' and 'roll'"),
        ("# scalar first\ntime,q1,q2,q3,q4\n0,0.5,0.5,0.5,0.5", "attitude.scalar is last"),
    ],
)
def test_what_could_change_a_time_or_a_roll_is_refused(tmp_path, attitude, cause):
    with pytest.raises(InputError, match=cause):
        read_attitude(write(tmp_path / "a", attitude))
