"""Light curves: their file, and their integrals."""

import warnings

import astropy.units as u
import numpy as np
import pytest
from astropy.table import MaskedColumn, Table
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from groundtools import InputError, InputWarning
from groundtools.io.bursts.burst_file import read_bursts
from groundtools.optics.light_curve import LightCurve

from support import write

HEADER = "name,time (s),flux (erg/cm2/s)\n"
CLEAN = HEADER + "A 1,100,4e-10\nA 1,2000,2e-11\nB 2,250,1e-11\nB 2,1000,3e-12\n"


def points(path):
    return np.array([[curve.time_s, curve.flux] for curve in read_bursts(path).curves])


@pytest.mark.parametrize(
    "text",
    [
        CLEAN,
        HEADER + "B 2,1000,3e-12\nA 1,2000,2e-11\nB 2,250,1e-11\nA 1,100,4e-10\n",
        "Flux [W/m2];GRB;Time [ks];Note\n4e-13;A 1;0,1;x\n2e-14;A 1;2;\n1e-14;B 2;0,25;\n"
        "3e-15;B 2;1;\n",
        CLEAN.replace("erg/cm2/s", "erg cm^-2 s^-1").replace(",", "\t").replace("\n", "\r\n"),
        CLEAN.replace("A 1", "a\u00a01", 1).replace("B 2", "B2", 1),
        "name,time (Ms),flux (1e-12 erg/cm2/s)\nA,1e-4,400\nA,2e-3,20\nB,2.5e-4,10\nB,1e-3,3",
        "name,time (s),flux (×10⁻¹² erg/cm²/s)\nA,100,400\nA,2000,20\nB,250,10\nB,1000,3",
        CLEAN.replace("flux", "Flux (0.3–10 keV)").replace("time (s)", "T (s since trigger)"),
        CLEAN.replace("\n", ",WT\n").replace("),WT", "),mode").replace("1,WT", "1,PC"),
    ],
    ids=[
        "clean",
        "shuffled",
        "other units",
        "tabs",
        "names respelt",
        "Ms",
        "a power of ten",
        "remarks",
        "modes",
    ],
)
def test_one_population_however_it_is_written(tmp_path, text):
    expected = [[[100, 2000], [4e-10, 2e-11]], [[250, 1000], [1e-11, 3e-12]]]
    np.testing.assert_allclose(points(write(tmp_path / "bursts.csv", text)), expected)


@pytest.mark.parametrize(
    ("row", "warning"), [("A 1,100,4e-10", "1 rows repeat"), ("A 1,500,nan", "1 rows with null")]
)
def test_rows_that_add_nothing_are_left_out(tmp_path, row, warning):
    with pytest.warns(InputWarning, match=warning):
        found = points(write(tmp_path / "bursts.csv", CLEAN + row))
    np.testing.assert_array_equal(found, points(write(tmp_path / "clean.csv", CLEAN)))


@pytest.mark.parametrize("kind", ["fits", "ascii.ecsv", "votable", "ipac"])
def test_a_table_that_describes_itself_gives_its_units_and_masks(tmp_path, kind):
    flux = MaskedColumn([1.0, 400, 20], mask=[True, False, False], unit="1e-15 W/m2")
    Table({"time": [0.05, 0.1, 2] * u.ks, "flux": flux}).write(tmp_path / "b", format=kind)
    with pytest.warns(InputWarning, match="1 rows with null"):
        np.testing.assert_allclose(points(tmp_path / "b"), [[[100, 2000], [4e-10, 2e-11]]])


LIMITED = "time (s),flux (erg/cm2/s),{}\n100,1e-11,{no}\n200,{sign}4e-10,{yes}\n1000,1e-12,{no}"


@pytest.mark.parametrize(
    ("heading", "yes", "no", "sign"),
    [
        ("is_ul", "True", "False", ""),
        ("Upper limit", "1", "", ""),
        ("l_Flux", "<", "", ""),
        ("detected", "no", "yes", ""),
        ("other", "", "", "< "),
    ],
)
def test_an_upper_limit_is_no_flux_but_caps_the_curve(tmp_path, heading, yes, no, sign):
    text = LIMITED.format(heading, yes=yes, no=no, sign=sign)
    with pytest.warns(InputWarning, match="1 rows are upper limits"):
        above = points(write(tmp_path / "b.csv", text))
        below = points(write(tmp_path / "b.csv", text.replace("4e-10", "4e-14")))
    np.testing.assert_allclose(above, [[[100, 1000], [1e-11, 1e-12]]])
    np.testing.assert_allclose(below, [[[100, 200, 1000], [1e-11, 4e-14, 1e-12]]])


def test_a_limit_may_have_a_column_of_its_own(tmp_path):
    text = "time (s),flux (erg/cm2/s),flux_ul\n100,1e-11,2e-11\n200,,4e-14\n1000,1e-12,"
    with pytest.warns(InputWarning, match="1 rows are upper limits"):
        found = points(write(tmp_path / "b.csv", text))
    np.testing.assert_allclose(found, [[[100, 200, 1000], [1e-11, 4e-14, 1e-12]]])


def test_a_burst_with_only_limits_stays_in_the_population_without_a_flux(tmp_path):
    with pytest.warns(InputWarning, match="2 rows are upper limits"):
        found = points(write(tmp_path / "b.csv", CLEAN + "C,100,<1e-9\nC,900,<1e-9"))
    assert found[2, 1].tolist() == [0, 0]


def with_column(heading, cells, text=CLEAN):
    lines = zip(text.splitlines(), [heading, *cells], strict=True)
    return "\n".join(f"{line},{cell}" for line, cell in lines)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [("T+", "1212"), ("long", "1100"), ("z", "2255"), ("instrument", "bxbx"), ("T0", ["6e8"] * 4)],
)
def test_a_column_that_changes_nothing_is_passed_over(tmp_path, heading, cells):
    found = points(write(tmp_path / "b.csv", with_column(heading, cells)))
    np.testing.assert_array_equal(found, points(write(tmp_path / "clean.csv", CLEAN)))


def test_a_column_that_is_not_known_can_be_mapped_or_passed_over(tmp_path):
    path = write(tmp_path / "b.csv", with_column("seen", "1011", CLEAN.replace("name", "event")))
    assert len(read_bursts(path, {"name": "event", "ignore": "seen"}).curves) == 2


def test_a_misspelt_name_is_pointed_out(tmp_path):
    with pytest.warns(InputWarning, match="only one point, as on line 6"):
        read_bursts(write(tmp_path / "bursts.csv", CLEAN + "A l,3000,1e-11\n"))


def test_one_burst_needs_no_name_and_a_negative_flux_is_zero(tmp_path):
    path = write(tmp_path / "one.csv", "time (s),flux (erg/cm2/s)\n100,1e-10\n900,-1e-13\n")
    with pytest.warns(InputWarning, match="negative in 1 rows"):
        assert points(path).tolist() == [[[100, 900], [1e-10, 0]]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (CLEAN.replace(" (s)", ""), "it has no unit"),
        (CLEAN.replace("erg/cm2/s", "count/s"), "cannot be converted"),
        (CLEAN.replace("4e-10", "400"), "line 2: .* check the unit"),
        (HEADER + "A,100,-9.4\nA,900,-10.7\n", "not its logarithm"),
        (CLEAN + "A 1,100,5e-10\n", "line 6: .* line 2 gives this burst another flux"),
        (CLEAN + ",3000,1e-12\n", "line 6: .* must name its burst"),
        (CLEAN.replace("name", "label"), "no column holds the name"),
        (HEADER, "no rows"),
        (CLEAN.replace("flux", "F"), "no column holds the flux; .* --column flux=NAME"),
        (
            CLEAN.replace("name", "z").replace("250", "2500").replace("1000", "9000"),
            "'z': it splits",
        ),
        (with_column("camera", "xxyy", CLEAN.replace("B 2", "A 1")), "'camera': .* overlap"),
        (with_column("band", ["soft", "hard"] * 2), "'band': it splits"),
        (with_column("flag", "0100"), "'flag': it may mark upper limits"),
        (with_column("note", ["", "an upper limit", "", ""]), "'note': it may mark"),
        (with_column("weight", "1133"), "'weight': it is not applied"),
        (with_column("T0", ["90", "90", "200", "200"]), "'T0': the times may not count"),
        (with_column("is_ul", "0?00"), "line 3: .* true or false"),
        (CLEAN.replace("flux", "flux 2-10 keV"), "its band is 2 to 10 keV"),
        ("# Flux in the 15-150 keV band\n" + CLEAN, "its band is 15 to 150 keV"),
        (with_column("band", ["2-10"] * 4), "its band is 2 to 10 keV"),
        (with_column("e_min,e_max", ["2,10"] * 4), "its band is 2 to 10 keV"),
        (with_column("FluxPos", ["1e-11", "0", "1e-12", "1e-12"]), "0 may mark an upper limit"),
        (HEADER + "A,6e8,1e-9\nA,6.1e8,1e-12", "it must count from the trigger"),
        ("model," + HEADER + "a,A,1,0\na,A,3,0\nb,A,2,0\nb,A,4,0", "'model': it splits"),
    ],
)
def test_a_file_that_would_take_a_guess_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"bursts.csv.*{cause}"):
        read_bursts(write(tmp_path / "bursts.csv", text))


@pytest.mark.parametrize(
    ("time_s", "flux", "fluence"),
    [
        ([100, 1000], [1, 0.01], 1e4 * (1 / 300 - 1 / 900)),  # t^-2
        ([100, 1000], [1, 0.1], 100 * np.log(3)),  # 1/t
        ([0, 1200], [12, 0], 6 * 600),  # a straight line
        ([400, 600], [1, 1], 300 + 600 * np.log(1.5)),  # constant before, and 1/t after
        ([100, 500], [0, 0], 0),
    ],
)
def test_the_fluence_from_300_to_900_s_is_the_analytic_one(time_s, flux, fluence):
    curve = LightCurve(np.array(time_s, float), np.array(flux, float))
    assert curve.fluence(np.array([300.0, 900]))[0] == pytest.approx(fluence)


@given(st.dictionaries(st.integers(-100, 3000), st.sampled_from([0, 1e-3, 0.2, 1, 50]), min_size=1))
def test_any_curve_passes_through_its_points_and_integrates_to_its_fluence(by_time):
    time_s, flux = np.array(sorted(by_time.items()), float).T
    curve, edges = LightCurve(time_s, flux), np.array([0.0, 300, 900, 4000])
    np.testing.assert_allclose(curve(time_s), flux)
    knots = time_s[(time_s > 300) & (time_s < 900)]
    direct, _ = quad(lambda t: curve(np.array([t]))[0], 300, 900, points=knots, limit=200)
    assert curve.fluence(edges)[1] == pytest.approx(direct, rel=1e-5)
    assert curve.fluence(edges).sum() == pytest.approx(curve.fluence(edges[[0, -1]])[0])


UNNAMED = "time (s),flux (erg/cm2/s){}\n100,4e-10{}\n300,2e-10{}\n600,3e-11{}\n900,1e-11{}\n"


def unnamed(tmp_path, *cells):
    path = tmp_path / "unnamed.csv"
    path.write_text(UNNAMED.format(*(f",{cell}" for cell in cells)))
    return path


@pytest.mark.parametrize(
    "cells",
    [
        ("obs_id", 7, 7, 9, 9),
        ("note", "first", "first", "second", "second"),
        ("duration", 2.5, 2.5, 40, 40),
        ("trigger", 7, 7, 7, 9),
        ("label", "a", "b", "c", "d"),
    ],
)
def test_a_column_that_splits_a_fading_curve_without_names_is_named(tmp_path, cells):
    path = unnamed(tmp_path, *cells)
    with pytest.warns(InputWarning, match=f"one burst.* --column name={cells[0]} makes each"):
        assert len(read_bursts(path).curves) == 1
    with warnings.catch_warnings(action="error"):
        read_bursts(path, {"ignore": cells[0]})


@pytest.mark.parametrize(
    "cells", [("mode", "WT", "WT", "PC", "PC"), ("snr", 9, 8, 5, 4), ("flux_err", 2, 2, 1, 1)]
)
def test_columns_that_describe_each_point_of_one_burst_get_no_warning(tmp_path, cells):
    with warnings.catch_warnings(action="error"):
        assert len(read_bursts(unnamed(tmp_path, *cells)).curves) == 1


@pytest.mark.parametrize("time", ["300", "200"])
def test_times_that_repeat_or_start_again_need_names(tmp_path, time):
    path = tmp_path / "unnamed.csv"
    path.write_text(UNNAMED.format(*[""] * 5).replace("600", time))
    with pytest.raises(InputError, match=r"repeat or start again.* add a column 'name'"):
        read_bursts(path)
