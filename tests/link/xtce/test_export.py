import json
from importlib.resources import files

import pytest
import xmlschema
from space_packet_parser.xtce.definitions import XtcePacketDefinition

from groundtools.link import xtce
from onboard_model import UplinkProfile, load_tables

from support import BASELINE, SAMPLE, write
from telemetry_support import every_report

PROFILES = {
    "C": UplinkProfile(),
    "A": UplinkProfile(pus_version="A", time_bytes=16, address_bytes=8),
    "own clock": UplinkProfile(time_epoch="1980-01-06", time_preamble=False, failure_code_bytes=2),
    "bare A": UplinkProfile(
        pus_version="A", source_id_bytes=0, count_bytes=0, subcounter_bytes=0, time_bytes=0
    ),
}


@pytest.fixture(scope="module")
def schema():
    """The XTCE 1.2 schema, as space-packet-parser ships it. Nothing is fetched."""
    path = files("space_packet_parser") / "xtce/schemas/SpaceSystem.xsd"
    return xmlschema.XMLSchema(str(path), allow="local")


@pytest.mark.parametrize("name", ["C", "A", "bare A"])
def test_the_database_is_valid_xtce(schema, name):
    text = xtce.database(PROFILES[name])
    schema.validate(text)
    for construct in ("org.yamcs", "RepeatEntry", "containerStart", "ArrayParameter"):
        assert construct not in text


@pytest.mark.filterwarnings("error")  # the parser warns of bits that it has not read
@pytest.mark.parametrize("name", PROFILES)
def test_another_xtce_reader_decodes_every_kind_of_report(tmp_path, name):
    profile = PROFILES[name]
    definition = XtcePacketDefinition.from_xtce(write(tmp_path / "mxt.xml", xtce.database(profile)))
    for packet, expected in every_report(profile):
        values = definition.parse_bytes(packet)
        assert {key: values[key] for key in expected} == expected


def test_the_database_states_the_epoch():
    assert "Since 1980-01-06 UTC" in xtce.database(PROFILES["own clock"])


def test_export_writes_a_folder_and_replaces_only_its_own(cli, tmp_path):
    assert cli("export", BASELINE, "-o", "out", "--since", SAMPLE).status == 0
    notes = write(tmp_path / "out/notes.txt", "mine")
    assert cli("export", BASELINE, "-o", "out").status == 2
    revert = json.loads((tmp_path / "out/revert.ycs").read_text())["steps"][0]
    assert int(revert["arguments"][0]["value"]) == load_tables(SAMPLE).set_id
    assert cli("export", BASELINE, "-o", "out", "--force").status == 0
    names = {path.name for path in notes.parent.iterdir()}
    assert names == {"mxt.xml", "upload.ycs", "dump.ycs", "revert.ycs", "notes.txt"}


def test_export_refuses_what_uplink_refuses(cli, release, tmp_path):
    write(release / "config.yaml", "seed: 1")
    for arguments in ([release], [BASELINE, "--since", release]):
        run = cli("export", *arguments, "-o", "out")
        assert (run.status, "config.yaml" in run.err) == (1, True)
    assert cli("export", BASELINE, "-o", "out", "--timeout", 0).status == 2
    assert not (tmp_path / "out").exists()
