"""The config and the files of a recalibrated release."""

import tempfile
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from groundtools.calibrate.orbit.background_fit import MeasuredBackground
from groundtools.calibrate.orbit.recalibration import Recalibration
from groundtools.compute.digits import rounded
from groundtools.config.settings import Config
from groundtools.errors import CheckError, InputError, name_some
from groundtools.io.curves.curve_file import background_spectrum_text
from groundtools.io.psf.model import model_files
from groundtools.release.folder import Release
from groundtools.release.inputs import ReleaseInputs, read_inputs

_MOST_BAD_PIXELS = 2048  # the size of the table
_HIGHEST_RATE_PER_S = 1e4  # the most that a config allows
_NO_TABLE = {"psf_unit": None, "arm_half_length_arcmin": None}  # these were for the parent's PSF


def recalibrated_inputs(
    release: Release,
    result: Recalibration,
    background: MeasuredBackground,
    systematic_arcmin: float | None = None,
) -> ReleaseInputs:
    """Return the parent's inputs with the measured values. Their axis is the optic's true one.

    The model and the spectrum go through their files, so that `generate` on the new config gives
    the very same tables.

    Raises
    ------
    CheckError
        If the bad pixels do not fit their table, or the PSF is not a plausible one.
    """
    parent = release.config
    geometry = {name: rounded(value, 7) for name, value in vars(result.joint.geometry).items()}
    with tempfile.TemporaryDirectory(prefix="groundtools-") as scratch:
        path = Path(scratch) / "psf.yaml"
        model = replace(result.joint.model, systematic_arcmin=systematic_arcmin)
        for file, content in model_files(model, path).items():
            file.write_bytes(content)
        config = parent.changed(
            optics=geometry | {"psf": path, "correct_bias": True} | _NO_TABLE,
            background=_background_settings(parent, background, Path(scratch)),
            confidence={"systematic_arcmin": None},
            camera={"bad_pixels": _bad_pixels(release.inputs.optic.bad_pixels, result)},
        )
        try:
            return read_inputs(config, is_stored=True)
        except InputError as error:
            names = ", ".join(one.exposure.name for one in result.whole)
            raise CheckError(f"the PSF fitted to {names} is not a plausible one: {error}") from None


def _background_settings(parent: Config, found: MeasuredBackground, folder: Path) -> dict[str, Any]:
    """Return the measured background as settings. What was not measured stays the parent's."""
    rate = parent.background.rate_per_s if found.rate_per_s is None else found.rate_per_s
    settings: dict[str, Any] = {
        "rate_per_s": rounded(min(rate, _HIGHEST_RATE_PER_S)),
        "unevenness": rounded(min(abs(found.steepest.value), 1), 2),
    }
    if found.shares is not None:
        density = (rate or 1) * found.shares / np.diff(found.edges_kev)
        settings |= {"spectrum": folder / "background.csv", "columns": {}}
        settings["spectrum"].write_text(background_spectrum_text(found.edges_kev, density))
    return settings


def _bad_pixels(
    known: Iterable[tuple[int, int]], result: Recalibration
) -> tuple[tuple[int, ...], ...]:
    """Return the known bad pixels together with the new ones.

    Dead columns send no events, but closure must know of them, so they are listed if the table has
    room.
    """
    for new in (result.defects.unusable, result.defects.noisy):
        pixels = {*known, *map(tuple, np.argwhere(new).tolist())}
        if len(pixels) <= _MOST_BAD_PIXELS:
            return tuple(sorted(pixels))
    raise CheckError(
        f"{len(pixels):,} pixels are bad, and the table holds {_MOST_BAD_PIXELS:,}; a column takes "
        f"256. The observations show: {name_some(result.defects.describe())}"
    )
