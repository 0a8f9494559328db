"""The name and the date of a release that descends from another."""

import re
from collections.abc import Sequence
from datetime import UTC, date, datetime, timedelta
from typing import Any

from groundtools.config.settings import Identity
from groundtools.data.readings import warn
from groundtools.io.lenient.dates import date_text, instant
from groundtools.release.folder import Release

_OUR_ENDINGS = re.compile(r"(-\d{8}-[0-9A-F]{4}|-recalibrated)+$")  # format 1 used the second
_LONGEST_STEM = 180  # a name has at most 200 characters


def lineage(parent: Release) -> dict[str, Any]:
    """Return what the manifest of a child says of its parent."""
    return {"parent": parent.manifest.model_dump(include={"name", "set_id", "release_id"})}


def identity(parent: Release, chosen: Identity, set_id: int) -> Identity:
    """Return the name and the date of a child that is made now, where they were not `chosen`."""
    stated = chosen.model_dump(exclude_unset=True)
    begins = valid_from(parent, [None], stated.get("valid_from"))
    return Identity(
        name=stated.get("name") or name(parent.manifest.name, begins, set_id), valid_from=begins
    )


def name(parent_name: str, begins: date, set_id: int) -> str:
    """Return the name of a child, such as `baseline-20270302-5ABF`.

    The start of the set ID tells apart two releases of one day.
    """
    stem = _OUR_ENDINGS.sub("", parent_name)[:_LONGEST_STEM]
    return f"{stem}-{begins:%Y%m%d}-{set_id >> 16:04X}"


def valid_from(
    parent: Release, spans: Sequence[tuple[datetime, datetime] | None], chosen: date | None
) -> date:
    """Return the `chosen` date, or else the first midnight after the observations and the parent.

    Tables cannot have been on board before the photons that they were made from. `spans` are the
    start and end of each observation. One without a date is taken to have ended now.
    """
    parents = parent.manifest.valid_from
    if chosen is not None:
        if instant(chosen) < instant(parents):
            warn(
                parent.path,
                f"is valid from {date_text(parents)}, which is after {date_text(chosen)}, so it "
                "will replace the new release on that date",
            )
        return chosen
    ends = [span[1] if span else datetime.now(UTC) for span in spans]
    return max([*ends, instant(parents)]).date() + timedelta(days=1)
