"""Vet the localizations of an archive, each with the release whose tables gave it."""

from collections.abc import Sequence
from dataclasses import astuple, replace

import numpy as np

from groundtools.compute.workers import Progress
from groundtools.data.readings import warn
from groundtools.link.telemetry.archive import Localized
from groundtools.release.folder import Release, open_intact
from groundtools.vet.vetting import VettedSource, Vetting


def vetting_of(release: Release) -> Vetting:
    """Return the vetting for a release: its tables, on the real optic that its config describes.

    A verdict is advice, so a release that has been altered raises `CheckError`.
    """
    open_intact(release.path)
    config, inputs = release.config, release.inputs
    optic, unevenness = replace(inputs.optic, psf=release.psf), config.background.unevenness
    return Vetting(release.tables, optic, inputs.systematic_arcmin, unevenness, config.seed)


def vet_all(
    found: Sequence[Localized], senders: Sequence[Release | None], progress: Progress | None
) -> list[tuple[VettedSource, ...] | None]:
    """Return the three verdicts of each localization, or None where there can be none.

    `senders` has the release of each, or None if its set of tables is not known.
    """
    releases = {one.path: one for one in senders if one}
    prepared = {path: vetting_of(one) for path, one in releases.items()}
    vetted: list[tuple[VettedSource, ...] | None] = []
    for done, (one, release) in enumerate(zip(found, senders, strict=True)):
        if progress:
            progress("Vetting", done, len(found))
        record = one.record
        numbers = [record.background, *(x for source in record.sources for x in astuple(source))]
        is_usable = np.isfinite(numbers).all()
        if release and not is_usable:
            fault = "holds a value that is not a number, so it has no verdict"
            warn(release.path, f"its localization at t = {record.time_s:g} s {fault}")
        vetted.append(prepared[release.path].vet(record) if release and is_usable else None)
    return vetted
