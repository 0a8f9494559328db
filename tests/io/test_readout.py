"""What a file states of its readout and its rows, and what physics says of its photons."""

import numpy as np
import pytest
from astropy.io import fits

from groundtools import InputError, InputWarning, localize_files
from groundtools.config.settings import Config
from groundtools.operations.recalibration_files import read_exposures
from groundtools.tables.encode import with_values

from observations import COLUMNS, POINTING, assert_clean, events, gti, primary, written
from support import BASELINE, repack, table_hdu, write_fits

ROWS = np.arange(100)


@pytest.fixture(autouse=True)
def no_other_warning(recwarn):
    """A filter cannot do this, since a reader of FITS always shows its warnings."""
    yield
    assert [str(one.message) for one in recwarn if one.category is InputWarning] == []


@pytest.fixture
def counts(psf, rng):
    return rng.poisson(psf.expected_map(0.35, 0.62, 1000, 600))


def listed(counts):
    i, j = (np.repeat(2 * index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    return events({"RAWX": i, "RAWY": j, "ENERGY": (np.ones(len(i)), "keV")}, TLMIN1=0)


def located(given):
    return localize_files(BASELINE, [given])[0].sources[0]


@pytest.mark.parametrize(
    "keywords",
    [
        {"WINDOWDX": 128},
        {"SUBMODE": "PrimeLargeWindow"},
        {"DATAMODE": "TIMING"},
        {"DATAMODE": "WT"},
    ],
)
def test_a_stated_window_or_timing_mode_is_refused(tmp_path, keywords):
    with pytest.raises(InputError, match=f"{next(iter(keywords))} .* whole detector"):
        written(tmp_path, primary(**keywords), events(), gti())


def test_an_imaging_mode_is_silent_and_an_unknown_one_is_named(tmp_path):
    whole = {"DATAMODE": "IMAGING", "SUBMODE": "PrimeFullWindow", "WINDOWDX": 256}
    assert_clean(written(tmp_path, events(**whole), gti()))
    with pytest.warns(InputWarning, match="DATAMODE is 'M7'"):
        assert_clean(written(tmp_path, events(DATAMODE="M7"), gti()))


@pytest.mark.parametrize("form", [listed, np.asarray])
def test_photons_must_cover_the_detector(counts, form):
    window, quadrant = np.pad(counts[32:96, 32:96], 32), counts.copy()
    quadrant[50:, 70:] = 0
    with pytest.raises(InputError, match=r"cover only pixels \(64–19\d, 64–19\d\)"):
        located(form(window))
    with pytest.warns(InputWarning, match="holds only zeros"):
        located(form(quadrant))


@pytest.mark.parametrize("source", [20, 300, 30_000])
@pytest.mark.parametrize("background", [0, 30])
def test_a_source_in_a_corner_leaves_no_area_in_doubt(psf, rng, source, background):
    expected = psf.expected_map(0.02, 0.97, source, background)
    for counts in (expected, rng.poisson(expected)):
        assert located(counts).counts > 0


@pytest.mark.parametrize("photon", [400, 2.5, 1 / 600])
def test_a_map_that_is_not_in_counts_is_pointed_out(counts, photon):
    with pytest.warns(InputWarning, match="as if a photon were|bad-pixel") as caught:
        located(counts * photon)
    said = str(caught[0].message).partition("were ")[2].partition(",")[0]
    assert float(said) == pytest.approx(photon, rel=0.1)


def test_a_masked_map_is_refused(counts):
    masked = np.ma.array(counts, mask=False)
    masked[40:50] = np.ma.masked
    with pytest.raises(InputError, match=r"bin \[40, 0\].*masked"):
        located(masked)


def test_an_empty_list_of_hdus_is_called_so():
    with pytest.raises(InputError, match="HDUList is empty"):
        located(fits.HDUList())


@pytest.mark.parametrize("name", ["PATTERN", "grade"])
def test_events_of_other_patterns_are_left_out(tmp_path, name):
    hdu = events(COLUMNS | {name: ROWS % 20})
    with pytest.warns(InputWarning, match=f"35 rows whose {name} is not"):
        assert written(tmp_path, hdu).recording.i.tolist() == (2 * ROWS[ROWS % 20 < 13]).tolist()
    assert_clean(written(tmp_path, hdu, gti(), columns={"ignore": name.lower()}))


def test_a_release_of_single_pixels_counts_only_those(tmp_path, tables):
    singles = with_values(tables, patterns={"count": 1, "masks": [0]})
    hdu = events(COLUMNS | {"PATTERN": ROWS % 4}, **POINTING, RA_OBJ=10.0, DEC_OBJ=0.0)
    path, config = write_fits(tmp_path / "e.fits", hdu), Config().changed(camera={"patterns": [0]})
    with pytest.warns(InputWarning, match="75 events whose pattern"):
        (found,) = localize_files(repack(BASELINE, tmp_path / "singles", singles), [path])
    with pytest.warns(InputWarning, match="75 events whose pattern"):
        (exposure,) = read_exposures([path], None, None, config)
    assert found.photon_map.sum() == len(exposure.i) == 25


def test_any_column_can_be_ignored(tmp_path):
    hdu = events(COLUMNS | {"FLAG": ROWS * 0 + 8, "CCDNR": ROWS % 2})
    with pytest.raises(InputError, match="--column ignore=FLAG"), pytest.warns(match="CCDNR"):
        written(tmp_path, hdu, gti())
    assert_clean(written(tmp_path, hdu, gti(), columns={"ignore": "flag,CCDNR"}))
    assert written(tmp_path, events(), columns={"ignore": "ENERGY"}).recording.energy_kev is None


def test_events_on_a_files_own_bad_pixels_are_pointed_out(tmp_path):
    bad = table_hdu("BADPIX", {"RAWX": [20], "RAWY": [245]})
    with pytest.warns(InputWarning, match="BADPIX.*camera.bad_pixels"):
        assert_clean(written(tmp_path, events(), gti(), bad))


def test_unusual_lists_give_what_their_twin_does(data):
    folder = data / "unusual"
    twin = located(folder / "events_clean.evt.gz")
    (flagged,) = localize_files(BASELINE, [folder / "flag_info.evt.gz"], columns={"ignore": "FLAG"})
    with pytest.warns(InputWarning, match="900 rows"):
        assert located(folder / "pattern.evt.gz") == flagged.sources[0] == twin
    with fits.open(folder / "window.evt.gz") as hdus:
        for key in ("SUBMODE", "WINDOWDX", "WINDOWDY"):
            with pytest.raises(InputError, match="whole detector"):
                located(hdus)
            del hdus[1].header[key]
        with pytest.raises(InputError, match="cover only"):
            located(hdus)
