"""`telemetry` on an archive of 1 GB that is nearly all foreign: its speed and its memory.

Each archive is simulated, and read in a process of its own. Speed is by CPU time, start-up
included. Memory is compared with that for an archive a tenth the size.
"""

import json
import os
import subprocess
import sys
import tempfile
from itertools import count
from pathlib import Path

import numpy as np
from spacepackets.ecss.tm import PusTm

from onboard_model import Instrument, Source, TelemetryRecord

MB = 10**6
BLOCKS, BLOCK_BYTES = 1000, MB  # one localization of ours follows each block
#: The range of the foreign packets' data, in bytes. Small packets cost the most.
MIXES = {"mixed": (10, 1000), "small": (10, 70)}
SLOWEST_MB_PER_S, MOST_GROWTH = 50, 1.2


def foreign_block(rng: np.random.Generator, sizes: tuple[int, int]) -> tuple[bytes, int]:
    """Random data under twenty APIDs, and the number of packets."""
    packets, size = [], 0
    while size < BLOCK_BYTES:
        data, apid = rng.bytes(rng.integers(*sizes)), int(rng.integers(100, 120))
        packets.append(PusTm(3, 25, timestamp=bytes(7), source_data=data, apid=apid).pack())
        size += len(packets[-1])
    return b"".join(packets), len(packets)


def measure(block: bytes, blocks: int, folder: Path) -> tuple[float, float]:
    """MB a second, and the peak memory in MB."""
    instrument = Instrument(clock=count(0, 30).__next__)
    record = TelemetryRecord(30, 100, 50, 3 * (Source(0.5, 0.5, 0, 0, 50, 7, 2, True),))
    with (folder / "archive").open("wb") as archive:
        for _ in range(blocks):
            archive.write(block + instrument.report(record, 1))

    command = [sys.executable, "-m", "groundtools", "telemetry", folder / "archive", "--json"]
    with (folder / "json").open("wb") as output:
        reader = subprocess.Popen(command, stdout=output)
    usage = os.wait4(reader.pid, 0)[2]
    if len(json.loads((folder / "json").read_bytes())) != blocks:
        raise SystemExit("a localization was lost")
    peak_bytes = usage.ru_maxrss if sys.platform == "darwin" else 1024 * usage.ru_maxrss
    return blocks * len(block) / MB / (usage.ru_utime + usage.ru_stime), peak_bytes / MB


def main() -> int:
    passed = True
    for name, sizes in MIXES.items():
        block, packets = foreign_block(np.random.default_rng(0), sizes)
        with tempfile.TemporaryDirectory() as folder:
            _, small_peak = measure(block, BLOCKS // 10, Path(folder))
            speed, peak = measure(block, BLOCKS, Path(folder))
        print(
            f"{name}, {len(block) / packets:.0f} bytes a packet: {speed:.0f} MB/s (target: at "
            f"least {SLOWEST_MB_PER_S}); {peak:.0f} MB for 1 GB, and {small_peak:.0f} MB for 0.1 GB"
        )
        passed &= speed >= SLOWEST_MB_PER_S and peak <= MOST_GROWTH * small_peak
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
