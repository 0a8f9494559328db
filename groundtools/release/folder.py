"""Open a release folder, and check that its files are unchanged."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.data.readings import warn
from groundtools.errors import CheckError, InputError, name_some
from groundtools.io.config_file import read_config
from groundtools.io.syntax.fits_file import open_fits
from groundtools.io.syntax.reading import PathLike, read_bytes
from groundtools.layout.description import Layout
from groundtools.layout.file import read_layout
from groundtools.layout.keys import LARGEST_BLOCK_BYTES
from groundtools.layout.values import all_values
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.kernel import Kernel
from groundtools.optics.psf import Psf
from groundtools.release import format_1, git
from groundtools.release.blocks import profile_for
from groundtools.release.files.closure import read_failures
from groundtools.release.files.derivation import (
    read_beta_parameters,
    read_choices,
    read_corrections,
    read_kernel,
)
from groundtools.release.inputs import ReleaseInputs, read_inputs
from groundtools.release.manifest import Manifest, damaged_files, is_inside, read_manifest
from groundtools.release.names import BLOCKS, CLOSURE, CONFIG, DERIVATION, PSF, TELECOMMANDS
from groundtools.tables.given import Corrections, named_values
from onboard_model import TableError, Tables, UplinkProfile, load_tables


@dataclass(frozen=True)
class Release:
    """A release on disk. Each part is read when it is first asked for."""

    path: Path
    manifest: Manifest

    @cached_property
    def tables(self) -> Tables:
        """Return the uploadable tables, which must be the set that the manifest names."""
        try:
            tables = load_tables(self.path)
        except TableError as error:
            git.refuse_pointers(self.path, self.manifest.files)
            raise InputError(str(error)) from None
        if f"{tables.set_id:08X}" != self.manifest.set_id:
            raise InputError(
                f"{self.path}: the tables are set {tables.set_id:08X}, "
                f"but the manifest names set {self.manifest.set_id}"
            )
        return tables

    @cached_property
    def config(self) -> Config:
        config = read_config(self.path / CONFIG)
        for path in config.files:
            if not is_inside(path, self.path):
                raise InputError(f"{self.path / CONFIG}: names {path}, outside the release")
        if self.manifest.format_version == 1:
            return format_1.completed(config, self.path)
        if config.optics.psf is None or config.optics.effective_area is None:
            raise InputError(f"{self.path / CONFIG}: must name the release's PSF model and area")
        return config

    @cached_property
    def inputs(self) -> ReleaseInputs:
        inputs = read_inputs(self.config, is_stored=True)
        for path in set(inputs.sources) - set(self.config.files):
            if not is_inside(path, self.path):
                raise InputError(f"{self.config.optics.psf}: names {path}, outside the release")
        return inputs.as_tuned(self.choices)

    @cached_property
    def psf(self) -> Psf:
        side = 2 * self.config.optics.n_d
        with open_fits(self.path / PSF) as file:
            if not file.images or file.images[0].shape != (side, side):
                raise file.not_found(f"a PSF of {side} × {side} bins")
            grid = np.array(file.data(file.images[0]), dtype=float).T
            if not (grid.min() >= 0 and abs(grid.sum() - 1) < 1e-4):
                raise file.error("the PSF must sum to 1, and be finite and not negative")
        return Psf(np.ascontiguousarray(grid), field_arcmin(self.config.optics.geometry))

    @cached_property
    def kernel(self) -> Kernel:
        """Return the kernel by which T was made from the PSF."""
        return read_kernel(self.path / DERIVATION)

    @cached_property
    def choices(self) -> Choices | None:
        """Return what tuning chose besides the kernel."""
        return read_choices(self.path / DERIVATION)

    @cached_property
    def corrections(self) -> Corrections:
        """Return the values of the laws of detection and radius that were set on random maps."""
        return read_corrections(self.path / DERIVATION)

    @cached_property
    def layout(self) -> Layout | None:
        """Return the mission's own layout, if the release has one."""
        return read_layout(self.config.layout) if self.config.layout else None

    @cached_property
    def blocks(self) -> dict[str, bytes]:
        """Return the bytes of each block of that layout, by its name."""
        names = [block.name for block in self.layout.blocks] if self.layout else []
        return {n: read_bytes(self.path / BLOCKS / f"{n}.bin", LARGEST_BLOCK_BYTES) for n in names}

    @cached_property
    def profile(self) -> UplinkProfile:
        """Return the packet profile. With a layout, its memories are the mission's."""
        return profile_for(self.config.uplink.profile, self.layout)

    @cached_property
    def beta_parameters(self) -> dict[str, float]:
        """Return the parameters of the layout's own β, each named `beta.NAME`."""
        if not (self.layout and self.layout.beta):
            return {}
        stated = self.inputs.given.values | read_beta_parameters(self.path / DERIVATION)
        return {name: stated[name] for name in self.layout.parameter_names if name in stated}

    @property
    def values(self) -> dict[str, Any]:
        """Return every table value and parameter of β by name, as exactly as a block holds it."""
        values = named_values(self.tables)
        exact = all_values(self.tables, self.inputs.kept) if self.layout else values
        return {name: exact[name] for name in values} | self.beta_parameters

    @property
    def is_tuned_without_record(self) -> bool:
        """Return whether this is a tuned release of format 1, which recorded only its kernel."""
        return self.manifest.format_version == 1 and self.config.tuning.mode == "tuned"

    @cached_property
    def closure_failures(self) -> list[str]:
        """Return why the recorded closure does not prove this release, or [] if it passed."""
        if CLOSURE not in self.manifest.files:
            return [f"its manifest lists no {CLOSURE}"]
        return read_failures(self.path / CLOSURE)


def open_release(path: PathLike) -> Release:
    """Open a release folder, with a warning if any of its files has been altered."""
    release = open_unchecked(path)
    warn_if_altered(release)
    return release


def open_intact(path: PathLike) -> Release:
    """Open a release that will be sent or advised on. Raise `CheckError` if it has been altered."""
    release = open_unchecked(path)
    _ = release.tables
    if faults := hash_faults(release):
        raise CheckError(f"{path}: has changed since it was proved: {'; '.join(faults)}")
    return release


def open_unchecked(path: PathLike) -> Release:
    """Open a release for a caller that reports its `hash_faults` in its own way."""
    return Release(Path(path), read_manifest(Path(path)))


def warn_if_altered(release: Release) -> None:
    """Warn that results from a release are unproved, if any of its files has changed."""
    if faults := hash_faults(release):
        warn(release.path, f"has changed since it was proved: {name_some(faults, '; ')}")


def hash_faults(release: Release) -> list[str]:
    """Return a message for each file that has changed, is missing, or is not in the manifest."""
    faults = git.described(damaged_files(release.path, release.manifest))
    essential = [CONFIG, PSF, DERIVATION, TELECOMMANDS]
    essential += [f"inputs/{path.name}" for path in _named_inputs(release)]
    essential += [f"{BLOCKS}/{path.name}" for path in (release.path / BLOCKS).glob("[!.]*.bin")]
    essential += [f"tables/{path.name}" for path in table_files(release, "*")]
    return faults + [
        f"{n} is not in the manifest" for n in essential if n not in release.manifest.files
    ]


def _named_inputs(release: Release) -> list[Path]:
    try:
        return [path for path in release.config.files if is_inside(path, release.path)]
    except InputError:  # a config that cannot be read fails its own hash
        return []


def table_files(release: Release, suffix: str) -> list[Path]:
    paths = (release.path / "tables").glob(f"[!.]*.{suffix}")
    return sorted(path for path in paths if path.suffix in (".bin", ".yaml"))
