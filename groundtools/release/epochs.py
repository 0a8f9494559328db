"""Collect what each release says of the instrument, with its errors and its date."""

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime

from groundtools.data.calibration import Calibration, Measurement
from groundtools.errors import InputError
from groundtools.io.lenient.dates import date_text
from groundtools.io.syntax.reading import read_text
from groundtools.release.entry import Entry
from groundtools.release.files.calibration import CALIBRATION, read_calibration
from groundtools.release.history import History
from groundtools.release.names import CLOSURE

_R90_CHECK = "r90, whole field, S = 1000"
_R90_MAPS, _R90_MAPS_OF_FORMAT_1 = 400, 750  # closure simulates this many maps for that check
# The 90th percentile of n Rayleigh errors is off by √(0.9 × 0.1 / n) over r·p(r) = 0.2 ln 10.
_R90_ERROR_OF_ONE_MAP = math.sqrt(0.9 * 0.1) / (0.2 * math.log(10))


@dataclass(frozen=True)
class Epoch:
    """The state of the instrument in one release.

    Attributes
    ----------
    name : str
        The name of the release.
    time : datetime
        The middle of its observations, or its `valid_from`. A mission uses the same one of the two
        for all of its epochs.
    measured : mapping of str to Measurement
        What a recalibration fitted, and the r90 of its closure, each with a 1σ error.
    stated : mapping of str to float
        Every value, whether it was measured, held or typed.
    is_uploaded : bool
        Whether its tables come into force.
    """

    name: str
    time: datetime
    measured: Mapping[str, Measurement]
    stated: Mapping[str, float]
    is_uploaded: bool = True


@dataclass(frozen=True)
class Timeline:
    """A mission's epochs, in time order.

    Attributes
    ----------
    is_by_observation : bool
        Whether they are dated by their observations, and not by `valid_from`.
    undated : list of Epoch
        The releases that lack that kind of date, such as those made on the ground.
    warnings : list of str
        One for each recalibration whose observations are older than its parent release.
    """

    epochs: list[Epoch]
    is_by_observation: bool
    undated: list[Epoch]
    warnings: list[str]


def read_timeline(history: History) -> Timeline:
    """Return a mission's epochs, leaving out releases that are withdrawn, failed or damaged.

    An epoch can be dated by its observations, which say when the instrument was in that state, or
    by `valid_from`, which says when the tables were sent. A mix of the two could put a release
    before its parent, so only one is used. It is the date of the observations, unless most
    recalibrations lack that.
    """
    sound = [(one, _calibration(one)) for one in history.releases if one.stands and not one.damage]
    spans = [calibration.span_utc for _, calibration in sound if calibration.measured]
    is_by_observation = any(spans) and 2 * spans.count(None) <= len(spans)
    by_data: dict[object, Epoch] = {}
    undated = []
    for entry, calibration in sound:
        epoch, span = _epoch(entry, calibration), calibration.span_utc
        if is_by_observation and span is None:
            undated.append(epoch)
            continue
        if is_by_observation and span:
            epoch = replace(epoch, time=span[0] + (span[1] - span[0]) / 2)
        # Releases that were made from the same observations count once, as the last of them.
        data = frozenset(one.sha256 for one in entry.manifest.observations), span
        key = data if data[0] else entry.path
        was_uploaded = key in by_data and by_data[key].is_uploaded
        by_data[key] = replace(epoch, is_uploaded=epoch.is_uploaded or was_uploaded)
    epochs = sorted(by_data.values(), key=lambda epoch: epoch.time)
    warnings = [text for one in sound if (text := _predating(history, *one))]
    return Timeline(epochs, is_by_observation, undated, warnings)


def _calibration(entry: Entry) -> Calibration:
    if CALIBRATION not in entry.manifest.files:
        return Calibration({}, None)
    return read_calibration(entry.path / CALIBRATION)


def _epoch(entry: Entry, calibration: Calibration) -> Epoch:
    measured = {**calibration.measured, **_r90(entry)}
    stated = entry.summary.model_dump() if entry.summary else {}
    stated |= {name: one.value for name, one in measured.items()}
    return Epoch(entry.name, entry.begins, measured, stated, entry.can_be_in_force)


def _predating(history: History, entry: Entry, calibration: Calibration) -> str:
    parent, span = history.parent_of(entry), calibration.span_utc
    if parent is None or span is None or span[1] >= parent.begins:
        return ""
    return (
        f"{entry.name}: its observations, which end on {span[1]:%Y-%m-%d}, predate its parent, "
        f"{parent.name}, which is valid from {date_text(parent.valid_from)}"
    )


def _r90(entry: Entry) -> dict[str, Measurement]:
    """Return the r90 that a release's closure measured, with its error.

    Closure simulates the same burst for every release, so this figure changes only with the optic.
    """
    maps = _R90_MAPS_OF_FORMAT_1 if entry.manifest.format_version == 1 else _R90_MAPS
    relative_error = _R90_ERROR_OF_ONE_MAP / math.sqrt(maps)
    with suppress(InputError, KeyError, TypeError, ValueError):
        checks = json.loads(read_text(entry.path / CLOSURE))["checks"]
        r90 = float({check["name"]: check["value"] for check in checks}[_R90_CHECK])
        return {"r90_arcmin": Measurement(r90, r90 * relative_error)}
    return {}
