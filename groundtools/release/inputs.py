"""A config together with the files that it names."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from groundtools.config.settings import Config
from groundtools.errors import InputError
from groundtools.files import limits
from groundtools.files.reading import read_bytes
from groundtools.formats.curves import read_effective_area, read_spectrum
from groundtools.formats.psf_model import model_files, read_psf_model
from groundtools.optics.curve import DEFAULT_EFFECTIVE_AREA, Curve
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import DEFAULT_PSF_MODEL, DEFAULT_SYSTEMATIC_ARCMIN, PsfModel
from groundtools.optics.spectrum import AbsorbedPowerLaw
from groundtools.optics.weighting import CountSpectrum, count_spectrum, weighted_psf
from onboard_model.arrays import Floats

FOLDER = Path("inputs")


@dataclass(frozen=True)
class Inputs:
    """`config` has every setting resolved, and names the copies in `files`, as a release does."""

    config: Config
    model: PsfModel
    effective_area: Curve
    spectrum: Callable[[Floats], Floats]
    files: dict[str, bytes]

    @cached_property
    def counts(self) -> CountSpectrum:
        return count_spectrum(self.spectrum, self.effective_area, self.config.camera.band_kev)

    @cached_property
    def psf(self) -> Psf:
        optics = self.config.optics
        return weighted_psf(self.model, self.counts, optics.n_d, field_arcmin(optics.geometry))


def read_inputs(config: Config) -> Inputs:
    """Read the files that a config names, and keep a copy of each."""
    files: dict[str, bytes] = {}
    band, optics = config.camera.band_kev, config.optics

    def copy(path: Path | None) -> Path | None:
        if path is None:
            return None
        name = FOLDER / _portable(path.name)
        while name.as_posix().lower() in map(str.lower, files):
            name = name.with_name(f"_{name.name}")
        files[name.as_posix()] = read_bytes(path, limits.FITS_BYTES)
        return name

    model, model_copy = DEFAULT_PSF_MODEL, None
    if optics.psf:
        model, map_path = read_psf_model(optics.psf)
        if map_path is None or map_path == optics.psf.with_name(_portable(map_path.name)):
            copy(map_path)
            model_copy = copy(optics.psf)
        else:  # the map lies elsewhere, so a plain copy of the model would point outside
            model_copy = FOLDER / "psf.yaml"
            files |= {
                path.as_posix(): data for path, data in model_files(model, model_copy).items()
            }

    area = DEFAULT_EFFECTIVE_AREA
    if optics.effective_area:
        area = read_effective_area(optics.effective_area, band)
    spectrum: Callable[[Floats], Floats]
    if config.spectrum.file:
        spectrum = read_spectrum(config.spectrum.file, band)
    else:
        spectrum = AbsorbedPowerLaw(config.spectrum.photon_index, config.spectrum.nh_cm2)

    stated = config.confidence.systematic_arcmin, model.systematic_arcmin, DEFAULT_SYSTEMATIC_ARCMIN
    resolved = config.changed(
        optics={"psf": model_copy, "effective_area": copy(optics.effective_area)},
        spectrum={"file": copy(config.spectrum.file)},
        search={"half_window": config.half_window},
        confidence={"systematic_arcmin": next(value for value in stated if value is not None)},
    )
    inputs = Inputs(resolved, model, area, spectrum, files)
    try:
        _ = inputs.counts
    except InputError as error:
        named = [str(path) for path in (config.spectrum.file, optics.effective_area) if path]
        raise InputError(f"{' and '.join(named) or 'the config'}: {error}") from None
    return inputs


def _portable(name: str) -> str:
    """A file name that any system can hold, and that no manifest could read as a path."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\x7f\ud800-\udfff]', "_", name)
