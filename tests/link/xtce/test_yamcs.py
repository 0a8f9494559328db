"""Our database and stacks in a real Yamcs: one server, with an instance for each PUS version."""

import base64
import json
import socket
from contextlib import ExitStack
from dataclasses import asdict
from types import SimpleNamespace

import numpy as np
import pytest

import groundtools
from groundtools.link.station import Station
from groundtools.link.telemetry.archive import read_archive
from groundtools.operations.export import export_release
from groundtools.tables.encode import with_values
from onboard_model import Instrument, UplinkProfile, load_tables

from mission_control import HOST, Spacecraft, running_yamcs, wait_until
from support import BASELINE, SAMPLE, repack, write
from telemetry_support import RECORD, TEMPLATE, every_report

pytestmark = pytest.mark.xdist_group("yamcs")

CHOICES = {
    "c": {},
    # As unlike the defaults as can be.
    "a": {
        "pus_version": "A", "apid": 77, "source_id_bytes": 0, "count_bytes": 0,
        "subcounter_bytes": 0, "address_bytes": 5, "alignment_bytes": 4, "ack_flags": 0,
        "max_packet_bytes": 5000, "time_epoch": "1980-01-06", "time_preamble": False,
        "failure_code_bytes": 2,
    },
}  # fmt: skip
PATIENT_S = 120  # a stack that should succeed must not time out on a busy machine
HASTY_S = 1


class Lossy(Instrument):
    """Keeps each command that arrives, and never hears those that `is_lost` picks."""

    def __init__(self, profile):
        super().__init__(profile)
        self.heard, self.is_lost = [], lambda packet: False
        self.canned = []  # sent in place of the next answer

    def receive(self, packet):
        if self.is_lost(packet):
            return []
        self.heard.append(packet)
        return [self.canned.pop()] if self.canned else super().receive(packet)


def is_kind(packet, service, subtype):
    return packet[7:9] == bytes([service, subtype])


def is_activation(packet, profile):
    return is_kind(packet, 8, 1) and packet[9 + profile.source_id_bytes :].startswith(b"\0\4")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("yamcs")
    missions, spacecraft = {}, {}
    with ExitStack() as stack:
        for name, choices in CHOICES.items():
            # The old set is of the first format, and the new one has an optional table too.
            old = repack(SAMPLE, folder / name / "old", load_tables(SAMPLE), uplink=choices)
            newest = with_values(load_tables(BASELINE), subtraction=TEMPLATE)
            new = repack(BASELINE, folder / name / "new", newest, uplink=choices)
            tweaked = with_values(load_tables(SAMPLE), search={"alpha": 0.7})
            tweak = repack(SAMPLE, folder / name / "tweak", tweaked, uplink=choices)
            export_release(new, folder / name / "database")
            profile = UplinkProfile(**choices)
            station = stack.enter_context(Station(Lossy(profile), HOST, 0, 0))
            ports = station.command_port, station.telemetry_port
            spacecraft[name] = Spacecraft(folder / name / "database/mxt.xml", profile, *ports)
            missions[name] = {"station": station, "old": old, "new": new, "tweak": tweak}
        yield stack.enter_context(running_yamcs(folder / "server", spacecraft)), missions


@pytest.fixture
def mission(server, request, tmp_path):
    """One instance, with the old set on board."""
    yamcs, missions = server
    name = getattr(request, "param", "c")
    mission = SimpleNamespace(yamcs=yamcs, name=name, **missions[name])
    instrument = mission.instrument = mission.station.instrument
    instrument.store.active, instrument.is_lost = load_tables(mission.old), lambda packet: False

    def run(stack, release, since=None, timeout_s=PATIENT_S):
        export_release(release, tmp_path / "export", since=since, timeout_s=timeout_s, force=True)
        instrument.heard.clear()
        return yamcs.run_stack(name, tmp_path / "export" / f"{stack}.ycs")

    mission.run = run
    return mission


def without_count_and_crc(packets):
    return [packet[:2] + packet[4:-2] for packet in packets]


def downloaded(mission, path, is_complete):
    """Yamcs's own export, once its recorder has caught up."""

    def has_caught_up():
        data = mission.yamcs.archive(mission.name)
        return data and is_complete(read_archive([write(path, data)], mission.instrument.profile))

    wait_until(has_caught_up, "the archive is complete")
    return path


@pytest.mark.parametrize(
    ("mission", "release", "is_delta"),
    [("c", "new", False), ("c", "tweak", True), ("a", "new", True)],
    indirect=["mission"],
)
def test_a_stack_sends_our_packets_and_activates_the_set(mission, tmp_path, release, is_delta):
    release, since = getattr(mission, release), mission.old if is_delta else None
    outcome = mission.run("upload", release, since)
    assert outcome.succeeded, outcome.log[-3:]
    assert mission.instrument.store.active == load_tables(release)

    ours = without_count_and_crc(groundtools.write_uplink(release, tmp_path / "up", since=since))
    # What the stack adds are questions about the active memory.
    memory_id = 9 + mission.instrument.profile.source_id_bytes
    heard = [p for p in mission.instrument.heard if not (p[7] == 6 and p[memory_id] == 2)]
    assert without_count_and_crc(heard) == ours


def test_the_other_stacks_revert_and_dump(mission, tmp_path):
    assert mission.run("upload", mission.tweak, mission.old).succeeded
    assert mission.run("revert", mission.tweak, mission.old).succeeded
    assert mission.instrument.store.active == load_tables(mission.old)
    assert mission.run("dump", mission.old).succeeded
    last_count = int.from_bytes(mission.instrument.heard[-1][2:4], "big") % 2**14

    def has_the_dump(archive):
        return getattr(archive.packets[-1].message, "command_count", None) == last_count

    path = downloaded(mission, tmp_path / "archive", has_the_dump)
    assert set(groundtools.compare_dump(mission.old, path).tables.values()) == {"same"}
    assert groundtools.compare_dump(mission.tweak, path).differs


def lose_a_load(*others):
    """The second load, which spares the index, and every command of the other kinds."""
    loads = []

    def is_lost(packet):
        if is_kind(packet, 6, 2):
            loads.append(packet)
            return len(loads) == 2
        return any(is_kind(packet, *kind) for kind in others)

    return is_lost


def assert_fails_without_activating(mission, since=None):
    mission.instrument.store.active = old = load_tables(mission.old)
    assert not mission.run("upload", mission.tweak, since, HASTY_S).succeeded
    assert mission.instrument.store.active == old
    assert not any(is_activation(p, mission.instrument.profile) for p in mission.instrument.heard)


@pytest.mark.parametrize("lost_too", [[], [(6, 9)]], ids=["load", "load and check"])
def test_a_lost_load_stops_the_stack_after_a_good_run(mission, lost_too):
    assert mission.run("upload", mission.tweak).succeeded
    mission.instrument.is_lost = lose_a_load(*lost_too)
    assert_fails_without_activating(mission)


@pytest.mark.parametrize("mission", CHOICES, indirect=True)
def test_good_checksums_left_by_a_broken_run_are_not_trusted(mission):
    """The first run gets its checksums and no more, so they are the last that Yamcs has seen."""
    checked = []

    def is_lost_after_the_checks(packet):
        checked.append(is_kind(packet, 6, 9))
        return any(checked) and not checked[-1]

    mission.instrument.is_lost = is_lost_after_the_checks
    assert_fails_without_activating(mission)
    mission.instrument.is_lost = lose_a_load((6, 9))
    assert_fails_without_activating(mission)
    mission.instrument.is_lost = lose_a_load((6, 9), (6, 5))
    assert_fails_without_activating(mission)


def test_no_stack_succeeds_with_the_command_link_down(mission):
    assert mission.run("upload", mission.tweak).succeeded
    mission.yamcs.request("links/c/tc:disable", {})
    try:
        for stack in ("revert", "dump"):
            assert not mission.run(stack, mission.tweak, timeout_s=HASTY_S).succeeded
        assert_fails_without_activating(mission)
        assert mission.instrument.heard == []
    finally:
        mission.yamcs.request("links/c/tc:enable", {})
        wait_until(lambda: mission.yamcs.links_are_up("c"), "the link is up again")


@pytest.mark.parametrize("mission", CHOICES, indirect=True)
def test_a_localization_is_decoded_by_yamcs_and_from_its_export(mission, cli, tmp_path):
    mission.station.report(RECORD, 0xFEDC_BA98)
    path = downloaded(mission, tmp_path / "archive", lambda archive: archive.localizations)
    (record,) = json.loads(cli("telemetry", path, "--release", mission.new, "--json").out)
    assert record == json.loads(json.dumps(asdict(RECORD))) | {"set_id": "FEDCBA98"}

    def parameter(name):
        return mission.yamcs.get(f"processors/{mission.name}/realtime/parameters/MXT/{name}")

    wait_until(lambda: "engValue" in parameter("set_id"), "the packet is processed")
    (one,) = read_archive([path], mission.instrument.profile).localizations
    dated = np.datetime64(parameter("set_id")["generationTime"].rstrip("Z"))
    since_epoch = (dated - np.datetime64("2017-01-01")) / np.timedelta64(1, "s")
    assert since_epoch == pytest.approx(one.time_s, abs=0.002)


@pytest.mark.parametrize("mission", CHOICES, indirect=True)
def test_yamcs_decodes_every_kind_of_report(mission):
    def values(names):
        path = f"processors/{mission.name}/realtime/parameters:batchGet"
        wanted = {"id": [{"name": f"/MXT/{name}"} for name in names], "fromCache": True}
        found = {}
        for one in json.loads(mission.yamcs.request(path, wanted)).get("value", []):
            kind = one["engValue"]["type"].lower().replace("enumerated", "string")
            read = {"binary": base64.b64decode, "string": str}.get(kind, float)
            found[one["id"]["name"].removeprefix("/MXT/")] = read(one["engValue"][f"{kind}Value"])
        return found

    with socket.create_connection((HOST, mission.station.command_port)) as commands:
        for packet, expected in every_report(mission.instrument.profile):
            mission.instrument.canned.append(packet)
            commands.sendall(bytes(7))
            crc = {"packet_crc": expected["packet_crc"]}
            wait_until(lambda crc=crc: values(crc) == crc, "the packet is read to its end")
            assert values(expected) == expected
