"""A statement in a comment changes how a table is read. Prose gets a warning at the most."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import Table
from astropy.time import Time
from hypothesis import given, settings
from hypothesis import strategies as st

from groundtools import InputError, InputWarning
from groundtools.io.attitude.attitude_file import read_attitude
from groundtools.io.bursts.burst_file import read_bursts
from groundtools.io.catalogue.catalogue_file import read_catalogue
from groundtools.io.config_file import read_config
from groundtools.io.curves.curve_file import read_effective_area, read_spectrum

from support import write

pytestmark = pytest.mark.filterwarnings("error::groundtools.InputWarning")

BAND = (0.2, 10)
# 3C 273, as SIMBAD gives it.
ICRS, B1950, GALACTIC = (187.27792, 2.05239), (186.63852, 2.32869), (289.95091, 64.35998)
HOURS = (ICRS[0] / 15, ICRS[1])


def position(tmp_path, comment, given, columns=None):
    text = f"# {comment}\nname,ra,dec,mag\n3C 273,{given[0]},{given[1]},12.9\n"
    (entry,) = read_catalogue(write(tmp_path / "c.csv", text), columns)
    return pytest.approx((entry.ra_deg, entry.dec_deg), abs=1 / 3600)


@pytest.mark.parametrize(
    ("comment", "given"),
    [
        ("Positions are FK4", B1950),
        ("All coordinates are given in the B1950 system.", B1950),
        ("Bright quasars, equinox B1950", B1950),
        ("Compiled by eye. Positions are FK4.", B1950),
        ("RADESYS = 'FK4     ' / frame,,,", B1950),
        ("Right ascension in hours", HOURS),
        ("RA_UNIT = hours", HOURS),
        ("Coordinates in hours and degrees", HOURS),
        ("RA/Dec in radians", np.radians(ICRS)),
        ("Galactic X-ray binaries", ICRS),
        ("Converted from Galactic coordinates", ICRS),
        ("Position errors in arcsec", ICRS),
    ],
)
def test_a_statement_is_applied(tmp_path, comment, given):
    assert position(tmp_path, comment, given) == ICRS


@pytest.mark.parametrize(
    "comment",
    [
        "See also Smith's FK4 catalogue",
        "RA checked by eye, observed in hours of darkness",
        "FK4 stars",
        "Source of positions: FK4",
        "Smith's list has EQUINOX = 1950",
        "This list replaces one whose\n# positions are FK4.",
        "Do not use FK4",
        "Picked by their Galactic latitude",
    ],
)
def test_prose_changes_no_position_and_is_quoted(tmp_path, comment):
    with pytest.warns(InputWarning, match=f"a comment says .{comment[:20]}"):
        assert position(tmp_path, comment, (13.6, 22)) == (13.6, 22)


WORDS = ("positions", "RA", "are", "in", "FK4", "B1950", "equinox", "hours", "Galactic", ",", "=")


@settings(max_examples=60, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(WORDS), max_size=6), st.sampled_from(["Smith", "unlike", "maybe"]))
def test_no_sentence_that_begins_with_an_unknown_word_changes_a_number(words, unknown):
    table = Table(
        {"ra": [13.6], "dec": [22.0]}, meta={"comments": [f"{unknown} x {' '.join(words)}"]}
    )
    with warnings.catch_warnings(action="ignore"):
        assert read_catalogue(table).position_deg.tolist() == [[13.6], [22]]


def test_the_prose_in_a_description_or_between_rows_changes_nothing(tmp_path):
    table = Table({"ra": [13.6], "dec": [22.0]})
    table["ra"].description = "Right ascension, checked against FK4"
    among = write(tmp_path / "c", "ra,dec\n13.6,22\n# Equinox B1950\n13.6,22")
    for source in (table, among):
        with pytest.warns(InputWarning, match="taken in ICRS"):
            assert read_catalogue(source).position_deg[0, 0] == 13.6


def test_a_galactic_comment_is_refused_with_advice_that_works(tmp_path):
    with pytest.raises(InputError, match=r"'Galactic'; --column GLON=ra,GLAT=dec"):
        position(tmp_path, "Galactic coordinates", GALACTIC)
    columns = {"GLON": "ra", "GLAT": "dec"}
    assert position(tmp_path, "Galactic coordinates", GALACTIC, columns) == ICRS


def test_an_ra_that_could_be_in_hours_is_pointed_out(tmp_path):
    with pytest.warns(InputWarning, match="could be in hours"):
        read_catalogue(write(tmp_path / "c", "ra,dec\n12.485,2.05\n5.575,22.01"))
    alone = read_catalogue(write(tmp_path / "c", "ra,dec\n12.485,2.05"))
    assert len(alone.near(np.array([[12.5, 2]]), 1)) == 1
    with pytest.warns(InputWarning, match="only as hours would a source lie in the field"):
        assert len(alone.near(np.array([ICRS]), 1)) == 0


def start_of(path):
    (rows,) = read_attitude(path)
    return rows.clock.utc(rows.time_s[0])


@pytest.mark.parametrize(
    "comment",
    ["Thanks to TT for the time", "Sent at 10:00 UTC+8", "The old file had TIMESYS = TAI"],
)
def test_prose_changes_no_time(tmp_path, comment):
    text = f"# {comment}\ntime,ra,dec,roll\n2021-06-20T08:00,80,2,3"
    with pytest.warns(InputWarning, match="a comment says"):
        assert start_of(write(tmp_path / "a", text)).isot == "2021-06-20T08:00:00.000"


START = Time("2021-06-20T12:00")  # five leap seconds after 2000
VOTABLE = (
    '<VOTABLE version="1.4"><RESOURCE><TIMESYS ID="t" {} refposition="TOPOCENTER"/><TABLE>'
    '<FIELD name="time" datatype="double" unit="{}" ref="t"/>'
    + "".join(f'<FIELD name="{name}" datatype="double"/>' for name in ("ra", "dec", "roll"))
    + "<DATA><TABLEDATA><TR><TD>{}</TD><TD>80</TD><TD>2</TD><TD>3</TD></TR></TABLEDATA></DATA>"
    "</TABLE></RESOURCE></VOTABLE>"
)
ROW = ",ra,dec,roll\n{},80,2,3"


@pytest.mark.parametrize(
    "text",
    [
        VOTABLE.format('timeorigin="2451544.5" timescale="UTC"', "d", START.mjd - 51544),
        VOTABLE.format('timeorigin="2451544.5" timescale="TT"', "d", START.tt.mjd - 51544),
        VOTABLE.format('timescale="TT"', "yr", START.tt.jyear),
        "time (days since 2000-01-01)" + ROW.format(START.mjd - 51544),
        "# MJDREF = 51544\ntime (d)" + ROW.format(START.mjd - 51544),
        "# MJDREF = 51544\ntime (s)" + ROW.format((START.mjd - 51544) * 86400 + 5),
        "# time in minutes since 2021-06-20\ntime" + ROW.format(720),
    ],
    ids=["UTC days", "TT days", "years", "since", "MJDREF", "seconds", "minutes"],
)
def test_days_of_utc_follow_the_calendar_and_years_are_dates(tmp_path, text):
    assert abs(start_of(write(tmp_path / "a", text)) - START) < 1 * u.ms


SPECTRUM = "energy (keV),flux\n0.1,2\n2,2\n12,2\n"


@pytest.mark.parametrize(
    "comment",
    ["flux: erg/cm2/s", "flux in photons/cm2/s/bin", "Flux is per bin", "Units: keV, erg/(cm2 s)"],
)
def test_a_unit_in_a_comment_is_refused_as_in_a_heading_but_a_release_still_opens(
    tmp_path, comment
):
    path = write(tmp_path / "s.csv", f"# {comment}\n{SPECTRUM}")
    with pytest.raises(InputError, match=r"a comment gives it in .* photons per energy"):
        read_spectrum(path, BAND)
    with pytest.warns(InputWarning, match="this release took it per energy"):
        assert read_spectrum(path, BAND, is_stored=True)(1.0) == 2


@pytest.mark.parametrize("comment", ["We plot nuFnu", "flux in mCrab", "energy in eV"])
def test_a_comment_that_casts_doubt_on_a_spectrum_is_quoted(tmp_path, comment):
    with pytest.warns(InputWarning, match="a comment"):
        assert read_spectrum(write(tmp_path / "s.csv", f"# {comment}\n{SPECTRUM}"), BAND)(1.0) == 2


@pytest.mark.parametrize(
    "header",
    [
        "wavelength (Angstrom),flux (photons/cm2/s/Angstrom)",
        "lambda [Å],flux [ph/cm2/s/A]",
        "# wavelength in A, flux in photons per cm2 per s per A\nwavelength,flux",
    ],
)
def test_a_flat_spectrum_in_wavelength_falls_as_the_square_of_energy(tmp_path, header):
    rows = "".join(f"\n{12.39842 / kev},1" for kev in (12, 4, 1, 0.1))
    curve = read_spectrum(write(tmp_path / "s.csv", header + rows), BAND)
    assert curve(np.array([1.0, 4])) == pytest.approx([12.39842, 12.39842 / 16], rel=1e-4)


def test_an_area_may_be_against_wavelength_but_a_spectrum_then_needs_its_unit(tmp_path):
    rows = "0.1,3\n1.239842,20\n10,1"
    area = read_effective_area(write(tmp_path / "a", f"wavelength (nm),area (cm2)\n{rows}"), BAND)
    assert area(1.0) == pytest.approx(20, rel=1e-4)
    with pytest.raises(InputError, match="or per wavelength"):
        read_spectrum(write(tmp_path / "s", f"wavelength (nm),flux\n{rows}"), BAND)


QDP = "READ SERR 1\n@model.pco\n!{}\n0.1 0.01 5\n1 0.1 3\n12 1 1\n"


@pytest.mark.parametrize(
    "headings", [" energy (keV), flux (photons/cm2/s/keV)", "energy (keV) half_width flux"]
)
def test_qdp_reads_once_it_has_headings(tmp_path, headings):
    with pytest.raises(InputError, match=r"QDP.* such as '! energy \(keV\), flux"):
        read_spectrum(write(tmp_path / "m.qdp", QDP.format("")), BAND)
    assert read_spectrum(write(tmp_path / "m.qdp", QDP.format(headings)), BAND)(1.0) == 3
    with pytest.raises(InputError, match="line 7 begins a second set"):
        read_spectrum(write(tmp_path / "m.qdp", QDP.format(headings) + "NO NO NO\n2 0.1 9"), BAND)


def test_the_errors_of_qdp_are_never_taken_for_a_flux_and_its_advice_works(tmp_path):
    with pytest.raises(InputError, match="2 values for the 3 columns"):
        read_spectrum(write(tmp_path / "m", QDP.format("energy (keV), flux, other")), BAND)
    with_parts = "READ TERR 1\n{}\n0.1 0 0 5 2 3\n1 0 0 3 1 2\n12 0 0 1 1 0"
    with pytest.raises(InputError, match="part2") as refusal:
        read_spectrum(write(tmp_path / "m", with_parts.format("!")), BAND)
    advice = str(refusal.value).split("'")[-2]
    assert read_spectrum(write(tmp_path / "m", with_parts.format(advice)), BAND)(1.0) == 3


def test_a_description_or_bunit_states_the_unit_of_a_spectrum_too(tmp_path):
    plain = Table({"energy": [0.1, 12] * u.keV, "flux": [1.0, 2]})
    described, with_bunit = plain.copy(), Table(plain, meta={"BUNIT": "ph/cm2/s/bin"})
    described["flux"].description = "Model flux (ph/cm2/s/bin)"
    for table, kind in ((described, "votable"), (with_bunit, "fits")):
        table.write(tmp_path / kind, format=kind)
        with pytest.raises(InputError, match="gives it in ph/cm2/s/bin"):
            read_spectrum(tmp_path / kind, BAND)


def test_a_column_that_marks_rows_is_named(tmp_path):
    text = "energy (keV),area (cm2),quality\n0.1,3,0\n1,0,5\n12,3,0"
    with pytest.warns(InputWarning, match="'quality' marks 1 rows"):
        read_effective_area(write(tmp_path / "a", text), BAND)


def test_bursts_without_names_are_not_joined_in_silence(tmp_path):
    header = "# time in s, flux in erg/cm2/s\ntime,flux"
    with pytest.warns(InputWarning, match="its rows are one burst"):
        read_bursts(write(tmp_path / "b", f"{header}\n100,3e-9\n150,1e-14\n2000,4e-12"))
    with pytest.raises(InputError, match="must name its burst"):
        read_bursts(write(tmp_path / "b", f"{header},name\n100,3e-9,a\n150,1e-14,NaN"))


def test_yaml_merges_a_list_with_the_earlier_mapping_first(tmp_path):
    text = "optics:\n  <<: [{axis_y: 0.52, n_d: 256}, {axis_y: 0.6, axis_z: 0.48}]\n  n_d: 64"
    optics = read_config(write(tmp_path / "c.yaml", text)).optics
    assert (optics.axis_y, optics.axis_z, optics.n_d) == (0.52, 0.48, 64)
