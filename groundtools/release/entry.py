"""Read one release as `history` lists it, without opening its large files."""

from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path
from typing import Any

from groundtools.data.calibration import GEOMETRY
from groundtools.errors import InputError
from groundtools.io.lenient.dates import date_text, instant
from groundtools.io.syntax.yaml_file import read_yaml
from groundtools.release.files.calibration import CALIBRATION, read_fitted_axis
from groundtools.release.files.closure import read_failures
from groundtools.release.git import described
from groundtools.release.manifest import Manifest, Summary, damaged_files, read_manifest
from groundtools.release.names import CLOSURE, CONFIG, DERIVATION
from groundtools.release.withdrawal import Notices, Withdrawal


@dataclass(frozen=True)
class Entry:
    """A release in a folder of releases.

    Attributes
    ----------
    path : Path
        Its folder.
    manifest : Manifest
        Its `name`, `valid_from` and `set_id` are also attributes of the entry.
    summary : Summary or None
        The FWHM, the geometry and the bad pixels. None if damage hides them.
    closure : {"passed", "failed", "unknown"}
        The verdict that the release recorded.
    damage : tuple of str
        Files that are missing or have changed.
    withdrawal : Withdrawal or None
        The notice and its `reason`, if the release is withdrawn.
    """

    path: Path
    manifest: Manifest
    summary: Summary | None
    closure: str
    damage: tuple[str, ...]
    withdrawal: Withdrawal | None

    @property
    def name(self) -> str:
        return self.manifest.name

    @property
    def set_id(self) -> str:
        return self.manifest.set_id

    @property
    def valid_from(self) -> date:
        return self.manifest.valid_from

    @property
    def begins(self) -> datetime:
        """Return `valid_from` as a moment in UTC."""
        return instant(self.valid_from)

    @property
    def stands(self) -> bool:
        """Return whether it passed closure and is not withdrawn, so that its figures hold."""
        return self.withdrawal is None and self.closure != "failed"

    @property
    def can_be_in_force(self) -> bool:
        """Return whether the release may be on board.

        Adopted tables may be, even if they failed closure.

        Damage to our copy does not count, since it changes nothing on board.
        """
        is_on_board = self.manifest.adopted and self.withdrawal is None
        return (self.stands or is_on_board) and self.manifest.comes_into_force

    def __str__(self) -> str:
        return f"{self.name} ({self.path})"

    def as_json(self) -> dict[str, Any]:
        """Return the entry as `history --json` prints it."""
        parent = self.manifest.parent
        figures = self.summary.model_dump() if self.summary else dict.fromkeys(Summary.model_fields)
        return {
            "name": self.name,
            "valid_from": date_text(self.valid_from),
            "set_id": self.set_id,
            "flight_software": self.manifest.flight_software,
            "path": str(self.path),
            "parent": parent.name if parent else None,
            "closure": self.closure,
            "adopted": self.manifest.adopted,
            "advice": self.manifest.advice,
            "advice_reason": self.manifest.advice_reason,
            "comes_into_force": self.manifest.comes_into_force,
            **figures,
            "withdrawn": self.withdrawal.reason if self.withdrawal else None,
            "damage": list(self.damage),
        }


def read_entry(folder: Path, notices: Notices) -> Entry:
    """Read the release in `folder`. Only an unreadable manifest raises `InputError`."""
    manifest = read_manifest(folder)
    damage = damaged_files(folder, manifest, quick=True)
    closure = "unknown"
    if CLOSURE in manifest.files and CLOSURE not in damage:
        closure = "failed" if read_failures(folder / CLOSURE) else "passed"
    faults = tuple(described(damage))
    summary = manifest.summary or _summary_from_files(folder)
    return Entry(folder, manifest, summary, closure, faults, notices.withdrawal_of(manifest))


def _summary_from_files(folder: Path) -> Summary | None:
    """Build the summary of a release of format 1, whose manifest has none.

    A recalibration of that format keeps the true axis in calibration.yaml, not in its config.
    """
    try:
        config = read_yaml(folder / CONFIG).data
        geometry = {name: config["optics"][name] for name in (*GEOMETRY, "detector_size_mm")}
        if (folder / CALIBRATION).is_file():
            geometry |= read_fitted_axis(folder / CALIBRATION)
        return Summary(
            fwhm_arcmin=read_yaml(folder / DERIVATION).data["psf_fwhm_arcmin"],
            bad_pixels=len({tuple(pixel) for pixel in config["camera"]["bad_pixels"]}),
            **geometry,
        )
    except (InputError, KeyError, TypeError, ValueError):
        return None  # the check of the hashes reports the damaged file
