"""Archives as stations store them: our packets among others, damaged, repeated and out of order."""

import gzip
import json
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from astropy.table import Table
from hypothesis import given, settings
from hypothesis import strategies as st
from spacepackets.ccsds.time import CdsShortTimestamp
from spacepackets.ecss import tm, tm_pus_a

import groundtools
from groundtools.link.telemetry.archive import read_archive
from groundtools.link.telemetry.dump import compare_archive
from groundtools.link.telemetry.playback import played_back
from groundtools.link.telemetry.scanner import Scanner
from groundtools.link.telemetry.sequence import Gap
from groundtools.link.telemetry.tally import Tally
from groundtools.link.uplink import plan
from groundtools.tables.encode import with_values
from onboard_model import TableStore, UplinkProfile, load_tables
from onboard_model.clock import encode_time
from onboard_model.messages import Function, FunctionCall
from onboard_model.packets import crc16

from support import BASELINE, SAMPLE, repack, write
from telemetry_support import RECORD, TEMPLATE, answers, dump, resealed, ticking_instrument, upload

DEFAULT = UplinkProfile()
IDLE = bytes.fromhex("07FF C000 0009") + 10 * b"\x55"
TIME = bytes.fromhex("0000 C005 0007  08 2E 01020304 0506")


def foreign(data=b"housekeeping", apid=0x123):
    return bytes(tm.PusTm(3, 25, timestamp=bytes(7), source_data=data, apid=apid).pack())


def flipped(packet, index):
    return packet[:index] + bytes([packet[index] ^ 0x10]) + packet[index + 1 :]


@pytest.fixture(scope="module")
def a():
    return load_tables(SAMPLE)


@pytest.fixture(scope="module")
def b(a):
    return with_values(a, search={"alpha": 0.7}, geometry={"axis_y": 0.52})


@pytest.fixture(scope="module")
def release_b(b, tmp_path_factory):
    return repack(SAMPLE, tmp_path_factory.mktemp("releases") / "b", b)


@pytest.fixture
def saved(tmp_path):
    return lambda packets, name="archive": write(tmp_path / name, b"".join(packets))


@pytest.fixture(scope="module")
def history(a, b):
    """A is loaded, dumped and used; then B."""
    instrument, packets = ticking_instrument(), []
    for tables in (a, b):
        packets += upload(instrument, tables) + dump(instrument, tables)
        packets.append(instrument.report(RECORD, tables.set_id))
    return packets


@settings(max_examples=60)
@given(st.data())
def test_a_shuffled_archive_with_every_fault_reads_as_the_clean_one(
    history, a, b, tmp_path_factory, data
):
    # Small packets only: large ones would make each example slow, and add nothing.
    ours = [packet for packet in history if len(packet) < 200]
    some = st.sampled_from(ours)
    faults = st.one_of(
        some,
        st.sampled_from([IDLE, TIME]),
        st.builds(foreign, st.binary(max_size=80), st.integers(1, 0x29F)),
        st.builds(
            lambda fill, size: fill * size, st.sampled_from([b"\0", b"\xff"]), st.integers(1, 40)
        ),
        st.binary(min_size=1, max_size=30),
        some.flatmap(lambda p: st.integers(0, len(p) - 1).map(lambda k: flipped(p, k))),
        some.flatmap(lambda p: st.integers(1, len(p) - 1).map(lambda k: p[:k])),
    )
    pieces = data.draw(
        st.permutations(ours + data.draw(st.lists(faults, min_size=10, max_size=40)))
    )
    folder = tmp_path_factory.getbasetemp()
    clean = read_archive([write(folder / "clean", b"".join(ours))], DEFAULT)
    messy = read_archive([write(folder / "messy", b"".join(pieces) + ours[0][:-3])], DEFAULT)
    assert (messy.packets, messy.gaps) == (clean.packets, clean.gaps)
    assert [compare_archive(messy, one, DEFAULT).agrees for one in (a, b)] == [False, True]


def test_each_sort_of_packet_is_counted(history, saved):
    first, second, third = history[:3]
    pieces = [IDLE, first, bytes(9), TIME, foreign(), flipped(second, 22), second, first]
    pieces += [foreign(apid=0x2A0), b"\xff", IDLE, foreign(), third[:-4]]
    tally = read_archive([saved(pieces)], DEFAULT).tally
    assert tally == Tally(ours=2, foreign=6, repeated=1, damaged=2, padding_bytes=10)


@pytest.mark.parametrize("size", [997, 65_536, 300_001])
def test_the_size_of_the_chunks_changes_nothing(history, rng, size):
    others = [foreign(rng.bytes(n)) for n in rng.integers(0, 2000, 600)]
    pieces = [*history, *others, IDLE, bytes(250_000), foreign(rng.bytes(65_000))]
    pieces = [pieces[k] for k in rng.permutation(len(pieces))]
    data, tally = b"".join(pieces), Tally()
    chunks = (data[start : start + size] for start in range(0, len(data), size))
    assert list(Scanner([DEFAULT], tally).packets(chunks)) == [p for p in pieces if p in history]
    assert tally == Tally(foreign=602, padding_bytes=250_000)


def test_a_copy_inside_a_foreign_packet_is_not_ours(history, saved):
    archive = read_archive([saved([history[0], foreign(history[-1]), history[1]])], DEFAULT)
    assert archive.tally == Tally(ours=2, foreign=1)


def test_a_packet_that_borrows_its_last_byte_does_not_hide_the_next():
    instrument = ticking_instrument()
    packets = (instrument.report(RECORD, set_id) for set_id in range(5000))
    cut = next(packet for packet in packets if packet[-1] == packet[0])
    following = next(packets)
    assert following in Scanner([DEFAULT], Tally()).packets([cut[:-1] + following])


@pytest.mark.parametrize("place", [20, -2], ids=["after the header", "after the data"])
def test_a_spare_byte_in_each_packet_changes_nothing(history, saved, place):
    spared = [resealed(packet[:place] + b"\0" + packet[place:]) for packet in history]
    found, clean = (read_archive([saved(one)], DEFAULT).packets for one in (spared, history))
    assert [one.message for one in found] == [one.message for one in clean]


def test_a_default_pus_a_dump_of_spacepackets_is_read(a, saved, cli, tmp_path):
    choices = {"pus_version": "A", "count_bytes": 0, "subcounter_bytes": 0, "source_id_bytes": 0}
    index = a.binaries["index"]
    data = bytes.fromhex("02 00200000") + len(index).to_bytes(2) + index + crc16(index).to_bytes(2)
    time = CdsShortTimestamp.now().pack()
    packet = tm_pus_a.PusTm(6, 6, timestamp=time, source_data=data, apid=0x2A0).pack()
    release = repack(SAMPLE, tmp_path / "release", a, uplink=choices)
    assert cli("diff", saved([packet]), release).status == 0


def test_an_older_playback_after_a_dump_does_not_change_the_verdict(history, saved, release_b, cli):
    path = saved(history[len(history) // 2 :] + history[: len(history) // 2])
    assert (cli("diff", path, SAMPLE).status, cli("diff", path, release_b).status) == (1, 0)


def test_two_sets_without_times_are_refused(a, b, saved, release_b, cli):
    store, packets = TableStore(), []
    for tables in (a, b):
        upload(store, tables)
        packets += dump(store, tables)
    for release in (SAMPLE, release_b):
        run = cli("diff", saved(packets), release)
        assert (run.status, run.out, "no known order" in run.err) == (2, "", True)


def test_a_newer_index_is_not_mixed_with_an_older_sets_tables(a, b, saved, release_b):
    instrument = ticking_instrument()
    upload(instrument, a)
    packets = dump(instrument, a)
    upload(instrument, b)
    (request,) = plan.dump_request(b, DEFAULT)
    packets += answers(instrument, [replace(request, areas=request.areas[:1])])
    found = groundtools.compare_dump(release_b, saved(packets))
    assert (found.holds_release, found.tables["search"]) == (True, "not dumped")


def test_a_later_localization_by_another_set_outdates_a_dump(a, b, saved):
    instrument = ticking_instrument()
    upload(instrument, a)
    packets = [*dump(instrument, a), instrument.report(RECORD, b.set_id)]
    assert groundtools.compare_dump(SAMPLE, saved(packets[:-1])).holds_release
    assert groundtools.compare_dump(SAMPLE, saved(packets)).differs


def test_checksums_say_whether_it_is_safe_to_activate(a, b, saved, release_b, cli):
    instrument = ticking_instrument()
    packets = upload(instrument, a) + dump(instrument, a)
    *good, _ = plan.upload(b, DEFAULT)
    packets += answers(instrument, good)
    assert cli("diff", saved(packets), release_b).status == 0

    # A second attempt loses its last load, which holds the end of the last table.
    packets += answers(instrument, good[:-3] + good[-2:])
    run = cli("diff", saved(packets), release_b)
    assert (run.status, "Wrong in the staging area: psf_fourier." in run.out) == (1, True)

    packets += answers(instrument, good[-3:])
    found = json.loads(cli("diff", saved(packets), release_b, "--json").out)
    assert (found["safe_to_activate"], found["holds_release"]) == (True, False)


def test_a_checksum_of_an_earlier_attempt_does_not_stand_in_for_a_lost_one(b, saved):
    profile = UplinkProfile(max_packet_bytes=64)
    instrument, messages = ticking_instrument(profile), plan.upload(b, profile)[:-1]
    last_check = plan.check_request(b, profile.staging_memory_id, profile)[-1]
    packets = answers(instrument, messages)
    assert compare_archive(read_archive([saved(packets)], profile), b, profile).safe_to_activate
    packets += answers(instrument, [one for one in messages if one != last_check])
    assert not compare_archive(read_archive([saved(packets)], profile), b, profile).safe_to_activate


def test_an_optional_table_comes_and_goes_in_uploads_of_changes(a, saved):
    more, instrument = with_values(a, subtraction=TEMPLATE), ticking_instrument()
    packets = upload(instrument, a)
    for new, old in ((more, a), (a, more)):
        packets += upload(instrument, new, old)
        staged = read_archive([saved(packets)], DEFAULT)
        packets += dump(instrument, more)
        for archive in (staged, read_archive([saved(packets)], DEFAULT)):
            assert [compare_archive(archive, one, DEFAULT).agrees for one in (new, old)] == [
                True,
                False,
            ]
        assert instrument.store.active == new


def test_sets_of_different_formats_are_told_apart(a, tables, saved):
    instrument = ticking_instrument()
    packets = upload(instrument, a) + upload(instrument, tables, a)
    assert groundtools.compare_dump(BASELINE, saved(packets)).safe_to_activate
    packets += upload(instrument, a, tables) + dump(instrument, tables)
    assert groundtools.compare_dump(SAMPLE, saved(packets)).holds_release
    assert groundtools.compare_dump(BASELINE, saved(packets)).differs


@pytest.fixture
def passes(saved):
    """Two files that overlap. Packet 2 is in neither, and command 0 fails."""
    instrument = ticking_instrument(start_s=86_400)
    packets = [instrument.report(replace(RECORD, time_s=30.0 * k), 0xAB) for k in range(1, 6)]
    packets += answers(instrument, [FunctionCall(Function.REVERT, 1)])
    later = saved([gzip.compress(b"".join(packets[3:]))], "later.gz")
    return later, saved([IDLE, packets[3], *packets[:2]], "earlier")


def test_telemetry_lists_results_failures_and_gaps(passes, cli):
    run = cli("telemetry", *passes)
    assert run.status == 0
    assert "2017-01-02T00:00:03  120" in run.out
    assert "Command 0 failed at 2017-01-02T00:00:05.000: NOT_THE_PREVIOUS_SET" in run.out
    assert "Gap: 1 missing from count 2" in run.out
    assert "6 packets of ours; skipped 1 foreign, 1 repeated, 0 damaged" in run.out
    records = json.loads(cli("telemetry", *passes, "--json").out)
    assert [(one["time_s"], one["set_id"]) for one in records] == [
        (time_s, "000000AB") for time_s in (30, 60, 120, 150)
    ]


@pytest.mark.parametrize("name", ["table.ecsv", "table.fits"])
def test_telemetry_writes_a_table_with_units(passes, cli, tmp_path, name):
    assert [cli("telemetry", *passes, "-o", name).status for _ in range(2)] == [0, 2]
    assert cli("telemetry", *passes, "-o", name, "--force").status == 0
    assert not list(tmp_path.glob("*.kept"))
    table = Table.read(name)
    assert (len(table), table["r90_arcmin"].unit) == (12, "arcmin")
    np.testing.assert_array_equal(table["counts"][:3], [1016, 41.5, 12.25])
    assert (table["utc"][0], table["set_id"][0]) == ("2017-01-02T00:00:00.000", "000000AB")
    if name.endswith(".fits") and shutil.which("fitsverify"):
        subprocess.run(["fitsverify", "-q", name], check=True)


def test_a_count_that_wraps_or_restarts_is_no_gap(saved):
    def numbered(count, time_s):
        packet = ticking_instrument(start_s=time_s).report(RECORD, 1)
        return resealed(packet[:2] + (0xC000 | count).to_bytes(2) + packet[4:])

    counts_and_times = [(0, 10), (16383, 10), (16382, 9), (1, 11), (4, 12), (0, 13)]
    archive = read_archive([saved([numbered(*one) for one in counts_and_times])], DEFAULT)
    assert [one.sequence_count for one in archive.packets] == [16382, 16383, 0, 1, 4, 0]
    assert [(gap.first_count, gap.missing) for gap in archive.gaps] == [(2, 2)]


def test_inspect_lists_an_archive_whatever_it_begins_with(history, saved, cli):
    for start in (IDLE, TIME, bytes(5), foreign()):
        run = cli("inspect", saved([start, *history[:2], history[-1]]))
        assert (run.status, "TM[1,7]" in run.out, "LOCALIZATION" in run.out) == (0, True, True)


def test_a_cut_gzip_file_gives_what_it_holds(history, saved):
    with pytest.warns(groundtools.InputWarning, match="compression is damaged"):
        archive = read_archive([saved([gzip.compress(b"".join(history))[:-300]])], DEFAULT)
    assert 0 < archive.tally.ours < len(history)


@pytest.mark.parametrize("name", ["config.yaml", "psf.fits", "tables", "absent"])
def test_a_file_that_is_no_archive_is_refused(cli, name):
    run = cli("telemetry", BASELINE / name)
    assert (run.status, run.out, name in run.err) == (2, "", True)


def test_other_services_of_our_apid_fill_the_count_and_are_not_kept(saved):
    def housekeeping(count):
        time = encode_time(count, DEFAULT)
        return bytes(tm.PusTm(3, 25, timestamp=time, apid=0x2A0, seq_count=count % 2**14).pack())

    counts = [*range(17_000), *range(17_005, 20_000), *range(16_000, 17_002)]
    archive = read_archive([saved(map(housekeeping, counts))], DEFAULT)
    assert (archive.packets, archive.tally.foreign) == ([], len(counts))
    assert archive.gaps == [Gap(17_001, 17_005, 17_002 - 2**14, 3)]


def test_localize_writes_the_packets_of_its_timelines(cli):
    for name, exposure_s in (("one.evt", 70), ("two.evt", 40)):
        cli("simulate", SAMPLE, "-o", name, "--exposure", exposure_s, "--seed", exposure_s)
    files = SAMPLE, "one.evt", "two.evt"
    run = cli("localize", *files, "--packets", "sent.tm", "--json")
    assert run.out == cli("localize", *files, "--json").out
    assert cli("localize", *files, "--packets", "one.evt", "--force").status == 2

    results = json.loads(cli("localize", *files, "--timeline", "--json").out)
    sent = [record for result in results for record in result["timeline"]]
    found = json.loads(cli("telemetry", "sent.tm", "--json").out)
    assert [record["time_s"] for record in found] == [30, 60, 70, 30, 40]
    for ours, theirs in zip(found, sent, strict=True):
        assert ours.pop("set_id") == f"{load_tables(SAMPLE).set_id:08X}"
        assert ours.pop("sources") == [pytest.approx(s, rel=1e-7) for s in theirs.pop("sources")]
        assert ours == pytest.approx(theirs, rel=1e-7)


def test_packets_are_dated_by_their_observation(saved):
    dates = [datetime(2017, 1, 3, tzinfo=UTC), datetime(2017, 1, 2, tzinfo=UTC), None]
    packets = played_back([(date, [RECORD]) for date in dates], 1, DEFAULT)
    found = read_archive([saved(packets)], DEFAULT).localizations
    assert [one.time_s for one in found] == [30.25, 86_430.25, 172_830.25]
