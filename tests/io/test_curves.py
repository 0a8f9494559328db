import gzip

import numpy as np
import pytest
from astropy.io import fits
from astropy.table import QTable
from astropy.units import eV, m

from groundtools import InputError, InputWarning
from groundtools.io.catalogue.catalogue_file import read_catalogue
from groundtools.io.config_file import config_text, read_config
from groundtools.io.curves.curve_file import read_effective_area, read_spectrum
from groundtools.io.lenient.units import convert
from groundtools.release.inputs import read_inputs

from support import table_hdu, write, write_fits

BAND = (0.2, 10.0)
EDGES = np.array([0.1, 0.5, 1.5, 4.5, 11.5])
AREA = np.array([5.0, 30, 10, 3])
CENTRES = (EDGES[1:] + EDGES[:-1]) / 2


def arf(path, low=EDGES[:-1], high=EDGES[1:], area=AREA, units=("keV", "cm**2")):
    columns = {
        "energ_lo": (low, units[0]),
        "Energ_Hi": (high, units[0]),
        "SPECRESP": (area, units[1]),
    }
    return write_fits(path, table_hdu("SPECRESP", columns))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"units": (None, None)},
        {"units": ("KEV", "cm^2")},
        {
            "low": 1000 * EDGES[:-1],
            "high": 1000 * EDGES[1:],
            "area": AREA / 1e4,
            "units": ("eV", "m2"),
        },
        {"low": EDGES[-2::-1], "high": EDGES[:0:-1], "area": AREA[::-1]},
    ],
)
def test_an_arf_in_any_unit_or_order(tmp_path, options):
    np.testing.assert_allclose(
        read_effective_area(arf(tmp_path / "a.arf", **options), BAND)(CENTRES), AREA
    )


def test_gzip_is_constrained_by_content(tmp_path):
    packed = write(tmp_path / "packed.arf", gzip.compress(arf(tmp_path / "a.arf").read_bytes()))
    np.testing.assert_allclose(read_effective_area(packed, BAND)(CENTRES), AREA)


@pytest.mark.parametrize(
    ("options", "warning", "zero_at"),
    [
        ({"area": AREA * [1, -1, 1, 1]}, "negative in 1 bins", 1.0),
        ({"low": EDGES[1:-1], "high": EDGES[2:], "area": AREA[1:]}, "covers 0.5 to 11.5 keV", 0.4),
        ({"high": np.array([0.5, 1.5, 2.0, 11.5])}, "with gaps", 3.0),
    ],
)
def test_what_is_negative_or_not_covered_is_zero(tmp_path, options, warning, zero_at):
    with pytest.warns(InputWarning, match=warning):
        curve = read_effective_area(arf(tmp_path / "a.arf", **options), BAND)
    assert curve(np.array([zero_at, 8.0])).tolist() == [0, 3]


def response(path, scale, **keywords):
    hdu = table_hdu(
        "MATRIX",
        {"ENERG_LO": EDGES[:-1], "ENERG_HI": EDGES[1:], "N_GRP": [1] * 4, "N_CHAN": [2] * 4},
    )
    matrix = fits.Column("MATRIX", "3E", array=np.outer(scale, [0.25, 0.75, 99]))
    full = fits.BinTableHDU.from_columns(hdu.columns + matrix)
    full.header.update(keywords)
    return write_fits(path, full)


def test_a_response_is_summed_over_the_channels_in_use(tmp_path):
    np.testing.assert_allclose(
        read_effective_area(response(tmp_path / "a.rsp", AREA), BAND)(CENTRES), AREA
    )


def test_the_matrix_extensions_of_a_response_add_up(tmp_path):
    core = fits.open(response(tmp_path / "a.rsp", (AREA - 2) / 4, EFFAREA=4.0))[1]
    columns = {"ENERG_LO": EDGES[:1], "ENERG_HI": EDGES[-1:], "N_GRP": [1], "N_CHAN": [1]}
    tail = table_hdu("MATRIX", columns | {"MATRIX": [2.0]}, EXTVER=2)
    area = read_effective_area(write_fits(tmp_path / "b.rsp", core, tail), BAND)
    np.testing.assert_allclose(area(CENTRES), AREA, rtol=1e-5)
    core.header["FILTER"], tail.header["FILTER"] = "OPEN", "UV"
    with pytest.raises(InputError, match="differ in FILTER"):
        read_effective_area(write_fits(tmp_path / "c.rsp", core, tail), BAND)


def test_fits_files_without_an_area_are_refused(tmp_path):
    for path, cause in [
        (response(tmp_path / "a.rmf", np.ones(4)), "is an RMF"),
        (arf(tmp_path / "b.arf", area=0 * AREA), "no positive area between 0.2 and 10"),
        (arf(tmp_path / "c.arf", area=AREA * [1, np.inf, 1, 1]), "row 2 .* not finite"),
        (
            arf(tmp_path / "d.arf", 1000 * EDGES[:-1], 1000 * EDGES[1:], units=(None, None)),
            "no unit",
        ),
        (
            write_fits(tmp_path / "e.fits", table_hdu("EVENTS", {"PHA": [1]})),
            "no column holds the energy; there are PHA",
        ),
    ]:
        with pytest.raises(InputError, match=f"{path.name}: .*{cause}"):
            read_effective_area(path, BAND)


@pytest.mark.filterwarnings("ignore::groundtools.InputWarning")
def test_real_responses(data):
    for path in data.glob("real/arf/*"):
        rows = fits.getdata(path, "SPECRESP")
        centres = (rows["ENERG_LO"].astype(float) + rows["ENERG_HI"]) / 2
        np.testing.assert_allclose(
            read_effective_area(path, BAND)(centres), rows["SPECRESP"].clip(0), atol=1e-6
        )
    # The ROSAT PSPC had about 220 cm² at 1 keV.
    assert read_effective_area(data / "real/rsp/rosat_pspc.rsp", BAND)(1.0) == pytest.approx(
        220, rel=0.15
    )


ROWS = "0.2,1.5\n1,20\n10,3\n"
SPACED = ROWS.replace(",", " ")
AREAS = [
    "energy (keV),area (cm2)\n" + ROWS,
    "ENERGY_KEV;Area_cm2\r\n0,2;1,5\r\n;\r\n1;20\r\n10;3\r\n",
    "Effective area vs energy\n\nsource: Panter\nEnergy [keV],Effective area [cm²]\n# on axis\n\n"
    + ROWS,
    'Energy in eV,"Area (m^2)",note\n"10000",3e-4,"two\nlines"\n1000,0.002,\n200,1.5e-4 # low\n',
    "Energy (keV) Effective area (cm$^2$)\n---\n" + SPACED,
    "# energy area\n# keV cm2\n" + SPACED,
    "#\tenergy (keV)\tarea (cm2)\n" + ROWS.replace(",", "\t\t"),
    "E,area\nkeV,cm2\n1,20\n0.2,1.5\n10,3",
    "energy (keV);area (cm2)\n0,200;1,5\n1,000;20\n10;3",
    "sep=;\nenergy (keV);area (cm2);\n0.200;1.500;\n1.000;20.000;\n10.000;3.000;",
]


@pytest.mark.parametrize("text", AREAS)
def test_a_curve_as_people_save_it(tmp_path, text):
    curve = read_effective_area(write(tmp_path / "a.csv", text, "utf-8-sig"), BAND)
    np.testing.assert_allclose(curve(np.array([0.2, 0.6, 1, 10])), [1.5, 10.75, 20, 3])


@pytest.mark.parametrize("kind", ["ascii.ecsv", "fits", "votable", "ipac"])
def test_a_curve_that_describes_itself(tmp_path, kind):
    table = QTable({"energy": [200, 1e4] * eV, "area": [1e-4, 1e-4] * m**2})
    table.write(tmp_path / "a", format=kind)
    assert read_effective_area(tmp_path / "a", BAND)(5.0) == pytest.approx(1)
    table["flux"] = [2, 2] / eV
    table.write(tmp_path / "s", format=kind)
    assert read_spectrum(tmp_path / "s", BAND)(5.0) == pytest.approx(2)


@pytest.mark.parametrize(
    ("text", "unit", "size"),
    [
        ("Ms", "s", 1e6), ("ms", "s", 1e-3), ("S", "s", 1), ("meV", "eV", 1e-3), ("EV", "eV", 1),
        ("KEV", "eV", 1e3), ("10^-12 erg", "erg", 1e-12), ("10**(-3) m", "mm", 1),
        ("10-3W/m2", "erg cm-2 s-1", 1), ("0.1 arcsec", "mas", 100), ("mas.yr**-1", "mas/yr", 1),
        ("MAS/YR", "mas/yr", 1),
    ],
)  # fmt: skip
def test_a_unit_keeps_its_letter_case_and_its_factor(text, unit, size):
    assert convert(text, unit) == pytest.approx(size, rel=1e-9, abs=0)


HEADER = "energy (keV),area (cm2)\n"
REFUSED = {
    ROWS: "no header line like",
    "energy,area (cm2)\n" + ROWS: "'energy': it has no unit",
    "energy (keV),area (dex(cm2))\n" + ROWS: "not known",
    "energy (keV),area (cm2),aeff (cm2)\n1,2,3\n2,3,4": "both 'area",
    HEADER + "0,2,1,5\n1,20": "line 2 has 4 values .* semicolons",
    HEADER + "0.2,1\n1,?\n10,3": "line 3: area .* finite number",
    "energy (keV),open (cm2)\n" + ROWS: "optics.area_columns: {area: NAME} in the config",
    HEADER + ROWS + HEADER + ROWS: "0.2 keV comes twice",
    "energy (keV),area (cm2),filter\n0.2,9,a\n0.2,1,b\n10,9,a\n10,1,b": "'filter': it splits",
    HEADER: "there are no rows",
    "energy (eV);area (cm2)\n200;1\n500;10\n1.000;20\n10.000;3": "line 4: .* thousands",
    'energy (eV),area (cm2)\n200,1.5\n"1,000",20\n1e4,3': "line 3: .* thousands",
    "energy (keV) area (cm2) error\n0.2 1\n10 3": "line 2 has 2 values for the 3 columns",
}


@pytest.mark.parametrize(
    "rows",
    [
        "200;1\n1\u202f200,5;20\n10\xa0000;3,5",
        "200,0;1\n1.200,5;20\n10.000,0;3,5",
        "200.0;1\n1,200.5;20\n10,000.0;3.5",
    ],
)
def test_thousands_that_leave_no_doubt(tmp_path, rows):
    curve = read_effective_area(write(tmp_path / "a.csv", f"energy (eV);area (cm2)\n{rows}"), BAND)
    np.testing.assert_allclose(curve(np.array([0.2, 1.2005, 10])), [1, 20, 3.5])


@pytest.mark.parametrize("text", REFUSED)
def test_a_curve_that_would_take_a_guess_is_refused(tmp_path, text):
    with pytest.raises(InputError, match=f"a.csv: .*{REFUSED[text]}"):
        read_effective_area(write(tmp_path / "a.csv", text), BAND)


@pytest.mark.parametrize(
    "unit", ["", "(arb. units)", "(photons/cm2/s/keV)", "[ph cm⁻² s⁻¹ eV⁻¹]", "(1/keV)"]
)
def test_a_spectrum_is_photons_per_energy(tmp_path, unit):
    assert (
        read_spectrum(write(tmp_path / "s.csv", f"energy (keV),flux {unit}\n{ROWS}"), BAND)(1.0)
        == 20
    )


@pytest.mark.parametrize(
    "text",
    [f"energy (keV),flux ({unit})\n{ROWS}" for unit in ("erg/cm2/s", "counts/s/keV", "ph/cm2/s")]
    + ["elo (keV),ehi (keV),photons\n0.1,1,5\n1,10,5"],
)
def test_a_spectrum_in_any_other_unit_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="photons per energy"):
        read_spectrum(write(tmp_path / "s.csv", text), BAND)


@pytest.mark.parametrize(
    "text",
    [
        "name,ra,dec\nSrc 1,83.625,-0.5125",
        "Sources, with RA, Dec\n# from Simbad\nNAME;RA_deg;DEC_deg\n\nSrc 1;83,625;-0,5125",
        "Name,RA (J2000),Dec (J2000)\nSrc 1,05:34:30,-00:30:45",
        "name,ra_hms,dec_dms,equinox\nSrc 1,05 34 30.0,−00 30 45,2000",
        'name,RAdeg,DEdeg,note\n"Src 1",83.625°,-0.5125,"no # 1"',
        "name\tra\tdecl.\nSrc 1\t5h34m30s.0\t-0°30’45”",
        "name,ra (h),dec\nSrc 1,5.575,-00:30.75",
        "Source name  RA (J2000) [deg]  Dec\nSrc 1  83.625  -0.5125",
    ],
)
def test_a_catalogue_as_people_save_it(tmp_path, text):
    (entry,) = read_catalogue(write(tmp_path / "c.csv", text))
    assert (entry.names, entry.ra_deg, entry.dec_deg) == (
        ("Src 1",),
        pytest.approx(83.625),
        pytest.approx(-0.5125),
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("name,ra,dec\nA,10,95", "line 2: dec is '95'; it must lie between -90 and 90"),
        ("name,ra,dec\nA,05:61:00,1", "under 60"),
        ("name,ra,dec\nA,25:00:00,1", "between 0 and 360"),
        ("name,ra (deg),dec\nA,05:34:30,1", "the heading says degrees"),
        ("name,ra (hh:mm:ss),dec\nA,0.2323,0.9", "sexagesimal"),
        ("name,ra,dec,equinox\nA,1,2,of date", "ICRS, FK5, FK4 or an equinox"),
        ("name,ra,x\n1,2,3", "no column holds the Dec"),
        ("ra dec name\n05 34 31.9 +22 00 52 Crab", "7 values for the 3 columns"),
    ],
)
def test_a_catalogue_that_would_take_a_guess_is_refused(tmp_path, text, cause):
    with pytest.raises(InputError, match=f"c.csv: .*{cause}"):
        read_catalogue(write(tmp_path / "c.csv", text))


def test_a_null_point_is_bridged_and_a_null_bin_is_a_gap(tmp_path):
    with pytest.warns(InputWarning, match="2 rows with null values"):
        curve = read_effective_area(write(tmp_path / "a", f"{HEADER}0.2,8\n1,\n#N/A,2\n10,8"), BAND)
    assert curve(1.0) == pytest.approx(8)
    with pytest.warns(InputWarning, match="null values|with gaps"):
        curve = read_effective_area(arf(tmp_path / "b", area=AREA * [1, np.nan, 1, 1]), BAND)
    np.testing.assert_allclose(curve(CENTRES), AREA * [1, 0, 1, 1])


def test_a_config_names_the_columns_of_its_curves_and_keeps_them(tmp_path):
    path = write(tmp_path / "a.csv", "x (keV),area (cm2),thin (cm2),y (1/keV)\n0.1,9,4,2\n12,9,4,2")
    config = read_config({
        "optics": {"effective_area": path, "area_columns": {"energy": "x", "area": "thin"}},
        "spectrum": {"file": path, "columns": {"energy": "x", "flux": "y"}},
        "background": {"spectrum": path, "columns": {"energy": "x", "rate": "y"}},
    })  # fmt: skip
    inputs = read_inputs(read_config(write(tmp_path / "c.yaml", config_text(config))))
    curves = inputs.effective_area, inputs.spectrum, inputs.background_spectrum
    assert [curve(1.0) for curve in curves] == pytest.approx([4, 2, 2])
