"""One stable pointing at a known source."""

from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path

from groundtools.calibrate.fitting.templates import binned, pixel_counts
from onboard_model import Tables
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.clustering import is_bad


@dataclass(frozen=True)
class Exposure:
    """The photons of one pointing, and the tangent of its target's direction.

    `time_s` and `good_times[n, (start, stop)]` are on the file's clock. They, the `live_time_s`
    and the start and stop in `span_utc` are None where the file does not give them.
    """

    name: str
    path: Path
    target: complex
    i: Integers
    j: Integers
    energy_kev: Floats
    time_s: Floats | None = None
    good_times: Floats | None = None
    live_time_s: float | None = None
    span_utc: tuple[datetime, datetime] | None = None

    def selected(self, rows: Flags, time_share: float = 1.0) -> "Exposure":
        """Some of the photons, which stand for `time_share` of the live time."""
        return replace(
            self,
            i=self.i[rows],
            j=self.j[rows],
            energy_kev=self.energy_kev[rows],
            time_s=None if self.time_s is None else self.time_s[rows],
            live_time_s=None if self.live_time_s is None else self.live_time_s * time_share,
        )

    def photon_map(self, tables: Tables) -> Floats:
        """D[i, j] of equations 1 and 2, as it would be on board with these tables."""
        good = ~is_bad(tables, self.i, self.j)
        return binned(pixel_counts(self.i[good], self.j[good]), tables.n_d)
