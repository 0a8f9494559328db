"""Catalogues in every format and frame. The source is 3C 273, as SIMBAD gives it."""

import gzip
import io

import astropy.units as u
import numpy as np
import pytest
from astropy.coordinates import SkyCoord
from astropy.io import fits
from astropy.table import MaskedColumn, QTable, Table
from astropy.time import Time

from groundtools import InputError, InputWarning
from groundtools.io.catalogue.catalogue_file import read_catalogue
from groundtools.io.events.column_choices import assign_columns, columns_of

from support import write, write_fits

pytestmark = pytest.mark.filterwarnings("error::groundtools.InputWarning")

ICRS = (187.27792, 2.05239)
B1950 = (186.63852, 2.32869)
GALACTIC = (289.95091, 64.35998)
J, B = ("{},{}".format(*one) for one in (ICRS, B1950))


def assert_is_3c273(catalogue, name="3C 273"):
    entry = next(iter(catalogue))
    assert (entry.ra_deg, entry.dec_deg) == pytest.approx(ICRS, abs=1 / 3600)
    assert entry.name == name


def plain(position=ICRS, unit=u.deg, **meta):
    ra, dec = ([one] * u.deg for one in position)
    return Table({"name": ["3C 273"], "ra": ra.to(unit), "dec": dec.to(unit)}, meta=meta)


def with_coordinate(position, frame):
    return QTable({"name": ["3C 273"], "c": SkyCoord([position], unit="deg", frame=frame)})


TABLES = {
    "plain": plain(),
    "radians": plain(unit=u.rad),
    "SkyCoord": with_coordinate(ICRS, "icrs"),
    "FK4": with_coordinate(B1950, "fk4"),
    "galactic": with_coordinate(GALACTIC, "galactic"),
    "keyword": plain(B1950, EQUINOX=1950.0),
}


@pytest.mark.filterwarnings("ignore:::astropy")
@pytest.mark.parametrize(
    ("name", "kind"),
    [(name, kind) for name in TABLES for kind in ("fits", "ascii.ecsv", "memory")]
    + [(name, kind) for name in ("plain", "radians") for kind in ("votable", "ipac", "ascii.mrt")]
    + [("plain", "ascii.tdat")],
)
def test_each_format_gives_its_units_and_frames(tmp_path, name, kind):
    if kind == "memory":
        assert_is_3c273(read_catalogue(TABLES[name]))
        return
    TABLES[name].write(tmp_path / "c", format=kind)
    assert_is_3c273(read_catalogue(tmp_path / "c"))
    packed = write(tmp_path / "packed", gzip.compress((tmp_path / "c").read_bytes()))
    assert_is_3c273(read_catalogue(packed))


@pytest.mark.parametrize("kind", ["fits", "ascii.ecsv", "votable", "ipac", "csv"])
def test_a_masked_position_is_left_out_and_the_rows_keep_their_numbers(tmp_path, kind):
    ra = MaskedColumn([1.0, ICRS[0]], mask=[True, False])
    Table({"ra": ra, "dec": [2.0, ICRS[1]]}).write(tmp_path / "c", format=kind)
    with pytest.warns(InputWarning, match="1 rows without a position"):
        assert_is_3c273(read_catalogue(tmp_path / "c"), "row 2")


CDS = """\
Byte-by-byte Description of file: table1.dat
--------------------------------------------------------------------------------
   Bytes Format Units   Label     Explanations
--------------------------------------------------------------------------------
   1-  6  A6    ---     Name      Name, from Smith 1963
   8-  9  I2    h       RAh       Right ascension (B1950)
  11- 12  I2    min     RAm       Right ascension (B1950)
  14- 18  F5.2  s       RAs       Right ascension (B1950)
      20  A1    ---     DE-       Declination sign (B1950)
  21- 22  I2    deg     DEd       Declination (B1950)
  24- 25  I2    arcmin  DEm       Declination (B1950)
  27- 30  F4.1  arcsec  DEs       Declination (B1950)
--------------------------------------------------------------------------------
"""
CDS_ROWS = "3C 273 12 26 33.24 +02 19 43.3\nSouth  00 00 00.00 -00 30 00.0\n"


def test_a_cds_table_with_its_description_above_or_beside_it(tmp_path):
    write(tmp_path / "ReadMe", f"J/X/1  Quasars\n{'=' * 80}\n\n{CDS}\nHistory:\n{'=' * 80}\n")
    for path in (write(tmp_path / "t", CDS + CDS_ROWS), write(tmp_path / "table1.dat", CDS_ROWS)):
        assert_is_3c273(found := read_catalogue(path))
        # Precession carries the equinox 0.278° north in fifty years.
        assert list(found)[1].dec_deg == pytest.approx(-0.5 + 0.278, abs=0.001)


def votable(fields, cells, above="", prolog=""):
    row = "".join(f"<TD>{cell}</TD>" for cell in cells)
    return (
        f'<?xml version="1.0"?>{prolog}<VOTABLE version="1.3"><RESOURCE>{above}<TABLE>{fields}'
        f"<DATA><TABLEDATA><TR>{row}</TR></TABLEDATA></DATA></TABLE></RESOURCE></VOTABLE>"
    )


BY_UCD = (
    '<FIELD name="iau" ucd="meta.id;meta.main" datatype="char" arraysize="*">'
    '<LINK href="about.html"/></FIELD>'
    '<FIELD name="x" ucd="pos.eq.ra;meta.main" ref="old" datatype="double" unit="deg"/>'
    '<FIELD name="y" ucd="pos.eq.dec;meta.main" ref="old" datatype="double" unit="deg"/>'
)
SYSTEMS = '<COOSYS ID="new" system="ICRS"/><COOSYS ID="old" system="eq_FK4" equinox="B1950"/>'
VIZIER = f"""\
#Coosys\tJ2000:\teq_FK5 J2000
#Column\t_RAJ2000\t(F9.5)\tRight ascension (FK5, Equinox=J2000.0) (computed by VizieR)
#Column\tRA\t(F9.5)\tRight ascension (B1950)
#Column\tDE\t(F9.5)\tDeclination (B1950)
_RAJ2000\t_DEJ2000\t3C\tName\tRA\tDE\tFx
deg\tdeg\t \t \tdeg\tdeg\t10-3W/m2
---\t---\t--\t--\t---\t---\t---
{J},273,3C 273,{B},1
""".replace(",", "\t")
TEXTS = [
    votable(BY_UCD, ["3C 273", *B1950], SYSTEMS, '<!DOCTYPE VOTABLE SYSTEM "VOTable.dtd">'),
    f"\\EQUINOX = 'B1950'\n|  name|       ra|    dec|\n 3C 273 {B.replace(',', ' ')}\n",
    VIZIER,
    f"name,ra,dec,equinox\n3C 273,{B},1950.0\nOther,1,2,J2000",
    f"name,ra,dec,epoch\n3C 273,{B},B1950\nOther,1,2,J2000",
    f"name,ra,dec,frame\n3C 273,{B},fk4\nOther,1,2,",
    f"name,RA (B1950),Dec (B1950)\n3C 273,{B}",
    f"name,RA1950,DE1950\n3C 273,{B}",
    f"# Positions are for equinox 1950.0\nname,ra,dec\n3C 273,{B}",
    f"Quasars (B1950 coordinates)\n\nname,ra,dec\n3C 273,{B}",
    f"# RA and Dec (1950)\nname,ra,dec\n3C 273,{B}",
    f"name,ra,dec\n3C 273,{B}\n# Equinox B1950",
    f"# FK4\nname,ra,dec\n3C 273,{B}",
    f"# Precessed from B1950 to J2000\nname,ra,dec\n3C 273,{J}",
    f"# J2000, not B1950\nname,ra,dec\n3C 273,{J}",
    f"# After Smith (1950), with PSR B1957+20\nname,ra,dec\n3C 273,{J}",
    f"# Equinox J2000, epoch B1950\nname,ra,dec\n3C 273,{J}",
    f"name,ra,dec,epoch\n3C 273,{J},2016.0",
    f"name,RAJ2000,DEJ2000,epoch\n3C 273,{J},1950",
    f"name,ra_b1950,dec_b1950,ra_j2000,dec_j2000\n3C 273,{B},{J}",
    f"name,ra_1,dec_1,ra_2,dec_2\n3C 273,,,{J}",
    f"name,glon,glat\n3C 273,{GALACTIC[0]},{GALACTIC[1]}",
    "name,RAh,RAm,RAs,DE-,DEd,DEm,DEs\n3C 273,12,29,06.70,+,02,03,08.6",
    'Name;RAJ2000;DEJ2000\n ;"h:m:s";"d:m:s"\n----;---;---\n3C 273;12 29 06.7;+02 03 09',
    "name,ra,dec\n3C 273,187.278,2.0524\nOther,120,-5",
    "name;ra;dec\n3C 273;187,278;2,0524\nOther;120;-5",
    "name\tra\tdec\n3C 273\t187.278\t2.0524\nOther\t120\t-5",
    f"XMM_NAME,RA,DEC,ID\n3C 273,{J},",
    f"ra,dec,name\n{J},3C 273 # the brightest",
    f"name,ra,dec\n3C 273,{J} #1, by far",
    "# RA in decimal hours, Dec in degrees\nname,ra,dec\n3C 273,12.485195,2.05239",
    "# ra and dec are in radians\nname,ra,dec\n3C 273,3.2686163,0.0358210",
    "name,RArad,DErad\n3C 273,3.2686163,0.0358210",
    f"name,RA_d,DEC_d\n3C 273,{J}",
    "name,RAh,RAm,RAs,Decdeg,Decmin,Decsec\n3C 273,12,29,6.7,2,3,8.6",
    "name,ra_hr,ra_min,ra_sec,dec_deg,dec_min,dec_sec\n3C 273,12,29,6.7,2,3,8.6",
    "# Precessed to J2027.2\nname,ra,dec\n3C 273,187.62568,1.90221",
    f"name,RA (J2016),Dec (J2016)\n3C 273,{J}",
    f"IAUNAME,SC_RA,SC_DEC\n3C 273,{J}",
    f"name,ra_x,dec_x,ra_y,dec_y\n3C 273,{J},{J}",
    "name,glon,glat\n3C 273,-70.04909,64.35998",
]


@pytest.mark.parametrize("text", TEXTS, ids=range(len(TEXTS)))
def test_a_frame_or_a_layout_as_people_write_it(tmp_path, text):
    assert_is_3c273(read_catalogue(write(tmp_path / "c", text)))


@pytest.mark.parametrize("name", ["Field #12", "Field # 12", "NGC 1 #A", "#12", "3 #2 b"])
@pytest.mark.parametrize("layout", ["name,ra,dec\n{0},{1}", "ra,name,dec\n{2},{0},{3}"])
def test_a_hash_inside_a_cell_is_text(tmp_path, name, layout):
    text = layout.format(name, J, *ICRS)
    assert_is_3c273(read_catalogue(write(tmp_path / "c", text)), name)


def test_an_epoch_of_1950_alone_is_the_equinox_with_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="1950 is taken as the equinox"):
        assert_is_3c273(
            read_catalogue(write(tmp_path / "c", f"name,ra,dec,epoch\n3C 273,{B},1950"))
        )


# Barnard's star: in 2000 by Hipparcos, and in 2016 by Gaia DR3. It moved 2.8′ between them.
BARNARD_2000, BARNARD_2016 = "269.452077,4.693365", (269.448503, 4.739420)
MOVING = [
    f"ra,dec,pmra (mas/yr),pmdec (mas/yr),ref_epoch\n{BARNARD_2000},-801.6,10362.4,2000.0\n1,2,,,",
    f"# Epoch J2000\nra,dec,pm_ra (arcsec/yr),pm_dec (arcsec/yr)\n{BARNARD_2000},-0.8016,10.3624",
    f"ra,dec,pmRA,pmDE,Epoch\ndeg,deg,mas/yr,mas/yr,d\n{BARNARD_2000},-801.6,10362.4,51544.5",
    f'ra,dec,pmra (mas/yr),pmdec (mas/yr),epoch\n{BARNARD_2000},-801.6,10362.4,"2,000"',
]


def assert_moved(catalogue):
    entry = next(iter(catalogue.on(Time(2016.0, format="jyear"), "e.fits")))
    assert (entry.ra_deg, entry.dec_deg) == pytest.approx(BARNARD_2016, abs=0.5 / 3600)


@pytest.mark.parametrize("text", MOVING)
def test_a_star_is_moved_to_the_date_of_the_observation(tmp_path, text):
    catalogue = read_catalogue(write(tmp_path / "c", text))
    assert_moved(catalogue)
    with pytest.warns(InputWarning, match="e.fits: has no date"):
        assert next(iter(catalogue.on(None, "e.fits"))).dec_deg == 4.693365


def test_a_motion_without_a_unit_or_an_epoch_takes_the_usual_ones(tmp_path):
    with pytest.warns(InputWarning) as caught:
        assert_moved(
            read_catalogue(write(tmp_path / "c", f"ra,dec,pmra,pmdec\n{BARNARD_2000},-802,10362"))
        )
    assert ["mas/yr" in str(caught[0].message), "in 2000" in str(caught[1].message)] == [True] * 2


@pytest.mark.parametrize("frame", ["icrs", "galactic"])
def test_the_motion_of_a_skycoord_turns_with_its_frame(tmp_path, frame):
    rates = {"pm_ra_cosdec": [-801.6] * u.mas / u.yr, "pm_dec": [10362.4] * u.mas / u.yr}
    star = SkyCoord([269.452077] * u.deg, [4.693365] * u.deg, obstime="J2000", **rates)
    assert_moved(read_catalogue(QTable({"star": star.transform_to(frame)})))


def test_the_keyword_epoch_beside_motions_is_their_date(tmp_path):
    table = Table.read(
        f"ra,dec,pmra,pmdec\n{BARNARD_2016[0]},{BARNARD_2016[1]},-802,10362", format="csv"
    )
    table["pmra"].unit = table["pmdec"].unit = "mas/yr"
    table.meta["EPOCH"] = 2016.0
    table.write(tmp_path / "c.fits")
    assert_moved(read_catalogue(tmp_path / "c.fits"))


REFUSED = {
    f"ra,dec,ra_2,dec_2\n{J},{B}": "line 2: ra, dec give RA 187.2779°.* RA 186.6385°.*41.8′",
    f"# EQUINOX = 1950\nRAJ2000,DEJ2000\n{J}": "are in ICRS, but .* FK4 1950",
    f"# B1950 and J2000\nra,dec\n{J}": "name both FK4 B1950 and ICRS",
    f"ra,dec,sys\n{B},B1950": "'sys': it names a sky frame",
    f"ra,dec,v1 (mas/yr),v2 (mas/yr)\n{J},1,2": "'v1 .*looks like a proper motion",
    f"ra,dec,pm,pa\n{J},1,2": "'pm': it looks like a proper motion",
    f"ra,dec,pmra\n{J},1": "no column holds the pmDec",
    "ra_deg,dec\nrad,deg\n1,2": "in deg by its heading, but in rad by its unit",
    "ra,dec\n,\nNaN,NaN": "lacks a number",
    "ra,dec,sy_pmra,sy_pmdec\n1,2,3,4": "'sy_pmra': it looks like a proper motion",
    "ra,dec,system\n1,2,galactic": "'system': it names a sky frame",
    "ra,dec,unit\n1,1,rad": "'unit': .* a unit of angle",
    "# Equinox of date\nra,dec\n1,2": "said to be in 'Equinox of date'",
    "name,RA50,DEC50\nA,1,2": "no column holds the RA; there are name, RA50, DEC50; --column",
}


@pytest.mark.parametrize("text", REFUSED)
def test_what_could_change_a_position_is_refused_by_name(tmp_path, text):
    with pytest.raises(InputError, match=f"c.csv: .*{REFUSED[text]}"):
        read_catalogue(write(tmp_path / "c.csv", text))


def test_any_column_can_be_mapped_or_passed_over(tmp_path):
    path = write(tmp_path / "c", f"what,x (deg),y,ra,dec,sys,pm\n3C 273,{B},1,2,B1950,3")
    chosen = {"NAME": "What", "ra": "x", "catalogue.DEC": "y", "Equinox": "sys", "ignore": "pm"}
    assigned = assign_columns(chosen | {"rawx": "CHIPX"}, catalogue=[path])
    assert_is_3c273(read_catalogue(path, columns_of(assigned, "catalogue")))
    assert assign_columns(assigned, catalogue=[path]) == assigned
    with pytest.raises(InputError, match="--column RA=alpha names no column"):
        read_catalogue(path, {"RA": "alpha"})
    with pytest.raises(InputError, match=r"--column flux=...: the columns are RAWX.*pmRA"):
        assign_columns({"flux": "x"}, catalogue=[path])


def test_only_the_sources_near_a_pointing_are_kept(rng):
    sky = SkyCoord(rng.uniform(0, 360, 5000), rng.uniform(60, 90, 5000), unit="deg")
    pointings = np.array([(359.5, 62.0), (10.0, 89.5)])
    near = read_catalogue(QTable({"sky": sky})).near(pointings, 2.0)
    apart = sky[:, None].separation(SkyCoord(pointings, unit="deg")).deg.min(axis=1)
    assert [entry.row - 1 for entry in near] == np.flatnonzero(apart <= 2).tolist()


def test_a_name_that_is_not_ascii_survives_fits(tmp_path):
    stream = io.BytesIO()
    fits.BinTableHDU(plain()).writeto(stream)
    path = write(tmp_path / "c", stream.getvalue().replace(b"3C 273", "η Car".encode()))
    assert_is_3c273(read_catalogue(path), "η Car")


@pytest.mark.parametrize(
    ("position", "cards"),
    [
        (B1950, {"TTYPE2": ("ra", "Right ascension (B1950)"), "TTYPE3": ("dec", "Dec (B1950)")}),
        (B1950, {"RADE2": "FK4", "EQUI2": 1950.0, "RADE3": "FK4", "EQUI3": 1950.0}),
        ((ICRS[0] / 15, ICRS[1]), {"TTYPE2": ("ra", "Right ascension [hours]")}),
        ((ICRS[0] / 15, ICRS[1]), {"TCOMM2": "Right ascension in hours"}),
        (np.radians(ICRS), {"TCUNI2": "rad", "TCUNI3": "rad"}),
        (ICRS, {"TCOMM2": "Right ascension (a)"}),
    ],
)
def test_all_that_fits_says_of_a_column_counts(tmp_path, position, cards):
    hdu = fits.BinTableHDU(Table(rows=[("3C 273", *position)], names=("name", "ra", "dec")))
    hdu.header.update(cards)
    assert_is_3c273(read_catalogue(write_fits(tmp_path / "c", hdu)))


def test_a_votable_in_another_frame_or_with_another_main_position_is_refused(tmp_path):
    def votable(coosys, **cells):
        fields = "".join(
            f'<FIELD name="{name}" datatype="double" ref="s" ucd="pos.eq.{name.removeprefix("s_")}'
            f'{";meta.main" * name.startswith("s_")}"/>'
            for name in cells
        )
        row = "".join(f"<TD>{value}</TD>" for value in cells.values())
        table = f"<TABLE>{fields}<DATA><TABLEDATA><TR>{row}</TR></TABLEDATA></DATA></TABLE>"
        resource = f'<RESOURCE><COOSYS ID="s" system="{coosys}"/>{table}</RESOURCE>'
        return write(tmp_path / "c", f"<VOTABLE>{resource}</VOTABLE>")

    with pytest.raises(InputError, match="system galactic"):
        read_catalogue(votable("galactic", ra=1, dec=2))
    with pytest.raises(InputError, match=r"s_ra, s_dec give .* 60.0′ away"):
        read_catalogue(votable("ICRS", ra=1, dec=2, s_ra=1, s_dec=3))
