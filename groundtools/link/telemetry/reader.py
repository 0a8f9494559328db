"""Read our reports from files of packets or frames, and warn of what does not fit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from groundtools.data.readings import warn
from groundtools.link.decode import REPORT_KINDS, Decoded
from groundtools.link.packet_file import chunks_of
from groundtools.link.telemetry.channels import Unpacker
from groundtools.link.telemetry.frames import Framing
from groundtools.link.telemetry.framing import SAMPLE_BYTES, apparent_stride, find_framing
from groundtools.link.telemetry.profiles import (
    Reading,
    dating_setting,
    fitting_setting,
    read_report,
)
from groundtools.link.telemetry.scanner import Scanner
from groundtools.link.telemetry.sequence import Coverage, Stamp, sort_time
from groundtools.link.telemetry.tally import Tally
from groundtools.link.telemetry.time_codes import (
    LAUNCH,
    YEARS_AHEAD,
    decode_time,
    is_plausible,
    utc_text,
)
from onboard_model import PacketError, UplinkProfile
from onboard_model.packets import CRC_BYTES, SEQUENCE_COUNTS, header_bytes
from onboard_model.reports import Verification

# These are the warnings about a file's reports. Each is given once, with a count and the first
# case.
_MISFIT = "reports that pass their CRC but do not fit the uplink settings are left out"
_MISDATED = (
    f"reports are dated before the launch of {LAUNCH:%Y-%m-%d}, or over {YEARS_AHEAD} years ahead"
)
_WITH_DATA = "reports hold more than a failure code; the rest is taken for failure data or padding"


class Reader:
    """A reader that keeps each of our reports once, and only counts everything else.

    Attributes
    ----------
    reports : dict of bytes to Decoded
        Our reports, by the bytes of their packets.
    coverage : dict of int to Coverage
        The sequence counts that were seen, by APID.
    """

    def __init__(self, profiles: Sequence[UplinkProfile]) -> None:
        self.tally = Tally()
        self.reports: dict[bytes, Decoded] = {}
        self.coverage: dict[int, Coverage] = defaultdict(Coverage)
        self.unpacker = Unpacker(self.tally)
        self._all_profiles = profiles
        self._frame_lengths = sorted({one.frame_bytes for one in profiles if one.frame_bytes})
        self._scanner = Scanner(profiles, self.tally)
        self._profiles: dict[tuple[int, int], list[UplinkProfile]] = defaultdict(list)
        for profile in profiles:
            self._profiles[profile.apid, profile.version_number].append(profile)
        self._faults: Counter[str] = Counter()  # These are the faults of the present file.
        self._firsts: dict[str, str] = {}

    def read(self, path: Path) -> bool:
        """Take in a file, and say whether it holds any whole packet or frame."""
        before, rest = replace(self.tally), chunks_of(path)
        first = next(rest)
        framing = find_framing(first, self._all_profiles, self._frame_lengths)
        chunks = chain([first], rest)
        self._faults.clear()
        for raw in self._scanner.packets(
            self.unpacker.packets(chunks, framing) if framing else chunks
        ):
            self._take(raw)
        is_empty = not self._faults and self.tally.packets == before.packets
        if (framing and is_empty) or self.tally.faults - before.faults > self._faults[_MISFIT]:
            self._warn_of_frames(path, first, framing)
        for fault, count in self._faults.items():
            warn(path, f"{fault} ({count:,} in all). The first is {self._firsts[fault]}")
        return not is_empty or self.tally.frames > before.frames

    def _warn_of_frames(self, path: Path, start: bytes, framing: Framing | None) -> None:
        """Warn that a file with faults may have been cut into frames wrongly, if it has frames."""
        stated = " or ".join(f"{length:,}" for length in self._frame_lengths)
        samples = start[:SAMPLE_BYTES], start[-SAMPLE_BYTES:]
        if framing:
            source = "as stated" if stated else "by a guess"
            finding = (
                f"is read as transfer frames of {framing.length:,} bytes, {source}, but some "
                "of it is lost, damaged or not understood"
            )
        elif stated:
            finding = f"has damage, and no transfer frames of the stated {stated} bytes"
        elif stride := next(filter(None, map(apparent_stride, samples)), None):
            finding = (
                f"seems to have a frame every {stride:,} bytes, but no plain TM transfer frames "
                "were found (AOS, USLP and randomized frames are not unpacked)"
            )
        else:
            return
        setting = "uplink.frame_bytes, or --frame-bytes of telemetry, states the length of a frame"
        warn(path, f"{finding}, so reports may be missing; {setting}")

    def _take(self, raw: bytes) -> None:
        apid, count = (raw[0] << 8 | raw[1]) & 0x7FF, (raw[2] << 8 | raw[3]) % SEQUENCE_COUNTS
        profiles = self._profiles[apid, raw[6] >> 4]
        if (raw[7], raw[8]) not in REPORT_KINDS:
            self.tally.foreign += 1
            time_s = _time_alone(raw, profiles)
        elif raw in self.reports:
            self.tally.repeated += 1
            time_s = self.reports[raw].time_s
        elif reading := self._read_report(raw, profiles):
            self.tally.ours += 1
            time_s = reading.time_s
            self.reports[raw] = Decoded(len(raw), count, True, reading.report, time_s)
        else:
            self.tally.damaged += 1
            time_s = _time_alone(raw, profiles)
        self.coverage[apid].add(Stamp(sort_time(time_s), count))

    def _read_report(self, raw: bytes, profiles: Sequence[UplinkProfile]) -> Reading | None:
        kind = f"TM[{raw[7]},{raw[8]}]"
        try:
            reading = read_report(raw, profiles)
        except PacketError as error:
            if self._is_first(_MISFIT):
                self._firsts[_MISFIT] = f"{kind}: {error}; {fitting_setting(raw, profiles[0])}"
            return None
        if not is_plausible(reading.time_s, reading.profile) and self._is_first(_MISDATED):
            setting = dating_setting(raw, reading.profile)
            self._firsts[_MISDATED] = f"{kind} of {utc_text(reading.time_s)}; {setting}"
        if _runs_on(raw, reading) and self._is_first(_WITH_DATA):
            width = reading.profile.failure_code_bytes
            self._firsts[_WITH_DATA] = f"{kind}; check uplink.failure_code_bytes, which is {width}"
        return reading

    def _is_first(self, fault: str) -> bool:
        """Count one more case of a fault, and return whether it is the first."""
        self._faults[fault] += 1
        return self._faults[fault] == 1


def _runs_on(raw: bytes, reading: Reading) -> bool:
    """Return whether bytes follow a failure code. Even zeros may be part of it, as in 0x1300."""
    if not isinstance(reading.report, Verification) or reading.report.code is None:
        return False
    code = reading.report.code.to_bytes(reading.profile.failure_code_bytes, "big")
    return bool(reading.report.failure_data) or not raw[:-CRC_BYTES].endswith(code)


def _time_alone(raw: bytes, profiles: Sequence[UplinkProfile]) -> float | None:
    """Return the time of a packet whose data we do not read, to put its count in order."""
    found = None
    for profile in profiles:
        end = header_bytes(profile, telemetry=True)
        try:
            found = decode_time(raw[end - profile.time_bytes : end], profile)
        except PacketError:
            continue
        if len(profiles) == 1 or is_plausible(found, profile):
            break
    return found
