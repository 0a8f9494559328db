"""Choose the release for each observation or packet, from a folder of releases."""

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from groundtools.config.attitude import AttitudeSettings
from groundtools.data.readings import warn
from groundtools.data.recording import Observation, span_utc
from groundtools.errors import InputError
from groundtools.io.lenient.dates import date_text
from groundtools.io.syntax.reading import PathLike
from groundtools.release.entry import Entry
from groundtools.release.folder import Release, open_release, warn_if_altered
from groundtools.release.history import History, read_history, release_folders
from groundtools.release.manifest import MANIFEST
from groundtools.release.withdrawal import warn_if_withdrawn
from onboard_model import UplinkProfile
from onboard_model.layout import Geometry


class Releases:
    """The releases that a command may use: either a single one, or all those in a folder.

    A single release is always the one chosen. Each release is opened only once.

    Attributes
    ----------
    history : History or None
        None if a single release was named.
    opened : dict of Path to Release
        Every release, by its folder. None of them has read its tables yet.
    """

    def __init__(self, path: PathLike) -> None:
        folder = Path(path)
        self.history: History | None = None
        if folder.is_dir() and not (folder / MANIFEST).exists() and release_folders(folder):
            self.history = read_history(folder)
            self.opened = {e.path: Release(e.path, e.manifest) for e in self.history.releases}
            for fault in self.history.unreadable:
                warn(folder, f"the choice may be wrong, since {fault}")
        else:
            self.opened = {folder: open_release(folder)}
            warn_if_withdrawn(folder, self.opened[folder].manifest)
        self._chosen: set[Path] = set()

    @property
    def geometry(self) -> Geometry:
        """Return a geometry with which to check the WCS of a map before its date is known.

        The geometry of any release is near enough for that.
        """
        for entry in reversed(self.history.releases if self.history else []):
            if entry.summary and entry.can_be_in_force:
                return Geometry(**entry.summary.model_dump(exclude={"fwhm_arcmin", "bad_pixels"}))
        return self.last.config.optics.geometry

    @property
    def last(self) -> Release:
        """Return the release that the user named, or else the one with the latest date."""
        return list(self.opened.values())[-1]

    @property
    def profiles(self) -> list[UplinkProfile]:
        """Return the distinct `uplink` settings, the latest first."""
        if self.history is None:
            return [self.last.profile]
        found = []
        for release in reversed(self.opened.values()):
            try:
                found.append(release.profile)
            except InputError as error:
                warn(release.path, f"its uplink settings are not used: {error}")
        return list(dict.fromkeys(found)) or [UplinkProfile()]

    def attitude_settings(self, observation: Observation) -> AttitudeSettings:
        """Return the attitude settings of the release that was in force at the start of a file.

        They are needed before the file is cut into the pointings that each choose a release.
        """
        span = span_utc(observation)
        if self.history is None or span is None:
            return self.last.config.attitude
        for moment in span:
            with suppress(InputError):  # `for_observation` says what is wrong
                return self.opened[self.history.in_force(moment).path].config.attitude
        return self.last.config.attitude

    def for_observation(self, observation: Observation) -> Release:
        """Return the release that was in force at the start of an observation.

        Raises
        ------
        InputError
            If it has no date, or no one release was in force then.
        """
        if self.history is None:
            return self.last
        span = span_utc(observation)
        if span is None:
            raise InputError(
                f"{observation.path}: has no date (MJDREF or DATE-OBS), so no release can be "
                f"chosen from {self.history.folder}; name the release's own folder"
            )
        start, stop = span
        try:
            entry = self.history.in_force(start)
        except InputError as error:
            raise InputError(f"{observation.label}: {error}") from None
        later = self.history.next_after(start)
        if later is not None and later.begins < stop:
            warn(
                observation.path,
                f"runs on past {date_text(later.valid_from)}, when {later.name} comes into "
                f"force; {entry.name} is used for all of it",
            )
        return self._open(entry)

    def for_set(self, set_id: int, when: datetime | None) -> Release | None:
        """Return the release in the folder that has this set ID, or None if there is none."""
        entry = None if self.history is None else self.history.with_set(set_id, when)
        return None if entry is None else self._open(entry)

    def _open(self, entry: Entry) -> Release:
        if entry.path not in self._chosen:
            self._chosen.add(entry.path)
            warn_if_altered(self.opened[entry.path])
            if entry.withdrawal:
                warn(entry.path, f"is withdrawn: {entry.withdrawal.reason}")
        return self.opened[entry.path]


def choice_json(release: Release) -> dict[str, str]:
    """Return the keys by which a result's JSON says which release was chosen."""
    return {"release": release.manifest.name, "set_id": release.manifest.set_id}


def choice_text(release: Release) -> str:
    """Return a line of text that says which release was chosen."""
    manifest = release.manifest
    since = date_text(manifest.valid_from)
    return f"Release {manifest.name}, set {manifest.set_id}, valid from {since} ({release.path})"
