"""Time frames, sky frames, channels, flags and repeats: each spelling gives the clean result."""

import numpy as np
import pytest
from astropy.io import fits

from groundtools import InputError, InputWarning, localize_files
from groundtools.io.catalogue.catalogue_file import read_catalogue

from observations import (
    COLUMNS,
    ENERGY,
    EPOCH,
    GOOD_TIMES,
    RAWX,
    RAWY,
    TIME,
    assert_clean,
    events,
    gti,
    primary,
    written,
)
from support import BASELINE, table_hdu, write, write_fits

DAY = 86400
# On 2016-12-31, TT − TAI = 32.184 s, TAI − UTC = 36 s and TAI − GPS = 19 s. A leap second followed.
GTI_FRAMES = {
    "MJDREFF": (GOOD_TIMES - 200, EPOCH | {"MJDREFF": 200 / DAY}),
    "MJDREF": (GOOD_TIMES + DAY / 2, {"MJDREF": 57753.5}),
    "both parts before MJDREF": (GOOD_TIMES, EPOCH | {"MJDREF": 5.0}),
    "MJDREF before one part": (GOOD_TIMES, {"MJDREF": 57754.0, "MJDREFI": 5}),
    "JDREF": (GOOD_TIMES + DAY / 2, {"JDREF": 2457754.0}),
    "JDREFI": (GOOD_TIMES + DAY / 4, {"JDREFI": 2457754, "JDREFF": 0.25}),
    "DATEREF": (GOOD_TIMES - 60, {"DATEREF": "2017-01-01T00:01:00"}),
    "TAI": (GOOD_TIMES - 32.184, {"TIMESYS": "TAI"}),
    "GPS": (GOOD_TIMES - 51.184, {"TIMESYS": "GPS"}),
    "UTC": (GOOD_TIMES - 69.184, {"TIMESYS": "utc"}),
    "UTC from before a leap": (GOOD_TIMES + DAY - 68.184, {"TIMESYS": "UTC", "MJDREF": 57753}),
    "TDT": (GOOD_TIMES, {"TIMESYS": "TDT(TAI)"}),
    "a column's scale": (GOOD_TIMES - 32.184, {"TCTYP1": "TAI", "TCTYP2": "TAI"}),
    "days": (GOOD_TIMES / DAY, {"TIMEUNIT": "d"}),
    "plain MJD": (57754 + GOOD_TIMES / DAY, {"TIMEUNIT": "d", "MJDREF": 0.0}),
    "TIMEOFFS": (GOOD_TIMES - 7, {"TIMEOFFS": 7.0}),
    "TIMEOFFS in TIMEUNIT": (GOOD_TIMES / 60 - 2, {"TIMEOFFS": 2.0, "TIMEUNIT": "min"}),
    "TIMEZERO in its comment's unit": (GOOD_TIMES - 7, {"TIMEZERO": (7000, "[ms]")}),
    "TIMEZERI": (GOOD_TIMES - 7.5, {"TIMEZERI": 7, "TIMEZERF": 0.5}),
}


@pytest.mark.parametrize("name", GTI_FRAMES)
@pytest.mark.parametrize("in_primary", [False, True])
@pytest.mark.filterwarnings("error")
def test_each_hdu_has_its_own_time_frame(tmp_path, name, in_primary):
    rows, keywords = GTI_FRAMES[name]
    first = [primary(**EPOCH), events()] if in_primary else [events(**EPOCH)]
    assert_clean(written(tmp_path, *first, gti(*rows, **keywords)), atol=1e-5)


@pytest.mark.parametrize(
    ("time", "keywords"),
    [
        (TIME - 30, {"TIMEOFFS": 30}),
        (TIME - 1, {"TIMEPIXR": 0, "TIMEDEL": 2.0}),
        (TIME * 4 - 8, {"TCDLT1": 0.25, "TCRVL1": 2.0}),
    ],
)
def test_the_events_own_offsets_apply(tmp_path, time, keywords):
    assert_clean(written(tmp_path, events(COLUMNS | {"TIME": time}, **keywords), gti(TIMEZERO=0)))


@pytest.mark.parametrize(
    ("keywords", "date"),
    [
        (EPOCH | {"MJDREFI": 57755}, "2017-01-01T23:59:00.816"),
        ({"MJDREF": 57755.0}, "2017-01-02T00:00:10.000"),
        ({"DATE-OBS": "2025-03-04", "TIME-OBS": "05:06:07"}, "2025-03-04T05:06:07.000"),
        ({"DATE-OBS": "unknown"}, None),
        ({}, None),
    ],
)
def test_the_start_is_known_in_utc(tmp_path, keywords, date):
    start = written(tmp_path, events(**keywords), gti()).start
    assert (None if start is None else start.isot) == date


# 3C 273 in each frame, and the direction of B1950's north there, which the precession angle
# θ = 0.2784° turns by θ·sin(RA)/cos(Dec) to first order.
ICRS, B1950 = (187.277915, 2.052388), (186.638525, 2.328693)
TURN = 0.2784 * np.sin(np.radians(186.96)) / np.cos(np.radians(2.2))


def place(ra_dec, pa=30):
    keys = ("RA_PNT", "DEC_PNT", "PA_PNT", "RA_OBJ", "DEC_OBJ")
    return dict(zip(keys, (*ra_dec, pa, *ra_dec), strict=True))


FK4 = place(B1950, 30 - TURN)
SKY_FRAMES = {
    "RADESYS": [events(**FK4, RADESYS="FK4")],
    "RADECSYS": [events(**FK4, RADECSYS="fk4", EQUINOX=1950.0)],
    "EQUINOX alone": [events(**FK4, EQUINOX=1950)],
    "EQUINOX as text": [events(**FK4, EQUINOX="B1950")],
    "EPOCH": [events(**FK4, EPOCH=1950.0)],
    "FK4-NO-E": [events(**FK4, RADESYS="FK4-NO-E")],
    "all in the primary": [primary(**FK4, RADESYS="FK4"), events()],
    "frame in the primary": [primary(RADESYS="FK4"), events(**FK4)],
    "own frame first": [primary(RADESYS="ICRS"), events(**FK4, EQUINOX=1950.0)],
    "FK5": [events(**place(ICRS), RADESYS="FK5", EQUINOX=2000.0)],
    "radians": [events(**{k: (np.radians(v), "[rad]") for k, v in place(ICRS).items()})],
    "hours": [events(**place(((ICRS[0] / 15, "[h]"), ICRS[1])))],
    "sexagesimal": [events(**place(("12:29:06.70", "+02:03:08.6")))],
}


@pytest.mark.parametrize("name", SKY_FRAMES)
def test_the_pointing_and_the_target_come_in_icrs(tmp_path, name):
    found = written(tmp_path, *SKY_FRAMES[name])
    pointing = found.pointing
    assert (pointing.ra_deg, pointing.dec_deg) == pytest.approx(ICRS, abs=1 / 3600)
    assert found.object_ra_dec == pytest.approx(ICRS, abs=1 / 3600)
    assert pointing.pa_deg == pytest.approx(30, abs=0.002)


def test_a_catalogue_may_state_its_frame(tmp_path):
    text = "# EQUINOX = 1950\nname,ra,dec\n3C 273,{},{}".format(*B1950)
    (entry,) = read_catalogue(write(tmp_path / "c.csv", text))
    assert (entry.ra_deg, entry.dec_deg) == pytest.approx(ICRS, abs=1 / 3600)


def ebounds(first=0, order=1, unit="keV", **keywords):
    """1,024 channels of 10 eV. With an order of -1, the first channel is the highest energy."""
    edges = np.arange(1025)[::order] * {"keV": 0.01, "eV": 10.0}[unit]
    columns = {"E_MIN": (edges[:-1], unit), "E_MAX": (edges[1:], unit)}
    return table_hdu("EBOUNDS", {"CHANNEL": first + np.arange(1024)} | columns, **keywords)


def channels(values, name="PI", **keywords):
    return events({"TIME": TIME, "RAWX": RAWX, "RAWY": RAWY, name: values}, **keywords)


PI = (ENERGY * 100).astype(int)
BACKWARDS = ebounds()
BACKWARDS.data = BACKWARDS.data[::-1].copy()
CHANNELS = {
    "from 0": (channels(PI), ebounds()),
    "from 1": (channels(PI + 1), ebounds(1)),
    "from 500, in eV": (channels(PI + 500), ebounds(500, unit="eV")),
    "falling energies": (channels(1023 - PI), ebounds(order=-1)),
    "rows reversed": (channels(PI), BACKWARDS),
    "PHA": (channels(PI, "pha"), ebounds(CHANTYPE="PHA")),
    "TLMAX of the type": (channels(PI, TLMIN4=0, TLMAX4=32767), ebounds()),
    "EBOUNDS of some": (channels(PI, DETCHANS=4096), ebounds(DETCHANS=4096)),
    "PI in eV": (channels((ENERGY * 1000, "eV")), ebounds(3)),
}


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.filterwarnings("error")
def test_channels_become_energies(tmp_path, name):
    table, bounds = CHANNELS[name]
    assert_clean(written(tmp_path, bounds, table, gti()), atol=0.0051)
    response = write_fits(tmp_path / "r.rmf", bounds)
    assert_clean(written(tmp_path, table, gti(), response=response), atol=0.0051)


def test_a_column_of_channels_may_have_any_name(tmp_path):
    for role in ("PI", "ENERGY"):
        hdus = channels((PI, "chan"), "AMP"), gti(), ebounds()
        assert_clean(written(tmp_path, *hdus, columns={role: "amp"}), atol=0.0051)


def rows_of(rows, **more):
    columns = {"TIME": TIME, "RAWX": RAWX, "RAWY": RAWY}
    return events(
        {k: v[rows] for k, v in columns.items()} | {"ENERGY": (ENERGY[rows], "keV")} | more
    )


def with_bits(table, bits):
    status = fits.Column("STATUS", "16X", array=bits)
    return fits.BinTableHDU.from_columns(table.columns + status, table.header)


AGAIN = np.r_[0:100, 20:60]
WARNED = {
    "40 rows are repeated": [rows_of(AGAIN), gti()],
    "80 rows are repeated": [rows_of(np.r_[AGAIN, 20:60][::-1]), gti()],
    "40 rows that column STATUS": [rows_of(AGAIN, STATUS=np.arange(140) // 100 * 8), gti()],
    "40 rows that column quality": [rows_of(AGAIN, quality=np.arange(140) // 100), gti()],
    "STATUS flags": [
        with_bits(rows_of(AGAIN), np.outer(np.arange(140) > 99, np.eye(16)[9])),
        gti(),
    ],
    "good in any": [events(), gti((10, 30), (50, 56)), gti((54, 70))],
    "the same channel": [channels(PI + 1, TLMIN4=1, TLMAX4=1024), ebounds(), gti()],
    "1 rows whose PI is outside": [channels(np.r_[4095, PI[1:]]), ebounds(), gti()],
}


@pytest.mark.parametrize("warning", WARNED)
def test_what_is_left_out_is_told(tmp_path, warning):
    with pytest.warns(InputWarning, match=warning):
        assert_clean(written(tmp_path, *WARNED[warning]), atol=0.0051)


@pytest.mark.filterwarnings("error")
def test_rows_that_are_alike_by_chance_in_coarse_times_are_kept(tmp_path):
    table = rows_of(np.r_[0:100, 5], TIME=np.r_[0:100, 5] // 10)
    assert len(written(tmp_path, table).recording.i) == 101


EMPTY = table_hdu("STDGTI", {"START": np.zeros(0), "STOP": np.zeros(0)})
REFUSED = {
    "STDGTI.*is empty": [events(), gti(), EMPTY],
    "is empty, so there are no good times": [events(), EMPTY],
    "TIMESYS is UT1 against TT": [events(**EPOCH), gti(TIMESYS="UT1")],
    "TIMESYS is UTC against TT.*no MJDREF": [events(TIMESYS="TT"), gti(TIMESYS="UTC")],
    "TIMEREF is TOPOCENTER against BARY": [events(TIMEREF="SOLARSYSTEM"), gti(TIMEREF="LOCAL")],
    "TIMEZERO is 1 s but TIMEOFFS is 2": [events(TIMEZERO=1, TIMEOFFS=2)],
    "DATEREF is 'soon'": [events(DATEREF="soon")],
    "RADESYS.* is 'GAPPT'": [events(**FK4, RADESYS="GAPPT")],
    "EQUINOX.* is 'OF DATE'": [events(**FK4, EQUINOX="of date")],
    "RA_PNT.*'km' cannot be converted": [events(**FK4 | {"RA_PNT": (1, "[km]")})],
    "PI holds channels.*--response": [channels(PI)],
    "CHANTYPE is PHA": [channels(PI), ebounds(CHANTYPE="PHA")],
    "most of column PI is outside": [channels(PI), ebounds(2000)],
    "512 channels by DETCHANS.* has 1024": [channels(PI // 2, DETCHANS=512), ebounds()],
    "4096 channels by TLMAX4.* has 1024": [channels(PI, TLMIN4=0, TLMAX4=4095), ebounds()],
    "STATUS flags every row": [events(COLUMNS | {"STATUS": np.ones(100, int)})],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_keyword_that_cannot_be_used_is_named(tmp_path, cause):
    with pytest.raises(InputError, match=f"e.fits: .*{cause}"):
        written(tmp_path, *REFUSED[cause])


@pytest.mark.parametrize(
    "name", ["b1950.evt", "gti_own_epoch.evt", "repeated_rows.evt", "channels.evt", "rate_map.fits"]
)
def test_the_awkward_files_give_the_clean_result(data, name):
    folder = data / "awkward"
    files = [folder / "clean.evt.gz", folder / f"{name}.gz"]
    clean, found = localize_files(BASELINE, files, response=folder / "channels_ebounds.fits.gz")
    np.testing.assert_allclose(found.photon_map, clean.photon_map, atol=1e-5)
    if "evt" in name:
        sky = [one.ra_dec_deg(one.sources[0]) for one in (clean, found)]
        np.testing.assert_allclose(*sky, atol=1e-5, rtol=0)
