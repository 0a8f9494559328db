"""Find where the telescope pointed while it collected the photons of each telemetry record."""

from collections.abc import Sequence
from datetime import timedelta

import numpy as np

from groundtools.data.clock import AttitudeFile, Clock
from groundtools.data.readings import warn
from groundtools.errors import InputError
from groundtools.optics.attitude import stable_times
from groundtools.optics.sky import Pointing
from groundtools.screening.pointings import merged_attitude
from onboard_model.arrays import Floats
from onboard_model.clock import EPOCH

#: The clock of a packet's time, which counts from 2017-01-01 UTC.
_PACKET_CLOCK = Clock((57754.0, 0.0), "UTC")
#: A map cannot be cut. This share leaves room for a packet that is stamped a few seconds late.
_STABLE_SHARE = 0.9


class Pointings:
    """The stable pointings in some attitude files, on the clock of the packets.

    `alignment` has MXT's x, y and z as its rows, in the frame that the files describe.
    """

    def __init__(self, files: Sequence[AttitudeFile], alignment: Floats) -> None:
        self._path = files[0].path
        self.attitude = merged_attitude(files, _PACKET_CLOCK).turned(alignment)
        self._stable = [(one[0, 0], one[-1, 1], one) for one in stable_times(self.attitude)]

    def during(self, start_s: float, stop_s: float) -> Pointing | None:
        """Return the pointing that was held for nearly all of this time, if there is one."""
        for first, last, times in self._stable:
            held_s = min(last, stop_s) - max(first, start_s)
            if held_s >= _STABLE_SHARE * (stop_s - start_s) >= 0:
                return self.attitude.mean_pointing(times.clip(start_s, stop_s))
        return None

    def check(self, spans_s: Floats, found: Sequence[Pointing | None]) -> None:
        """Warn of the records that got no pointing. `spans_s[n, (start, stop)]` are the dated ones.

        Raises
        ------
        InputError
            If the attitude meets none of them, since it is then of another day or on another clock.
        """
        first, last = self.attitude.time_s[[0, -1]]
        if len(spans_s) and not np.any((spans_s[:, 0] <= last) & (spans_s[:, 1] >= first)):
            raise InputError(
                f"{self._path}: the attitude runs {_span_text(first, last)}, and meets none of the "
                f"localizations, which run {_span_text(spans_s.min(), spans_s.max())}"
            )
        if missing := sum(one is None for one in found):
            warn(
                self._path,
                f"no RA and Dec for {missing:,} of {len(found):,} localizations, since their "
                "packets have no time, or no one stable pointing covers their photons",
            )


def _span_text(start_s: float, stop_s: float) -> str:
    try:
        start, stop = (EPOCH + timedelta(seconds=float(one)) for one in (start_s, stop_s))
    except OverflowError:
        return f"from {start_s:g} to {stop_s:g} s after 2017-01-01"
    return f"from {start:%Y-%m-%dT%H:%M:%S} to {stop:%Y-%m-%dT%H:%M:%S} UTC"
