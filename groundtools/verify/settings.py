"""The table values that the config sets. Each is compared exactly, as rounded for upload."""

from typing import Any

import numpy as np

from groundtools.release.folder import Release
from groundtools.release.names import SOFTWARE_NAMES
from groundtools.tables.given import by_table, with_sizes
from groundtools.tables.schema import schemas
from groundtools.verify.check import Check, no_faults
from groundtools.verify.rounding import WithinRounding, given_for
from groundtools.verify.software import CHECKS
from onboard_model import Tables

# The mask of each EPIC-pn pattern, worked out from the bit order in schemas/patterns.yaml.
_MASKS = (0x00, 0x10, 0x40, 0x08, 0x02, 0x50, 0x48, 0x0A, 0x12, 0xD0, 0x68, 0x0B, 0x16)


def configured_values(release: Release) -> dict[str, dict[str, Any]]:
    """Return the values that the config sets or that tuning states, by table and field."""
    config, inputs = release.config, release.inputs
    optics, camera = config.optics, config.camera
    pixels, patterns = sorted(set(camera.bad_pixels)), sorted(set(camera.patterns))
    values: dict[str, dict[str, Any]] = {
        "psf_fourier": {"n_d": optics.n_d},
        "geometry": dict(vars(optics.geometry)),
        "search": {"alpha": config.search.alpha, "half_window": config.half_window},
        "counts": config.counts_values,
        "camera": {
            "threshold_sigma": camera.threshold_sigma,
            "energy_min_kev": inputs.band_kev[0],
            "energy_max_kev": inputs.band_kev[1],
            "update_period_s": camera.update_period_s,
        },
        "patterns": {"count": len(patterns), "masks": [_MASKS[number] for number in patterns]},
        "bad_pixels": {"count": len(pixels), "pixels": np.reshape(pixels, (-1, 2))},
    }
    values[config.software.radius_table] = {"systematic_arcmin": inputs.uploaded_systematic_arcmin}
    values |= {table: dict(one) for table, one in CHECKS[config.software].constants.items()}
    if choices := release.choices:
        values["counts"] |= choices.counts_values
        values["search"] = {"alpha": choices.alpha, "half_window": choices.half_window}
    if release.manifest.format_version == 1:
        values["detection"] = {"needs_first": 0, "third_keeps": 0}
        values["counts"] |= {"floor_share": 0, "needs_detection": 0}
    for table, given in by_table(inputs.given.values).items():
        values[table] = with_sizes(table, values.get(table, {}) | given)
    return values


def check_settings(release: Release, tables: Tables) -> Check:
    """Check that the tables hold exactly those values, and agree with the manifest."""
    expected, config, manifest = configured_values(release), release.config, release.manifest
    given = release.inputs.given
    if isinstance(allowed := given_for(release, tables), WithinRounding):
        expected = {name: allowed.moved(name, values) for name, values in expected.items()}
    if config.optics.correct_bias:  # the axis is then derived, and is judged by its effect
        for axis in {"axis_y", "axis_z"} - given.of("geometry").keys():
            del expected["geometry"][axis]
    if release.is_tuned_without_record:
        del expected["search"], expected["counts"]["rho_q"]

    faults = []
    for origin, stated in (("config", config), ("manifest", manifest)):
        if stated.flight_software != tables.flight_software:
            faults.append(
                f"the tables are for the {SOFTWARE_NAMES[tables.flight_software]}, but the "
                f"{origin} says {stated.flight_software}"
            )
            expected = {}
    for table, values in expected.items():
        for field in (field for field in schemas()[table].fields if field.name in values):
            wanted = np.asarray(values[field.name]).astype(field.dtype)
            found = np.asarray(getattr(getattr(tables, table), field.name), field.dtype)
            if not np.array_equal(found.ravel(), wanted.ravel()):
                is_short = max(found.size, wanted.size) <= 16
                how = f"is {found!s}, but the config gives {wanted!s}" if is_short else "differs"
                faults.append(f"{table}.{field.name} {how}")
    if (config.release.name, config.release.valid_from) != (manifest.name, manifest.valid_from):
        faults.append("the config and the manifest give different names or dates")
    was_tuned = bool(release.choices or release.is_tuned_without_record)
    if release.inputs.is_to_be_tuned != was_tuned:
        faults.append(f"tuning.mode is {config.tuning.mode}, but the tables were not made so")
    low, high = release.choices.band_kev if release.choices else config.camera.band_kev
    if low < config.camera.energy_min_kev or high > config.camera.energy_max_kev:
        faults.append(f"the tuned band, {low:g} to {high:g} keV, reaches beyond the config's")
    return no_faults("tables match the config", faults, "These values are copied, not derived.")
