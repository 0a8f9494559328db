"""Gaps and restarts, told apart by the packets' times."""

import pytest

import groundtools
from groundtools.link.telemetry.sequence import NO_TIME, Coverage, Gap, Restart, Stamp

from support import write
from telemetry_support import BURST_S, report

DAY_S = 86_400


def run(first_count, start_s, length=12, pace_s=30):
    return [Stamp(start_s + k * pace_s, (first_count + k) % 2**14) for k in range(length)]


def breaks(stamps):
    coverage = Coverage()
    for stamp in stamps:
        coverage.add(stamp)
    return [one.missing if isinstance(one, Gap) else "restart" for one in coverage.breaks()]


@pytest.mark.parametrize(
    ("last", "following", "elapsed_s", "found"),
    [
        (16380, 0, 120, 3),
        (16382, 0, 60, 1),
        (16380, 0, 30, "restart"),  # no time for the three to have been sent
        (16380, 2, 180, 5),
        (16380, 2, 1, 5),
        (16300, 3, 150, "restart"),  # whose first three packets were lost
        (16300, 3, 87 * 30, 86),
        (16300, 100, 31, 183),  # the reports of an upload
        (9000, 0, 60, "restart"),
        (9000, 2, 120, "restart"),
        (9000, 100, 3100, "restart"),
        (9000, 0, 30 * DAY_S, "restart"),
        (9000, 0, 7384 * 30, 7383),
        (15000, 2000, 5 * DAY_S, 3383),
        (100, 10100, 10_000 * 30, 9999),
        (100, 10100, 600, "restart"),
        (500, 0, -BURST_S + 400, "restart"),  # the clock starts afresh too
        (16380, 0, -BURST_S + 400, "restart"),
        (20, 20, 30, "restart"),
    ],
)
def test_the_times_tell_a_gap_from_a_restart(rng, last, following, elapsed_s, found):
    stamps = run(last - 11, BURST_S - 330) + run(following, BURST_S + elapsed_s)
    assert breaks(stamps) == [found]
    assert breaks(stamps[k] for k in rng.permutation(2 * [*range(len(stamps))])) == [found]


def test_the_pace_is_that_of_the_packets_beside_the_break():
    slow, quick = run(16000, BURST_S - 400 * 3600, 369, 3600), run(16369, BURST_S, pace_s=1)
    assert breaks(slow + quick + run(0, BURST_S + 15, pace_s=1)) == [3]


def test_a_restart_after_an_upload_is_no_gap():
    assert breaks(run(9000, BURST_S, pace_s=0.001) + run(0, BURST_S + 60, 2)) == ["restart"]


@pytest.mark.parametrize(("counts", "found"), [((3, 4, 7), [2]), ((16382, 16383, 0, 1), [])])
def test_packets_without_times_go_by_their_counts(counts, found):
    assert breaks(Stamp(NO_TIME, count) for count in counts) == found


def test_a_restart_is_listed(cli, tmp_path):
    times = (bytes.fromhex(f"2E 131D3A{second} 0000") for second in ("86", "87", "90"))
    packets = [
        report((1, 1), b"\x1a\xa0\xc0\0", time, k) for time, k in zip(times, (8, 9, 0), strict=True)
    ]
    path = write(tmp_path / "tm", b"".join(packets))
    assert groundtools.read_telemetry([path]).restarts == [Restart(BURST_S + 1, BURST_S + 10, 9, 0)]
    assert (
        "Restart: the count goes from 9 to 0, after 2027-03-01T14:30:31"
        in cli("telemetry", path).out
    )
