"""Derive the tables of a release that is made from another by changing some settings.

The last bits of a derived value differ between machines, and the parent's may not be ours at all.
So the parent's config and the child's are both derived here. A value that comes out alike from the
two is not touched by the change, and stays exactly as the parent has it.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.config.choices import Choices
from groundtools.data.readings import warn
from groundtools.derive.products import Products, products_for, with_confidence
from groundtools.derive.suspects import naming_the_setting
from groundtools.optics.kernel import PUBLISHED, Kernel
from groundtools.release.files.tuning import TUNING
from groundtools.release.folder import Release
from groundtools.release.inputs import ReleaseInputs
from groundtools.release.publish.derivation import derive_release
from groundtools.release.publish.layout import naming_the_rounding
from groundtools.release.publish.proof import Attachments
from groundtools.tables.encode import bind
from groundtools.tables.given import FOURIER_TABLE, OF_THE_PSF, NamedValues, named_values, table_of
from onboard_model import Tables

#: The laws are fitted to errors on the sky, so the rounding of the axis moves them by this share.
_ROUNDING_OF_LAWS = 1e-3
#: Two machines may derive values that differ by these shares. Closure takes them for the same.
_BETWEEN_MACHINES, _BETWEEN_MACHINES_IN_T = 1e-3, 1e-6
_OUTDATED_IN_FORMAT_1 = (
    "detection.", "error_radius.", "counts.floor_share", "counts.needs_detection",
)  # fmt: skip


def derive_child(
    parent: Release, inputs: ReleaseInputs, workers: Workers
) -> tuple[ReleaseInputs, Products, Attachments]:
    """Derive the tables that `inputs` call for, and keep each value that the change leaves alone.

    The inputs that are returned name as `kept` the values that closure could not work out.
    """
    old, new = (one.keeping({}).as_tuned(None) for one in (parent.inputs, inputs))
    workers.report("Deriving the tables", 0, 1)
    before = _as_chosen(old, parent.kernel, parent.choices, workers)
    if new.is_to_be_tuned and _changes_the_tuning(old, new):
        after, attachments = derive_release(new, workers)
    else:
        choices = parent.choices if new.is_to_be_tuned else None
        after = _as_chosen(new, parent.kernel, choices, workers)
        record = {TUNING: (parent.path / TUNING).read_bytes()} if _has_record(parent, after) else {}
        attachments = Attachments(files=record)

    derived = after.values
    untouched = _untouched(parent, before.values, derived, new)
    kept = {
        name: value
        for name, value in untouched.items()
        if name in parent.inputs.kept or not _is_reproduced(name, value, derived.get(name))
    }
    if new.is_to_be_tuned and (FOURIER_TABLE in kept or after.choices is None):
        # No choices of tuning explain this T, so none of what goes with it can be worked out.
        kept |= {name: one for name, one in untouched.items() if name.startswith(OF_THE_PSF)}
        after, attachments = replace(after, kernel=PUBLISHED, choices=None), Attachments()
    if not all(_is_close(value, derived.get(name), 0) for name, value in untouched.items()):
        after = _as_chosen(new.keeping(untouched), after.kernel, after.choices, workers)
    products = replace(after, tables=with_bytes_of(parent.tables, after.tables))
    # The cost that was accepted is that of the parent's very kernel, and of no other.
    is_same_kernel = all(name in kept for name in parent.inputs.kept if name.startswith(OF_THE_PSF))
    return (
        new.keeping(kept, parent.config.kept.accept_cost and is_same_kernel),
        products,
        attachments,
    )


def with_bytes_of(parent: Tables, tables: Tables) -> Tables:
    """Return the set, with the parent's own version of each table whose values are the parent's."""
    ours, theirs = named_values(tables), named_values(parent)
    differing = {table_of(n) for n in ours | theirs if not _is_close(ours.get(n), theirs.get(n), 0)}
    alike = {name: data for name, data in parent.binaries.items() if name not in differing}
    return bind({**tables.binaries, **alike})


def _as_chosen(
    inputs: ReleaseInputs, kernel: Kernel, choices: Choices | None, workers: Workers
) -> Products:
    """Derive every table without a search: from these choices, or else as published."""
    inputs = inputs.as_tuned(choices)
    with naming_the_setting(inputs), naming_the_rounding(inputs):
        products = products_for(inputs, kernel if choices else PUBLISHED, choices)
        return with_confidence(products, inputs, workers)


def _changes_the_tuning(old: ReleaseInputs, new: ReleaseInputs) -> bool:
    """Return whether anything differs that tuning starts from, or aims at."""

    def aims(inputs: ReleaseInputs) -> tuple[Any, ...]:
        config, spectrum = inputs.config, inputs.config.background.spectrum
        background = spectrum and (
            inputs.files[Path(str(spectrum)).as_posix()],
            config.background.rate_per_s,
        )
        start = named_values(products_for(inputs).tables)
        values = [
            np.asarray(v).tolist() for name, v in start.items() if name.startswith(OF_THE_PSF)
        ]
        return config.tuning, config.flight_software, config.seed, background, values

    return aims(old) != aims(new)


def _has_record(parent: Release, products: Products) -> bool:
    return products.choices is not None and TUNING in parent.manifest.files


def _untouched(
    parent: Release, before: NamedValues, after: NamedValues, new: ReleaseInputs
) -> dict[str, Any]:
    """Return the parent's values that are derived alike `before` the change and `after` it."""
    laws = new.config.software.law_tables

    def is_alike(name: str) -> bool:
        if name not in before and name not in after:  # a template, which goes with its T
            return is_alike(FOURIER_TABLE) and new.config.software == parent.config.software
        is_fitted = table_of(name) in laws and not name.endswith("systematic_arcmin")
        return _is_close(before.get(name), after.get(name), _ROUNDING_OF_LAWS * is_fitted)

    values = parent.values
    if parent.manifest.format_version == 1:
        warn(parent.path, "its laws of detection and of the radius are outdated, and are not kept")
        values = {n: one for n, one in values.items() if not n.startswith(_OUTDATED_IN_FORMAT_1)}
    return {n: one for n, one in values.items() if is_alike(n) and n not in new.given.fixed}


def _is_reproduced(name: str, stored: Any, derived: Any) -> bool:
    share = _BETWEEN_MACHINES_IN_T if name == FOURIER_TABLE else _BETWEEN_MACHINES
    return _is_close(stored, derived, share)


def _is_close(first: Any, second: Any, share: float) -> bool:
    """Return whether two values have one shape, and differ by at most a share of the largest."""
    if first is None or second is None or np.shape(first) != np.shape(second):
        return False
    a, b = np.asarray(first, float), np.asarray(second, float)
    return bool(np.all(np.abs(a - b) <= share * np.abs(a).max(initial=0)))
