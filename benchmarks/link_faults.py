"""A million random faults of the link, on uploads of a tuned release. No wrong set may be active.

One instrument takes upload after upload, whole or as changes, of sets that differ a little. After
every packet, its active set must be the one before the upload or the one being uploaded.
"""

import argparse
import random
import sys
from collections import Counter
from pathlib import Path

from groundtools.link.uplink.plan import upload
from groundtools.link.uplink.telecommands import telecommands
from groundtools.tables.encode import with_values
from onboard_model import Instrument, UplinkProfile, load_tables
from onboard_model.messages import Area, MemoryMessage, Operation
from onboard_model.packets import crc16

TUNED = Path(__file__).parents[1] / "tests" / "formats" / "release-v1"
PROFILE = UplinkProfile()
FAULTS = "drop", "repeat", "move", "cut", "flip", "flip and reseal", "stray load", "other upload"
MOST_AT_ONCE = 8
_SMALL_TABLES_BYTES = 0x4400  # the memory up to here holds every table, and the start of T


def spoil(stream: list[bytes], others: list[bytes], rng: random.Random) -> None:
    """One fault. A resealed packet and a stray load pass every CRC of the link."""
    fault, k = rng.choice(FAULTS), rng.randrange(len(stream))
    packet, elsewhere = bytearray(stream[k]), rng.randrange(len(stream))
    if fault in ("drop", "move"):
        stream[k] = b""
    if fault in ("repeat", "move"):
        stream.insert(elsewhere, bytes(packet))
    elif fault == "cut":
        stream[k] = bytes(packet[: rng.randrange(len(packet))])
    elif fault.startswith("flip"):
        packet[rng.randrange(len(packet))] ^= 1 << rng.randrange(8)
        if fault == "flip and reseal":
            packet[-2:] = crc16(bytes(packet[:-2])).to_bytes(2, "big")
        stream[k] = bytes(packet)
    elif fault == "stray load":
        address, data = (
            PROFILE.staging_base_address + rng.randrange(_SMALL_TABLES_BYTES),
            rng.randbytes(1),
        )
        area = Area(address, 1, data, crc16(data))
        load = MemoryMessage(Operation.LOAD, PROFILE.staging_memory_id, (area,))
        stream.insert(elsewhere, telecommands([load], PROFILE)[0])
    elif fault == "other upload":
        stream.insert(elsewhere, rng.choice(others))
    stream[:] = [one for one in stream if one]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("release", type=Path, nargs="?", default=TUNED)
    parser.add_argument("--faults", type=int, default=1_000_000)
    arguments = parser.parse_args()

    first = load_tables(arguments.release)
    transposed = first.psf_fourier.coefficients.transpose(1, 0, 2)
    second = with_values(first, search={"alpha": 0.7}, psf_fourier={"coefficients": transposed})
    other_of = {first: second, second: first}
    uploads = {
        new: [telecommands(upload(new, PROFILE, base), PROFILE) for base in (None, old)]
        for old, new in other_of.items()
    }
    rng, instrument, seen = random.Random(0), Instrument(PROFILE), Counter[str]()
    instrument.store.active = first
    while seen["faults"] < arguments.faults:
        old = instrument.store.active
        new = other_of[old]
        stream = list(rng.choice(uploads[new]))
        faults = min(rng.randint(1, MOST_AT_ONCE), len(stream) - 1)
        for _ in range(faults):
            spoil(stream, rng.choice(uploads[old]), rng)
        for packet in stream:
            instrument.receive(packet)
            if instrument.store.active not in (old, new):
                print(f"a wrong set is active after {seen['faults']:,} faults")
                return 1
        seen.update(faults=faults, uploads=1, activated=instrument.store.active == new)
    print(
        f"{seen['faults']:,} faults in {seen['uploads']:,} uploads: {seen['activated']:,} "
        "activated the new set, the rest left the old one, and no wrong set was ever active"
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
