"""Find what changes from one release to another, and how far that moves sources."""

import hashlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.config.fields import Section, field_unit
from groundtools.link.uplink.telecommands import telecommands
from groundtools.optics.fixed_geometry import Bounds
from groundtools.optics.geometry import separation_arcmin, tangent_of
from groundtools.release.folder import Release
from groundtools.release.sending import upload_of
from groundtools.simulate.cases import BACKGROUND
from groundtools.simulate.monte_carlo import noise_free
from groundtools.simulate.optic import Optic
from groundtools.simulate.scenes import Scenes, lattice
from groundtools.tables.schema import schemas
from onboard_model.arrays import Complexes

#: Values with their units, by name.
Listing = dict[str, tuple[Any, str]]

_LISTED_IN_FULL = 16  # longer arrays are summarized


@dataclass(frozen=True)
class Change:
    """One value that differs. `kind` is "input" or "table"; `note` sums up a long array."""

    kind: str
    name: str
    old: str
    new: str
    unit: str
    note: str = ""


@dataclass(frozen=True)
class ReleaseDiff:
    """The differences between two releases, and the size of the upload.

    The shifts say how far a source's reported direction moves. They are measured over the field,
    without noise.
    """

    changes: tuple[Change, ...]
    shift_median_arcmin: float
    shift_max_arcmin: float
    uplink_packets: int
    uplink_bytes: int
    whole_uplink_packets: int
    whole_uplink_bytes: int
    flight_software_old: str
    flight_software_new: str


def release_diff(before: Release, after: Release) -> ReleaseDiff:
    """Return every input and table field that differs, and the size of an upload of the changes."""
    changes = (
        *_changes("input", _inputs(before), _inputs(after)),
        *_changes("table", _fields(before), _fields(after)),
    )
    usable = _usable_by_both(before, after)
    shifts = separation_arcmin(*(_directions(one, after, usable) for one in (before, after)))
    part, whole = (telecommands(upload_of(after, base), after.profile) for base in (before, None))
    sizes = len(part), sum(map(len, part)), len(whole), sum(map(len, whole))
    software = before.tables.flight_software, after.tables.flight_software
    return ReleaseDiff(changes, float(np.median(shifts)), float(shifts.max()), *sizes, *software)


def summary(value: Any) -> str:
    """Format a value on one line: in full if it is short, or else as its shape and range."""
    if value is None:
        return "none"
    if not isinstance(value, np.ndarray | tuple | list):
        return str(value)
    array = np.asarray(value)
    if array.size <= _LISTED_IN_FULL:
        return "[" + ", ".join(map(summary, array)) + "]"
    shape = " × ".join(map(str, array.shape))
    return f"{shape} values from {array.min():.4g} to {array.max():.4g}"


def _changes(kind: str, old: Listing, new: Listing) -> Iterator[Change]:
    for name, (_, unit) in (old | new).items():
        a, b = (side.get(name, (None,))[0] for side in (old, new))
        if not np.array_equal(np.asarray(a), np.asarray(b)):
            yield Change(kind, name, summary(a), summary(b), unit, _array_note(a, b))


def _array_note(old: Any, new: Any) -> str:
    if np.shape(old) != np.shape(new) or np.size(old) <= _LISTED_IN_FULL:
        return ""
    steps = np.abs(np.asarray(new, float) - np.asarray(old, float))
    return f"{np.count_nonzero(steps)} of {steps.size} differ, by up to {steps.max():.3g}"


def _settings(section: Section, prefix: str = "") -> Listing:
    listing: Listing = {}
    for name, value in section:
        if isinstance(value, Section):
            listing |= _settings(value, f"{prefix}{name}.")
        elif isinstance(value, Path):
            digest = hashlib.sha256(value.read_bytes()).hexdigest()
            listing[prefix + name] = f"{value.name} (SHA-256 {digest[:12]})", ""
        else:
            listing[prefix + name] = (
                value,
                field_unit(type(section), name) if name in type(section).model_fields else "",
            )
    return listing


def _inputs(release: Release) -> Listing:
    model = release.inputs.model
    columns = {name: [asdict(s)[name] for s in model.shapes] for name in asdict(model.shapes[0])}
    return _settings(release.config) | {
        # As they take effect, whether they were chosen or left empty.
        "search.half_window": (release.config.half_window, "bin"),
        "counts.rho_q": (release.config.counts_values["rho_q"], ""),
        "confidence.systematic_arcmin": (release.inputs.systematic_arcmin, "arcmin"),
        "psf.energies_kev": (model.energies_kev, "keV"),
        **{f"psf.{k}": (v, "arcmin" if k.endswith("arcmin") else "") for k, v in columns.items()},
        "psf.offset_arcmin": (
            [(p.real, p.imag) for p in model.offsets_at(model.energies_kev)],
            "arcmin",
        ),
        "psf.residual_map": (model.residual and model.residual.ratio, ""),
        "psf.fwhm_arcmin": (round(release.psf.fwhm_arcmin, 3), "arcmin"),
    }


def _fields(release: Release) -> Listing:
    parameters: Listing = {name: (one, "") for name, one in release.beta_parameters.items()}
    return parameters | {
        f"{table}.{field.name}": (
            np.asarray(getattr(getattr(release.tables, table), field.name), field.dtype)[()],
            field.unit,
        )
        for table, schema in schemas().items()
        for field in schema.fields
        if table != "index" and hasattr(release.tables, table)
    }


def _usable_by_both(*releases: Release) -> Bounds:
    """Return the part of the detector that neither release loses to a folded axis."""
    bounds = np.array([one.inputs.fixed_geometry.usable or ((0, 0), (1, 1)) for one in releases])
    return tuple(bounds[:, 0].max(axis=0)), tuple(bounds[:, 1].min(axis=0))


def _directions(release: Release, truth: Release, usable: Bounds) -> Complexes:
    """Return the directions that a release's tables give to sources seen by `truth`'s optic."""
    config = truth.inputs.config.changed(optics={"n_d": release.tables.n_d})
    optic = Optic(replace(truth.inputs, config=config).psf, usable=usable)
    found = noise_free(release.tables, optic, Scenes.single(lattice(15), 1000, BACKGROUND)).found
    return tangent_of(found.theta_deg[:, 0], found.phi_deg[:, 0])
