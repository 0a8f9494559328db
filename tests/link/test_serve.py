import logging
import re
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

import groundtools
from groundtools.link.decode import decode_report
from groundtools.link.uplink import plan
from groundtools.link.uplink.telecommands import telecommands
from groundtools.operations.serve import serve_instrument
from onboard_model import UplinkProfile, load_tables
from onboard_model.packets import parse_packet

from support import ROOT, SAMPLE
from telemetry_support import RECORD

DEFAULT = UplinkProfile()
ANY_PORTS = {"command_port": 0, "telemetry_port": 0}


def connected(port):
    return socket.create_connection(("127.0.0.1", port), timeout=120)


def reports(connection):
    with connection.makefile("rb") as stream:
        while header := stream.read(6):
            raw = header + stream.read(int.from_bytes(header[4:]) + 1)
            yield decode_report(parse_packet(raw, DEFAULT, telemetry=True), DEFAULT)


def test_an_upload_in_odd_pieces_starts_the_playback(tmp_path):
    source = groundtools.SimulatedSource(0.3, 0.7, 500)
    groundtools.simulate_observation(SAMPLE, path := tmp_path / "obs.evt", [source], exposure_s=90)
    (expected,) = groundtools.localize_files(SAMPLE, [path], timeline=True)
    tables = load_tables(SAMPLE)
    data = b"".join(telecommands(plan.upload(tables, DEFAULT), DEFAULT))
    with serve_instrument(observation=path, speed=1000, **ANY_PORTS) as station:
        with connected(station.command_port) as commands:
            for start in range(0, len(data), 37):
                commands.sendall(data[start : start + 37])
        with connected(station.telemetry_port) as telemetry:
            results = (one for one in reports(telemetry) if hasattr(one, "record"))
            for sent, found in zip(expected.timeline, results, strict=False):
                assert (found.set_id, found.record.photons) == (tables.set_id, sent.photons)
                assert found.record.sources[0].y == pytest.approx(sent.sources[0].y, rel=1e-6)
    assert found.record.time_s == 90


def test_reports_wait_for_the_next_client_and_a_cut_command_is_rejected():
    with serve_instrument(**ANY_PORTS) as station:
        for _ in range(2):
            with connected(station.command_port) as commands:
                commands.sendall(b"\x1a\xa0\xc0")
            with connected(station.telemetry_port) as telemetry:
                assert next(reports(telemetry)).kind == (1, 2)


def test_a_client_misses_nothing_once_it_has_connected():
    with serve_instrument(**ANY_PORTS) as station, ExitStack() as stack:
        clients = [stack.enter_context(connected(station.telemetry_port)) for _ in range(8)]
        station.report(RECORD, 7)
        assert [next(reports(one)).set_id for one in clients] == 8 * [7]


def test_a_listener_that_has_closed_its_sending_side_is_kept():
    with (
        serve_instrument(**ANY_PORTS) as station,
        connected(station.telemetry_port) as telemetry,
        connected(station.command_port) as commands,
    ):
        telemetry.shutdown(socket.SHUT_WR)
        heard = reports(telemetry)
        for count in range(3):
            commands.sendall(bytes([0, 0, 0, count, 0, 0, 0]))
            assert next(heard).command_count == count


def test_a_listener_that_stops_reading_holds_up_nobody_and_is_dropped(caplog):
    tables = load_tables(SAMPLE)
    request = b"".join(telecommands(plan.dump_request(tables, DEFAULT), DEFAULT))
    with (
        caplog.at_level(logging.WARNING),
        serve_instrument(SAMPLE, **ANY_PORTS) as station,
        connected(station.telemetry_port) as stalled,
        connected(station.telemetry_port) as telemetry,
        connected(station.command_port) as commands,
    ):
        heard = reports(telemetry)
        for _ in range(2000):  # far more than the queue and the system's buffers hold
            commands.sendall(request)
            while next(heard).kind != (1, 7):
                pass
            if caplog.messages:
                break
        (message,) = caplog.messages
        assert f":{stalled.getsockname()[1]}: it reads too slowly" in message
        commands.sendall(bytes(7))
        assert next(heard).kind == (1, 2)
        while stalled.recv(2**20):  # it has been hung up on
            pass


def test_a_port_in_use_is_named(cli):
    with serve_instrument(**ANY_PORTS) as station:
        run = cli("serve", "--command-port", 0, "--telemetry-port", station.command_port)
    assert (run.status, f"port {station.command_port}: address already in use" in run.err) == (
        2,
        True,
    )


def test_the_command_says_where_it_listens_and_stops_on_ctrl_c():
    command = [sys.executable, "-m", "groundtools", "serve", "--release", SAMPLE]
    command += ["--command-port", "0", "--telemetry-port", "0"]

    def heed_ctrl_c():  # a shell has its background jobs ignore it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command, cwd=ROOT, stdout=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as server:
        try:
            ports = re.findall(r"127\.0\.0\.1:(\d+)", server.stdout.readline())
            assert f"{load_tables(SAMPLE).set_id:08X} is active" in server.stdout.readline()
            with connected(int(ports[0])) as commands, connected(int(ports[1])) as telemetry:
                commands.sendall(bytes(7))
                assert next(reports(telemetry)).kind == (1, 2)
            server.send_signal(signal.SIGINT)
            assert server.wait(120) == 130
        finally:
            server.kill()
