"""The other commands, on a release with a layout."""

import binascii
import json
import shutil
import struct

import numpy as np
import pytest
import yaml

from groundtools import InputError, InputWarning, write_uplink
from groundtools.conform.carried import Carrier
from groundtools.conform.sets import SETS, awkward_set
from groundtools.layout.values import all_values, is_same
from groundtools.operations.blocks import dumped_blocks
from groundtools.release.folder import open_release
from groundtools.verify.decoder import decode_blocks
from onboard_model import UplinkProfile

from layouts import EXAMPLE, loads_in
from support import PAPER
from telemetry_support import report

pytestmark = pytest.mark.xdist_group("layout")

STARTS = {"psf": 0x40100000, "parameters": 0x40180000, "bad_pixels": 0x40181000}


def dump_of(blocks, second=0):
    """TM[6,6] of these blocks, as a spacecraft would send them."""
    packets = []
    for name, data in blocks.items():
        for start in range(0, len(data), 900):
            part = data[start : start + 900]
            area = struct.pack(">BBIH", 3, 1, STARTS[name] + start, len(part)) + part
            area += struct.pack(">H", binascii.crc_hqx(part, 0xFFFF))
            time = b"\x2e\x13\x1d\x3a" + bytes([second, 0, 0])
            packets.append(report((6, 6), area, time, len(packets)))
    return b"".join(packets)


def test_a_child_keeps_the_layout_and_sends_only_what_changed(cli, proved, child, tmp_path):
    old, new = open_release(proved), open_release(child)
    assert new.blocks["psf"] == old.blocks["psf"]
    assert new.blocks["parameters"][:68] == old.blocks["parameters"][:68]
    assert struct.unpack_from(">H", new.blocks["parameters"], 68) == (3142,)
    assert new.blocks["bad_pixels"][:6] == bytes([0, 1, 7, 250, 0, 0])

    assert cli("uplink", child, "--since", proved, "-o", "delta.bin").status == 0
    delta = (tmp_path / "delta.bin").read_bytes()
    memory = {name: bytearray(data) for name, data in old.blocks.items()}
    for _, address, data in loads_in(delta):
        name = max((n for n in STARTS if STARTS[n] <= address), key=STARTS.get)
        memory[name][address - STARTS[name] : address - STARTS[name] + len(data)] = data
    assert memory == new.blocks
    assert len(delta) < 150
    # The whole of a block that ends in the packets' CRC would always check as 0000.
    expected = binascii.crc_hqx(new.blocks["bad_pixels"][:-2], 0xFFFF)
    assert f"bad_pixels+0:1026 expect {expected:04X}" in (tmp_path / "delta.txt").read_text()
    assert "LOAD memory 3" in cli("inspect", "delta.bin", "--release", child).out


def test_what_needs_our_staging_says_that_a_layout_has_none(cli, proved, tmp_path):
    for action in ("abort", "revert"):
        status, _, said = cli("uplink", proved, "--action", action, "-o", "out.bin")
        assert (status, "a layout has none" in " ".join(said.split())) == (2, True)
    assert cli("serve", "--release", proved).status == 2
    with pytest.warns(InputWarning, match="needs a software change"):
        packets = write_uplink(proved, tmp_path / "all.bin", since=PAPER)
    assert b"".join(packets) == (proved / "telecommands.bin").read_bytes()


def test_inspect_and_convert_decode_a_block(cli, proved, tmp_path):
    path, tables = proved / "blocks" / "parameters.bin", open_release(proved).tables
    found = json.loads(cli("inspect", path, "--json").out)
    assert (found["kind"], found["address"]) == ("block", STARTS["parameters"])
    assert found["values"]["edge.z_h1"] == tables.edge.z_h1

    shutil.copy(path, tmp_path / "other")
    assert "search.alpha" in cli("inspect", "other", "--layout", EXAMPLE).out
    assert cli("convert", "other", "--release", proved, "-o", "out.yaml").status == 0
    assert yaml.safe_load((tmp_path / "out.yaml").read_text())["search"]["alpha"] == 0.9

    (tmp_path / "parameters.bin").write_bytes(path.read_bytes()[:-1] + b"\0")
    status, _, said = cli("inspect", "parameters.bin", "--release", proved)
    assert (status, "wrong checksum" in " ".join(said.split())) == (2, True)


def test_diff_compares_a_dump_with_the_blocks(cli, proved, child, tmp_path):
    old, new = open_release(proved).blocks, open_release(child).blocks
    path = tmp_path / "dump.tm"

    def states(telemetry, release):
        path.write_bytes(telemetry)
        status, out, _ = cli("diff", release, path, "--json")
        return status, list(json.loads(out)["tables"].values())

    assert states(dump_of(old), proved) == (0, ["same"] * 3)
    assert states(dump_of(old), child) == (1, ["same", "different", "different"])
    assert states(dump_of({"psf": old["psf"]}), proved) == (1, ["same", *["not dumped"] * 2])
    with pytest.raises(InputError, match="no dump of block parameters, bad_pixels"):
        dumped_blocks([path], open_release(proved).layout, UplinkProfile())

    longer = {name: data + b"\xee" * 40 for name, data in new.items()}
    assert states(dump_of(longer, second=9) + dump_of(old), child) == (0, ["same"] * 3)
    assert dumped_blocks([path], open_release(proved).layout, UplinkProfile()) == new


def test_export_writes_the_loads_as_a_stack(cli, proved, tmp_path):
    assert cli("export", proved, "-o", "out").status == 0
    assert sorted(p.name for p in (tmp_path / "out").glob("*.ycs")) == ["dump.ycs", "upload.ycs"]
    assert "ACTIVATE" not in (tmp_path / "out" / "mxt.xml").read_text()
    steps = json.loads((tmp_path / "out" / "upload.ycs").read_text())["steps"]
    loads = [s["arguments"] for s in steps if s.get("name") == "/MXT/LOAD"]
    sent = "".join(one["value"] for load in loads for one in load if one["name"] == "data")
    assert bytes.fromhex(sent) == b"".join(open_release(proved).blocks.values())
    expected = binascii.crc_hqx(open_release(proved).blocks["psf"], 0xFFFF)
    assert str(expected) in [one["value"] for one in steps[-1]["condition"]]


def test_a_port_gets_blocks_that_hold_each_awkward_set(proved, rng):
    release = open_release(proved)
    own, varied = all_values(release.tables), set()
    for name in SETS:
        wanted = awkward_set(release.tables, name, rng)
        carried = Carrier.of(release).carry(release.tables, wanted, rng)
        values, decoded = all_values(carried.tables), decode_blocks(release.layout, carried.blocks)
        assert all(is_same(n, one, values[n]) for n, one in decoded.items() if n in values)
        varied |= {n for n in values if not np.array_equal(values[n], own[n])}
    carriable = {name for name in release.layout.stored if name in own} - {"psf_fourier.n_d"}
    assert varied == carriable | {"beta.coefficients"}


def test_init_writes_the_example(cli, tmp_path):
    assert cli("init", "--layout").status == 0
    assert (tmp_path / "layout.yaml").read_bytes() == EXAMPLE.read_bytes()
