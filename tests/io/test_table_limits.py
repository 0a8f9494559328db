"""Tables beyond the limits, and a VOTable that points elsewhere."""

import gzip
import socket

import pytest
from astropy.table import Table

from groundtools import InputError
from groundtools.io.catalogue.catalogue_file import read_catalogue

from support import write

FIELDS = '<FIELD name="ra" datatype="double"/><FIELD name="dec" datatype="double"/>'
ROW = "<TABLEDATA><TR><TD>1</TD><TD>2</TD></TR></TABLEDATA>"
ECSV = (
    "# %ECSV 1.0\n# ---\n# datatype:\n# - {name: ra, datatype: float64}\n"
    "# - {name: dec, datatype: float64}\n"
)
IPAC = "|ra|dec|\n  1   2\n"
RULE = "-" * 80
CDS = (
    f"Byte-by-byte Description of file: t.dat\n{RULE}\n Bytes Format Units Label Explanations\n"
    f"{RULE}\n 1- 1 I1 deg RAdeg RA\n 3- 3 I1 deg DEdeg Dec\n{RULE}\n1 2\n"
)
ALIASES = "".join(f"#   a{k + 1}: &a{k + 1} [{f'*a{k}, ' * 9}*a{k}]\n" for k in range(9))


def votable(data=ROW, fields=FIELDS, prolog="", attributes=""):
    return (
        f'<?xml version="1.0"?>{prolog}<VOTABLE version="1.3"><RESOURCE><TABLE {attributes}>'
        f"{fields}<DATA>{data}</DATA></TABLE></RESOURCE></VOTABLE>"
    )


SAMPLES = {"ECSV": ECSV + "ra dec\n1 2\n", "VOTable": votable(), "IPAC": IPAC, "CDS": CDS}


@pytest.mark.parametrize("kind", SAMPLES)
def test_each_format_has_the_limit_of_a_text_file_packed_or_not(tmp_path, kind):
    (entry,) = read_catalogue(write(tmp_path / "small", SAMPLES[kind]))
    assert (entry.ra_deg, entry.dec_deg) == (1, 2)
    large = SAMPLES[kind].encode() + b"\n" * 2**24
    for content in (large, gzip.compress(large, 1)):
        with pytest.raises(InputError, match=r"large: .*the limit of 16,777,216"):
            read_catalogue(write(tmp_path / "large", content))


WIDE = '<FIELD name="wide" datatype="double" arraysize="{}"/>'
BEYOND = {
    "1,000,000 values": ECSV + "# meta:\n#   a0: &a0 [1]\n" + ALIASES + "ra dec\n1 2",
    "32 levels": ECSV + f"# meta: {'[' * 99}{']' * 99}\nra dec\n1 2",
    "262,144 bytes": ECSV + f"# meta: {{a: {'x' * 300_000}}}\nra dec\n1 2",
    "one axis": ECSV + "# - {name: a, datatype: string, subtype: 'int8[99999,99999]'}\nra dec a\n",
    "268,435,456$": IPAC + " " * 20_000 + "x" + "\n  1   2" * 20_000,
    "50,000,000": votable(attributes='nrows="9999999999"'),
    "524,288": votable(fields=FIELDS + WIDE.format("99999x99999")),
    "268,435,456": votable(fields=FIELDS + WIDE.format(9999), attributes='nrows="9999999"'),
    "999": votable(fields=FIELDS * 500),
    "32": votable(fields="<GROUP>" * 99 + "</GROUP>" * 99 + FIELDS),
}


@pytest.mark.parametrize("limit", BEYOND)
def test_a_small_file_that_would_take_much_memory_is_refused(tmp_path, limit):
    with pytest.raises(InputError, match=f"bomb: .*limit of {limit}"):
        read_catalogue(write(tmp_path / "bomb", BEYOND[limit]))


def test_the_yaml_in_a_fits_header_has_the_same_limits(tmp_path):
    lines = ["meta:", "  a0: &a0 [1]", *(line[2:] for line in ALIASES.splitlines())]
    marks = [f"--{end}-ASTROPY-SERIALIZED-COLUMNS--" for end in ("BEGIN", "END")]
    table = Table({"ra": [1], "dec": [2]}, meta={"comments": [marks[0], *lines, marks[1]]})
    table.write(tmp_path / "c.fits")
    with pytest.raises(InputError, match="limit of 1,000,000 values"):
        read_catalogue(tmp_path / "c.fits")


@pytest.mark.parametrize("place", ["server", "file"])
def test_a_votable_never_leads_to_anything_else(tmp_path, place):
    """The link is to a server or a file of this test's own. Nobody may call the server."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = write(tmp_path / "other", "1").as_uri()
        if place == "server":
            link = f"http://127.0.0.1:{server.getsockname()[1]}/other"
        with_entity = ROW.replace("1", "&a;")
        for cause, text in [
            ("entity", votable(with_entity, prolog='<!DOCTYPE V [<!ENTITY a "1">]>')),
            ("entity", votable(with_entity, prolog=f'<!DOCTYPE V [<!ENTITY a SYSTEM "{link}">]>')),
            ("entity", votable(with_entity, prolog=f'<!DOCTYPE V SYSTEM "{link}">')),
            ("link to other data", votable(f'<BINARY><STREAM href="{link}"/></BINARY>')),
            ("link to other data", votable(f'<BINARY2><STREAM href="{link}"/></BINARY2>')),
            ("link to other data", votable(f'<FITS><STREAM href="{link}"/></FITS>')),
            ("link to other data", votable(f'<PARQUET><STREAM href="{link}"/></PARQUET>')),
        ]:
            with pytest.raises(InputError, match=f"c.vot: .*{cause}"):
                read_catalogue(write(tmp_path / "c.vot", text))
        # Old VOTables name their DTD, which is not needed.
        assert read_catalogue(
            write(tmp_path / "c", votable(prolog=f'<!DOCTYPE V SYSTEM "{link}">'))
        )
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_table_cut_short_anywhere_is_read_or_refused(tmp_path, kind):
    for end in range(0, len(SAMPLES[kind]), 7):
        try:
            assert len(read_catalogue(write(tmp_path / "cut", SAMPLES[kind][:end]))) == 1
        except InputError as error:
            assert "cut: " in str(error)
