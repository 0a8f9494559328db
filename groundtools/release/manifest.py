"""manifest.yaml: what a release is, where it came from, and the hash of each of its files."""

import hashlib
import os
import re
import uuid
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime
from importlib import metadata
from itertools import accumulate
from pathlib import Path
from platform import python_version
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from groundtools.config.fields import Date, Integer, Number, Section
from groundtools.data.readings import InMemory, Source
from groundtools.errors import InputError
from groundtools.io.syntax.validation import validate
from groundtools.io.syntax.yaml_file import document, read_yaml
from groundtools.release.files.calibration import CALIBRATION
from groundtools.release.git import ATTRIBUTES, change_by_git
from groundtools.release.marks import head_of
from groundtools.release.names import CLOSURE, CONFIG, DERIVATION, REPORT

MANIFEST = "manifest.yaml"
FORMAT = "mxt-groundtools release"
FORMAT_VERSION = 4
_KNOWN_VERSIONS = ("1", "2", "3", "4")

_SOFTWARE = ("mxt-groundtools", "numpy", "scipy", "astropy", "spacepackets")
_ALWAYS_HASHED = (CONFIG, DERIVATION, CLOSURE, CALIBRATION)
_COPY_S = 0.1  # copying a folder gives its files new times, all within about this many seconds


def _inside(name: str) -> str:
    if re.search(r"[\\:\x00-\x1f]", name) or {"", ".", ".."} & set(name.split("/")):
        raise ValueError("it must be a plain path inside the release folder")
    return name


Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]
ReleaseId = Annotated[str, Field(pattern="^[0-9a-f]{32}$")]
SetId = Annotated[str, Field(pattern="^[0-9A-F]{8}$")]


class Parent(Section):
    """The release that another was made from. Format 1 did not record its identity."""

    name: str
    set_id: SetId
    release_id: ReleaseId | None = None


class Observation(Section):
    """An event list given to a recalibration, and why it was left out if it was."""

    file: str
    sha256: Sha256
    left_out: str | None = None


class Summary(Section):
    """The instrument that a release describes, so that `history` need not open its other files.

    The geometry is the true one, as in the config, and `bad_pixels` is their number.
    """

    fwhm_arcmin: Number
    axis_y: Number
    axis_z: Number
    roll_deg: Number
    focal_length_mm: Number
    detector_size_mm: Number
    bad_pixels: Integer


class Manifest(Section):
    """The content of manifest.yaml.

    Two releases can share a name and a set of tables, but never a `release_id`.

    Format 1 has no time of creation and no summary. The hash of its manifest is its identity.
    Before format 3, every release was for the extended flight software, and came into force.
    A recalibration has the `advice` of its review against its parent. An `adopted` release
    records tables that were on board already, whether or not they pass closure.
    """

    format: Literal["mxt-groundtools release"]
    format_version: Integer
    name: str
    valid_from: Date
    set_id: SetId
    flight_software: Literal["paper", "extended"] = "extended"
    release_id: ReleaseId
    created: datetime | None = None
    summary: Summary | None = None
    parent: Parent | None = None
    observations: tuple[Observation, ...] = ()
    advice: Literal["upload", "keep"] | None = None
    advice_reason: str | None = None
    comes_into_force: bool = True
    adopted: bool = False
    software: dict[str, str]
    files: dict[Annotated[str, AfterValidator(_inside)], Sha256]


def manifest_bytes(identity: Mapping[str, Any], files: Mapping[str, bytes]) -> bytes:
    """Return the manifest of `files`.

    `identity` holds the keys from `name` to `comes_into_force`.
    """
    files = {**ATTRIBUTES, **files}
    manifest = Manifest.model_validate(
        {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            **identity,
            "release_id": uuid.uuid4().hex,
            "created": datetime.now(UTC).replace(microsecond=0),
            "software": {"python": python_version()}
            | {name: version_of(name) for name in _SOFTWARE},
            "files": {name: hashlib.sha256(files[name]).hexdigest() for name in sorted(files)},
        }
    )
    return document(manifest.model_dump()).encode()


def read_manifest(folder: Path) -> Manifest:
    """Read and check the manifest of a release of any known format, or raise `InputError`."""
    if not (folder / MANIFEST).is_file():
        cause = f"it has no {MANIFEST}" if folder.is_dir() else "there is no such folder"
        if folder.is_file():
            cause = "this is a file, and a release is a folder"
        elif folder.is_dir() and [path.name for path in folder.iterdir()] == [REPORT]:
            cause = f"it holds only {REPORT}, as it does if closure failed"
        elif any(folder.glob("*.bin")):
            cause += "; `groundtools adopt` makes a release of bare tables or blocks"
        raise InputError(f"{folder}: not a release: {cause}")
    file = read_yaml(folder / MANIFEST)
    version = file.data.get("format_version")
    if file.data.get("format") == FORMAT and version not in _KNOWN_VERSIONS:
        raise file.error(
            ("format_version",),
            f"unknown format version {version}; this groundtools reads up to {FORMAT_VERSION}",
        )
    if version == "1":
        file = replace(file, data=file.data | {"release_id": file_sha256(file.path)[:32]})
    manifest = validate(Manifest, file)
    for name in manifest.files:
        if _passes_a_link(folder, name) and not is_inside(folder / name, folder):
            raise file.error(("files", name), f"{name} is a link that leads outside the release")
    return manifest


def _passes_a_link(folder: Path, name: str) -> bool:
    """Return whether any step of a path is a symbolic link.

    Only a link can lead outside the folder, and looking for one is far quicker than resolving the
    path.
    """
    steps = accumulate(name.split("/"), lambda path, part: f"{path}/{part}")
    return any(os.path.islink(f"{folder}/{step}") for step in steps)  # noqa: PTH114


def damaged_files(folder: Path, manifest: Manifest, quick: bool = False) -> dict[str, str]:
    """Return what is wrong with each file that is not as the manifest lists it.

    The report may be absent.

    The manifest is written last, so a `quick` look hashes a large file only if it is newer.
    """
    faults, written = {}, (folder / MANIFEST).stat().st_mtime
    for name, sha256 in manifest.files.items():
        if name in ATTRIBUTES:
            continue
        path = folder / name
        try:
            is_unchanged = path.stat().st_mtime <= written + _COPY_S
            if quick and is_unchanged and name not in _ALWAYS_HASHED:
                continue
            if not (path.is_file() and file_sha256(path) == sha256):
                cause = change_by_git(path, sha256)
                faults[name] = cause or "does not match its SHA-256 hash in the manifest"
        except (FileNotFoundError, NotADirectoryError):
            if name != REPORT:
                faults[name] = "is missing"
        except OSError as error:
            faults[name] = f"cannot be read: {error.strerror}"
    return faults


def is_release(folder: Path) -> bool:
    """Return whether a folder has a manifest of ours, even one that is damaged further on."""
    return FORMAT.encode() in head_of(folder / MANIFEST)[:400]


def is_inside(path: Path, folder: Path) -> bool:
    """Return whether `path` is in `folder` once every link is followed."""
    try:
        return path.resolve().is_relative_to(folder.resolve())
    except (OSError, RuntimeError):
        return False


def file_sha256(path: Source) -> str:
    """Return a file's SHA-256 hash in hexadecimal, as a manifest gives it."""
    if isinstance(path, InMemory):
        return hashlib.sha256(path.content).hexdigest()
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def version_of(distribution: str) -> str:
    """Return the installed version of a package."""
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"
