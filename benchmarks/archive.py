"""`telemetry` on large archives: its speed and its memory, with and without transfer frames.

Each archive is simulated, and read in a process of its own. Speed is by CPU time, start-up
included. Plain archives are read in turn by this code and by the last released commit, and the
best round of each counts. Memory is compared with that for an archive a tenth the size.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterable, Iterator
from itertools import accumulate, count
from pathlib import Path

import numpy as np
from spacepackets.ecss.tm import PusTm

from onboard_model import Instrument, Source, TelemetryRecord, UplinkProfile
from onboard_model.clock import encode_time
from onboard_model.packets import Downlink, crc16

ROOT = Path(__file__).resolve().parents[1]
RELEASED, ROUNDS = "68dd675", 3
MB = 10**6
BLOCKS, BLOCK_BYTES = 1000, MB  # one localization of ours follows each block
#: The range of the foreign packets' data, in bytes. Small packets cost the most.
MIXES = {"mixed": (10, 1000), "small": (10, 70)}
#: (mix, length of a frame, whether it has a sync marker and a CRC)
FRAMED = ("mixed", 1115, True), ("small", 1115, True), ("small", 1115, False), ("mixed", 223, True)
SLOWEST_MB_PER_S, MOST_GROWTH = 50, 1.2
TIMING_NOISE = 0.05  # by which two runs of the same code differ
START_S = 3.2e8
RECORD = TelemetryRecord(30, 100, 50, 3 * (Source(0.5, 0.5, 0, 0, 50, 7, 2, True),))


def foreign_packets(sizes: tuple[int, int]) -> list[bytes]:
    """A block of random data under twenty APIDs."""
    rng, packets, size = np.random.default_rng(0), [], 0
    while size < BLOCK_BYTES:
        data, apid = rng.bytes(rng.integers(*sizes)), int(rng.integers(100, 120))
        packets.append(bytes(PusTm(3, 25, timestamp=bytes(7), source_data=data, apid=apid).pack()))
        size += len(packets[-1])
    return packets


def plain(foreign: list[bytes], blocks: int) -> Iterator[bytes]:
    instrument, block = Instrument(clock=count(START_S, 30).__next__), b"".join(foreign)
    return (block + instrument.report(RECORD, 1) for _ in range(blocks))


def framed(foreign: list[bytes], blocks: int, length: int, is_coded: bool) -> Iterator[bytes]:
    """The same packets on one virtual channel. An idle packet fills each block's last frame."""
    room, counts = length - 6 - 2 * is_coded, count()
    sizes = [*map(len, foreign), len(Instrument().report(RECORD, 1))]
    fill = -(sum(sizes) + 7) % room
    idle = bytes.fromhex("07FFC000") + fill.to_bytes(2) + bytes(fill + 1)
    pointers = {start // room: start % room for start in reversed([0, *accumulate(sizes)])}
    for block in plain(foreign, blocks):
        block += idle
        for start in range(0, len(block), room):
            status = 0x1800 | pointers.get(start // room, 0x7FF)
            frame = b"\x01\x20" + 2 * bytes([next(counts) % 256]) + status.to_bytes(2)
            frame += block[start : start + room]
            yield b"\x1a\xcf\xfc\x1d" + frame + crc16(frame).to_bytes(2) if is_coded else frame


def all_ours(localizations: int) -> Iterator[bytes]:
    """Nothing foreign: thirty housekeeping packets of our APID before each localization."""
    profile = UplinkProfile()
    downlink, data = Downlink(profile), Instrument().report(RECORD, 1)[20:-2]
    for number in range(31 * localizations):
        content = ((130, 1), data) if number % 31 == 30 else ((3, 25), bytes(100))
        yield downlink.packet(*content, encode_time(START_S + number, profile))


def written(path: Path, pieces: Iterable[bytes]) -> Path:
    with path.open("wb") as file:
        file.writelines(pieces)
    return path


def measure(archive: Path, localizations: int, code: Path = ROOT) -> tuple[float, float]:
    """MB a second, and the peak memory in MB."""
    command = [sys.executable, "-m", "groundtools", "telemetry", archive, "--json"]
    with archive.with_suffix(".json").open("wb") as output:
        reader = subprocess.Popen(command, cwd=code, stdout=output, stderr=subprocess.DEVNULL)
    usage = os.wait4(reader.pid, 0)[2]
    if archive.with_suffix(".json").read_bytes().count(b"set_id") != localizations:
        raise SystemExit("a localization was lost")
    peak_bytes = usage.ru_maxrss if sys.platform == "darwin" else 1024 * usage.ru_maxrss
    return archive.stat().st_size / MB / (usage.ru_utime + usage.ru_stime), peak_bytes / MB


def keeps_up(name: str, archive: Path, localizations: int, released: Path) -> bool:
    """Whether a plain archive is read as fast as the released commit reads it."""
    rounds = [
        [measure(archive, localizations, code)[0] for code in (ROOT, released)]
        for _ in range(ROUNDS)
    ]
    speed, earlier = np.max(rounds, axis=0)
    print(f"{name}: {speed:.1f} MB/s, or {speed / earlier:.2f} times {RELEASED} (target: 1)")
    return bool(speed >= (1 - TIMING_NOISE) * earlier)


def is_fast_and_flat(name: str, path: Path, *pieces: Iterable[bytes]) -> bool:
    """`pieces` are those of the small archive, and of the large one, which stays at `path`."""
    (_, small_peak), (speed, peak) = (
        measure(written(path, one), blocks)
        for one, blocks in zip(pieces, (BLOCKS // 10, BLOCKS), strict=True)
    )
    print(
        f"{name}: {speed:.0f} MB/s (target: at least {SLOWEST_MB_PER_S}); "
        f"{peak:.0f} MB of memory, and {small_peak:.0f} MB for a tenth of it"
    )
    return speed >= SLOWEST_MB_PER_S and peak <= MOST_GROWTH * small_peak


def main() -> int:
    foreign, verdicts = {name: foreign_packets(sizes) for name, sizes in MIXES.items()}, []
    with tempfile.TemporaryDirectory() as scratch:
        path, released = Path(scratch) / "archive", Path(scratch) / "released"
        tar = subprocess.check_output(["git", "archive", RELEASED], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(tar)) as commit:
            commit.extractall(released, filter="data")
        for mix, packets in foreign.items():
            name = f"plain, {BLOCK_BYTES / len(packets):.0f} bytes a packet"
            sizes = (plain(foreign[mix], blocks) for blocks in (BLOCKS // 10, BLOCKS))
            verdicts += [
                is_fast_and_flat(name, path, *sizes),
                keeps_up(name, path, BLOCKS, released),
            ]
        verdicts.append(keeps_up("plain, all ours", written(path, all_ours(5000)), 5000, released))
        for mix, length, is_coded in FRAMED:
            kind = "with" if is_coded else "without"
            name = f"{mix} packets in frames of {length} bytes, {kind} marker and CRC"
            sizes = (framed(foreign[mix], n, length, is_coded) for n in (BLOCKS // 10, BLOCKS))
            verdicts.append(is_fast_and_flat(name, path, *sizes))
    return int(not all(verdicts))


if __name__ == "__main__":
    sys.exit(main())
