import gzip

import numpy as np
import pytest
from astropy.table import MaskedColumn, Table

from groundtools import InputError, InputWarning, localize_files
from groundtools.config.settings import Config
from groundtools.operations.recalibration_files import read_exposures
from groundtools.tables.encode import with_values

from observations import (
    COLUMNS,
    ENERGY,
    POINTING,
    RAWX,
    RAWY,
    TIME,
    assert_clean,
    events,
    gti,
    read,
)
from support import BASELINE, repack, table_hdu, write, write_fits

SAME = {
    "clean": [events(), gti()],
    "letter case": [
        events({name.lower(): column for name, column in COLUMNS.items()}),
        gti(name="gti"),
    ],
    "eV": [events(COLUMNS | {"ENERGY": (1000 * ENERGY, "eV")}), gti()],
    "from 1": [events(COLUMNS | {"RAWX": RAWX + 1, "RAWY": RAWY + 1}, first=1, TLMAX2=256), gti()],
    "STDGTI first": [gti(name="STDGTI01"), events()],
    "another name": [events(), gti(name="GOODTIME")],
    "overlapping, unsorted": [events(), gti((50, 70), (20, 30), (10, 25), (12, 13))],
    "twice": [events(), gti(), gti(name="STDGTI")],
    "TIMEZERO on both": [events(TIMEZERO=1e8), gti(TIMEZERO=1e8)],
    "TIMEZERO, absolute GTI": [events(TIMEZERO=1000), gti((1010, 1030), (1050, 1070))],
    "ms": [events(COLUMNS | {"TIME": (1000 * TIME, "ms")}), gti((1e4, 3e4), (5e4, 7e4))],
    "unsorted times": [
        events({k: (c[0][::-1], c[1]) if k[0] != "R" else c[::-1] for k, c in COLUMNS.items()}),
        gti(),
    ],
    "with a list of bad pixels": [table_hdu("BADPIX", {"RAWX": [1], "RAWY": [2]}), events(), gti()],
}
WARNED = {
    "no TIMEZERO of its own": [events(TIMEZERO=1000), gti()],
    "good in all of them": [events(), gti((10, 70)), gti((0, 30), (50, 99), name="STDGTI")],
    "good in any of them": [events(), gti((10, 30)), gti((50, 70), name="STDGTI")],
    "null values": [events(), gti((10, 30), (50, 70), (80, np.nan))],
    "can only be keV": [events(COLUMNS | {"ENERGY": ENERGY}), gti()],
}


@pytest.mark.parametrize("name", SAME)
@pytest.mark.filterwarnings("error")
def test_an_ordinary_list_reads_like_a_clean_one(tmp_path, name):
    assert_clean(read(write_fits(tmp_path / "e.fits", *SAME[name])))


@pytest.mark.parametrize("warning", WARNED)
def test_a_doubtful_list_reads_with_a_warning(tmp_path, warning):
    with pytest.warns(InputWarning, match=warning):
        assert_clean(read(write_fits(tmp_path / "e.fits", *WARNED[warning])))


def test_gzip_and_other_column_names(tmp_path):
    renamed = dict(zip(["T", "CHIPX", "CHIPY", "E"], COLUMNS.values(), strict=True))
    plain = write_fits(tmp_path / "e.fits", events(renamed), gti())
    names = {"time": "t", "RAWX": "chipx", "RAWY": "CHIPY", "ENERGY": "E"}
    assert_clean(read(write(tmp_path / "packed.evt", gzip.compress(plain.read_bytes())), names))


def test_without_good_times_every_event_counts(tmp_path):
    assert len(read(write_fits(tmp_path / "e.fits", events())).recording.i) == 100
    assert len(read(write_fits(tmp_path / "e.fits", events(), gti((40, np.inf)))).recording.i) == 60


@pytest.mark.parametrize("dtype", [np.int16, np.uint16])
def test_null_rows_are_left_out(tmp_path, dtype):
    table = Table({"RAWX": MaskedColumn([0, 1, 2], dtype=dtype, mask=[0, 1, 0]), "RAWY": [0, 1, 2]})
    table["TIME"] = [1, 2, np.nan]
    table.write(tmp_path / "e.fits")
    with pytest.warns(InputWarning, match="2 rows with null values"):
        assert read(tmp_path / "e.fits").recording.i.tolist() == [0]


REFUSED = {
    r"raw coordinates RAWX and RAWY .*--column.*EVENTS \(x, y\)": [events({"x": RAWX, "y": RAWY})],
    "row 1: RAWY is 256, off the detector": [events(COLUMNS | {"RAWY": RAWY + 1})],
    "row 1: RAWX is 0, off the detector": [events(first=1)],
    "not 256 pixels": [events(TLMAX2=599)],
    "no events in the good times": [events(), gti((200, 300))],
    "row 2: STOP is before START": [events(), gti((1, 2), (30, 10))],
    "ENERGY has no unit": [events(COLUMNS | {"ENERGY": 1000 * ENERGY})],
    "cannot be converted to keV": [events(COLUMNS | {"ENERGY": (ENERGY, "adu")})],
    "RA_PNT is -999": [events(**POINTING | {"RA_PNT": -999})],
    "2 event tables": [events(), events()],
    "no events on good pixels between 0.2 and 10": [events(COLUMNS | {"ENERGY": (ENERGY, "eV")})],
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_wrong_list_is_refused(tmp_path, cause):
    with pytest.raises(InputError, match=f"e.fits: .*{cause}"):
        localize_files(BASELINE, [write_fits(tmp_path / "e.fits", *REFUSED[cause])])


@pytest.mark.parametrize("kept", [100, 3000, 6000, 8640 + 400, 11520 + 10])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_truncated_file_is_refused_wherever_it_is_cut(tmp_path, kept, pack):
    whole = write_fits(tmp_path / "e.fits", events(), gti()).read_bytes()
    with pytest.raises(InputError, match=r"cut.fits: .*truncated"):
        read(write(tmp_path / "cut.fits", pack(whole[:kept])))


def test_a_truncated_gzip_is_refused(tmp_path):
    whole = gzip.compress(write_fits(tmp_path / "e.fits", events(), gti()).read_bytes())
    with pytest.raises(InputError, match="gzip file is truncated"):
        read(write(tmp_path / "cut.gz", whole[:-30]))


@pytest.mark.parametrize(("keyword", "value"), [(b"NAXIS2  =", 100), (b"TFIELDS =", 4)])
def test_a_header_beyond_the_limits_is_refused_unread(tmp_path, keyword, value):
    whole = write_fits(tmp_path / "e.fits", events()).read_bytes()
    huge = whole.replace(b"%s%21d" % (keyword, value), b"%s%21d" % (keyword, 10**9))
    with pytest.raises(InputError, match="over the limit"):
        read(write(tmp_path / "huge.fits", huge))


def test_a_real_list_without_raw_coordinates_is_refused(data):
    with pytest.raises(InputError, match="time, ccd_id, x, y"):
        localize_files(BASELINE, [data / "real/events/chandra_acis.fits"])


def test_localize_honours_the_band_and_the_bad_pixels(tmp_path, tables):
    release = repack(
        BASELINE,
        tmp_path / "r",
        with_values(tables, bad_pixels={"count": 1, "pixels": [(20, 245)]}),
    )
    path = write_fits(tmp_path / "e.fits", events(RA_OBJ="UNKNOWN"), gti())
    assert localize_files(release, [path])[0].photon_map.sum() == 39
    assert localize_files(release, [path], band_kev=(2, 10))[0].photon_map.sum() == 20


@pytest.mark.parametrize(
    "catalogue",
    [
        "file,ra,dec\na/obs.1.fits,10.1,0\nb/obs.1.fits,10.2,0",
        "name,ra,dec\nobs,10.2,0\nobs.1,10.1,0",
        "name,ra,dec\nher x-1,10.1,0\nother,10.2,0",
        "ra,dec\n200,5\n10.1,0",
    ],
)
def test_a_catalogue_row_is_found_by_file_object_or_field(tmp_path, catalogue):
    (tmp_path / "a").mkdir()
    path = write_fits(
        tmp_path / "a/obs.1.fits", events(**POINTING, OBJECT="Her X-1", RA_OBJ=10.3, DEC_OBJ=0)
    )
    (exposure,) = read_exposures([path], write(tmp_path / "c.csv", catalogue), None, Config())
    assert exposure.target == pytest.approx(np.tan(np.radians(0.1)))


def test_the_position_may_be_sexagesimal_in_the_header(tmp_path):
    path = write_fits(
        tmp_path / "e.fits", events(**POINTING, RA_OBJ="00:40:24", DEC_OBJ="+00:00:00")
    )
    assert read_exposures([path], None, None, Config())[0].target == pytest.approx(
        np.tan(np.radians(0.1))
    )


def test_a_recalibration_needs_one_position_and_a_pointing(tmp_path):
    two = write(tmp_path / "c.csv", "ra,dec\n10.1,0\n10.2,0")
    for hdu, catalogue, cause in [
        (events(), None, "has no pointing"),
        (events(**POINTING), None, "no valid RA_OBJ"),
        (events(**POINTING), two, "2 rows of the catalogue"),
    ]:
        with pytest.raises(InputError, match=cause):
            read_exposures([write_fits(tmp_path / "e.fits", hdu)], catalogue, None, Config())
