"""What each release says of the instrument, with its errors, and of what time it says so."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime

from groundtools.errors import InputError
from groundtools.files.reading import read_text
from groundtools.formats.calibration import CALIBRATION, Calibration, Measurement, read_calibration
from groundtools.release.entry import Entry
from groundtools.release.history import History
from groundtools.release.names import CLOSURE

_R90_CHECK = "r90, whole field, S = 1000"
_R90_MAPS, _R90_MAPS_OF_FORMAT_1 = 400, 750  # that closure simulates for it
# The 90th percentile of n Rayleigh errors is off by √(0.9 × 0.1 / n) over r·p(r) = 0.2 ln 10.
_R90_ERROR_OF_ONE_MAP = math.sqrt(0.9 * 0.1) / (0.2 * math.log(10))


@dataclass(frozen=True)
class Epoch:
    """The state of the instrument in one release.

    Attributes
    ----------
    name : str
        Of the release.
    time : datetime
        The middle of its observations, or else its `valid_from`.
    measured : mapping of str to Measurement
        What a recalibration fitted, and the r90 of its closure, each with a 1σ error.
    stated : mapping of str to float
        Every value, whether it was measured, held or typed.
    """

    name: str
    time: datetime
    measured: Mapping[str, Measurement]
    stated: Mapping[str, float]


def read_epochs(history: History) -> list[Epoch]:
    """In time order. A release that is withdrawn or damaged is not to be believed."""
    sound = [one for one in history.releases if one.can_be_in_force and not one.damage]
    return sorted(map(_epoch, sound), key=lambda epoch: epoch.time)


def _epoch(entry: Entry) -> Epoch:
    calibration = Calibration({}, None)
    if CALIBRATION in entry.manifest.files:
        calibration = read_calibration(entry.path / CALIBRATION)
    time = entry.begins
    if calibration.span_utc:
        start, stop = calibration.span_utc
        time = start + (stop - start) / 2
    measured = {**calibration.measured, **_r90(entry)}
    stated = entry.summary.model_dump() if entry.summary else {}
    stated |= {name: one.value for name, one in measured.items()}
    return Epoch(entry.name, time, measured, stated)


def _r90(entry: Entry) -> dict[str, Measurement]:
    """Closure simulates the same burst for every release, so this follows the optic alone."""
    maps = _R90_MAPS_OF_FORMAT_1 if entry.manifest.format_version == 1 else _R90_MAPS
    relative_error = _R90_ERROR_OF_ONE_MAP / math.sqrt(maps)
    with suppress(InputError, KeyError, TypeError, ValueError):
        checks = json.loads(read_text(entry.path / CLOSURE))["checks"]
        r90 = float({check["name"]: check["value"] for check in checks}[_R90_CHECK])
        return {"r90_arcmin": Measurement(r90, r90 * relative_error)}
    return {}
