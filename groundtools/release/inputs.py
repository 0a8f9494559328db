"""A config together with the files that it names."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from groundtools.config.given_rules import check_given
from groundtools.config.settings import Config, Kept
from groundtools.data.source import Source
from groundtools.errors import InputError
from groundtools.io.curves.curve_file import (
    effective_area_text,
    read_background_spectrum,
    read_effective_area,
    read_spectrum,
)
from groundtools.io.psf.model import model_files, read_psf_model
from groundtools.io.syntax import limits
from groundtools.io.syntax.reading import read_bytes
from groundtools.layout.description import Layout
from groundtools.layout.file import read_layout
from groundtools.layout.given import Rounded
from groundtools.optics import curve, psf_model
from groundtools.optics.curve import Curve
from groundtools.optics.fixed_geometry import FixedGeometry
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import DEFAULT_SYSTEMATIC_ARCMIN, PsfModel
from groundtools.optics.spectrum import AbsorbedPowerLaw, band_integral
from groundtools.optics.weighting import CountSpectrum, count_spectrum, weighted_psf
from groundtools.release.blocks import check_layout
from groundtools.release.files.named_values import npz_bytes, read_named_values
from groundtools.simulate.optic import Optic
from groundtools.tables.given import FOURIER_TABLE, Given, NamedValues, by_table
from onboard_model.arrays import Floats

FOLDER = Path("inputs")
BUILT_IN_PSF, BUILT_IN_AREA = "built-in-psf.yaml", "built-in-area.csv"
KEPT = "kept.npz"

#: Seen through the effective area, this is the background where the config gives no spectrum.
COSMIC_BACKGROUND = AbsorbedPowerLaw(photon_index=1.4, nh_cm2=3e20)

STANDARD_EXPOSURE_S = 600.0  # the ten minutes of the mission's requirement
_LEAST_BACKGROUND = 30.0  # the paper's lowest; below it, the estimate of B is mostly noise


@dataclass(frozen=True)
class Inputs:
    """`config` names the copies in `files`, as a release does; `sources` are the originals.

    A setting that the user left empty stays empty, and is resolved where it is used.
    """

    config: Config
    model: PsfModel
    effective_area: Curve
    spectrum: Callable[[Floats], Floats]
    background_spectrum: Curve | None
    files: dict[str, bytes]
    sources: tuple[Path, ...]
    tuned_band_kev: tuple[float, float] | None = None
    kept: NamedValues = field(default_factory=dict)
    layout: Layout | None = None

    @cached_property
    def given(self) -> Given:
        """Return the table values that are fixed or kept, and so are not derived.

        With a layout, they include those that are built in, and the result also rounds.
        """
        if self.layout:
            return Rounded.by(self.layout, self.config.fixed.named, self.kept)
        return Given(self.config.fixed.named, self.kept)

    def keeping(self, values: NamedValues, accept_cost: bool = False) -> "Inputs":
        """Return these inputs with other kept values, in a file that their config names."""
        earlier = self.config.kept.file
        files = {name: data for name, data in self.files.items() if Path(name) != earlier}
        section = Kept()
        if values:
            name = _free_name(KEPT, files)
            files[name.as_posix()] = npz_bytes(values)
            section = section.model_copy(update={"file": name, "accept_cost": accept_cost})
        config = self.config.model_copy(update={"kept": section})
        return replace(self, config=config, files=files, kept=dict(values))

    @property
    def is_to_be_tuned(self) -> bool:
        """Return whether tuning chooses the kernel. A T that is kept has been chosen already."""
        return self.config.tuning.mode == "tuned" and FOURIER_TABLE not in self.kept

    @property
    def fixed_geometry(self) -> FixedGeometry:
        """Return the real geometry, with the fields that the tables must hold in its place."""
        fixed = by_table(self.given.fixed).get("geometry", {})
        return FixedGeometry(self.config.optics.geometry, fixed)

    @property
    def folds_the_bias(self) -> bool:
        """Return whether T takes up the method's mean bias, because the axis on board cannot."""
        is_fixed = bool({"axis_y", "axis_z"} & self.fixed_geometry.fixed.keys())
        return self.config.optics.correct_bias and is_fixed and not self.given.covers("psf_fourier")

    @property
    def band_kev(self) -> tuple[float, float]:
        """The band that is used on board: the config's, unless tuning has narrowed it."""
        low, high = self.tuned_band_kev or self.config.camera.band_kev
        given = self.given.of("camera")
        return given.get("energy_min_kev", low), given.get("energy_max_kev", high)

    @property
    def systematic_arcmin(self) -> float:
        """The config's, or else the PSF model's, or else that of the bare formula."""
        stated = self.config.confidence.systematic_arcmin, self.model.systematic_arcmin
        return next((value for value in stated if value is not None), DEFAULT_SYSTEMATIC_ARCMIN)

    @property
    def uploaded_systematic_arcmin(self) -> float:
        """Return the optic's systematic, with what a fixed roll or scale adds to it."""
        return float(np.hypot(self.systematic_arcmin, self.fixed_geometry.cost_arcmin))

    @cached_property
    def optic(self) -> Optic:
        """The true telescope that these inputs describe, for simulations."""
        listed = self.config.camera.bad_pixels
        masked = np.reshape(self.given.of("bad_pixels").get("pixels", ()), (-1, 2)).tolist()
        others = sorted({(i, j) for i, j in masked} - set(listed))
        return Optic(self.psf, None, self.config.optics.geometry, (*listed, *others))

    @cached_property
    def attainable_optic(self) -> Optic:
        """Return the telescope as far as the tables can follow it, if their geometry is fixed."""
        return self.attainable(self.optic)

    def attainable(self, optic: Optic) -> Optic:
        """Put an optic on this detector, with the geometry and the field that tables can serve."""
        fixed, bad_pixels = self.fixed_geometry, self.optic.bad_pixels
        return replace(optic, geometry=fixed.attainable, bad_pixels=bad_pixels, usable=fixed.usable)

    @cached_property
    def background_counts(self) -> CountSpectrum:
        """The share of the background's counts at each energy of the band."""
        band = self.config.camera.band_kev
        if self.background_spectrum is None:
            return count_spectrum(COSMIC_BACKGROUND, self.effective_area, band)
        return count_spectrum(self.background_spectrum, np.ones_like, band)

    @cached_property
    def background_share(self) -> float:
        """The part of the config's background rate that lies in the band used on board."""

        def per_kev(kev: Floats) -> Floats:
            if self.background_spectrum is not None:
                return self.background_spectrum(kev)
            return COSMIC_BACKGROUND(kev) * self.effective_area(kev)

        whole_band = self.config.camera.band_kev
        return band_integral(per_kev, self.band_kev) / band_integral(per_kev, whole_band)

    @property
    def standard_background(self) -> float:
        """B of the release: the counts that reach the photon map in the standard ten minutes."""
        return self.promised_backgrounds[0]

    @property
    def promised_backgrounds(self) -> tuple[float, ...]:
        """The counts of ten minutes. Under 30, that least standard background comes first."""
        counts = self.config.background.rate_per_s * self.background_share * STANDARD_EXPOSURE_S
        return (counts,) if counts >= _LEAST_BACKGROUND else (_LEAST_BACKGROUND, counts)

    @cached_property
    def counts(self) -> CountSpectrum:
        """A burst's, over the config's whole band."""
        return count_spectrum(self.spectrum, self.effective_area, self.config.camera.band_kev)

    @cached_property
    def psf(self) -> Psf:
        optics = self.config.optics
        used = count_spectrum(self.spectrum, self.effective_area, self.band_kev)
        return weighted_psf(self.model, used, optics.n_d, field_arcmin(optics.geometry))


def read_inputs(config: Config, is_stored: bool = False) -> Inputs:
    """Read the files that a config names, and keep a copy of each, and of the built-in ones.

    `is_stored` says that the config is a release's own, whose files must open as they always have.
    """
    files: dict[str, bytes] = {}
    band, optics = config.camera.band_kev, config.optics

    def copy(path: Source | None) -> Path | None:
        if path is None:
            return None
        name = _free_name(path.name, files)
        files[name.as_posix()] = read_bytes(path, limits.FITS_BYTES)
        return name

    def store(model: PsfModel, name: str) -> Path:
        files.update({p.as_posix(): data for p, data in model_files(model, FOLDER / name).items()})
        return FOLDER / name

    map_path = None
    model_copy: Path | None
    if optics.psf is None:
        model = psf_model.DEFAULT_PSF_MODEL
        model_copy = store(model, BUILT_IN_PSF)
    else:
        model, map_path = read_psf_model(optics.psf, optics)
        if map_path is None or map_path == Path(str(optics.psf)).with_name(
            _portable(map_path.name)
        ):
            copy(map_path)
            model_copy = copy(optics.psf)
        else:  # the map lies elsewhere, so a plain copy of the model would point outside
            model_copy = store(model, "psf.yaml")

    area_copy: Path | None
    if optics.effective_area is None:
        area, area_copy = curve.DEFAULT_EFFECTIVE_AREA, FOLDER / BUILT_IN_AREA
        files[area_copy.as_posix()] = effective_area_text(area).encode()
    else:
        area = read_effective_area(optics.effective_area, band, optics.area_columns)
        area_copy = copy(optics.effective_area)
    spectrum: Callable[[Floats], Floats]
    if config.spectrum.file:
        spectrum = read_spectrum(config.spectrum.file, band, config.spectrum.columns, is_stored)
    else:
        spectrum = AbsorbedPowerLaw(config.spectrum.photon_index, config.spectrum.nh_cm2)

    background_file = config.background.spectrum
    background = (
        read_background_spectrum(background_file, band, config.background.columns, is_stored)
        if background_file
        else None
    )

    with_copies = config.changed(
        optics={"psf": model_copy, "effective_area": area_copy},
        spectrum={"file": copy(config.spectrum.file)},
        background={"spectrum": copy(background_file)},
        kept={"file": copy(config.kept.file)},
    )
    layout = read_layout(config.layout) if config.layout else None
    with_copies = with_copies.model_copy(update={"layout": copy(config.layout)})
    sources = (*config.files, map_path) if map_path else tuple(config.files)
    kept = read_named_values(config.kept.file) if config.kept.file else {}
    inputs = Inputs(
        with_copies, model, area, spectrum, background, files, sources, kept=kept, layout=layout
    )
    check_given(config, Given(config.fixed.named, kept), layout.parameter_names if layout else ())
    if layout:
        check_layout(layout, config)
    try:
        _ = inputs.counts
    except InputError as error:
        named = [str(path) for path in (config.spectrum.file, optics.effective_area) if path]
        raise InputError(f"{' and '.join(named) or 'the config'}: {error}") from None
    return inputs


def _free_name(wanted: str, files: Iterable[str]) -> Path:
    """Return a path among a release's inputs that none of its `files` has, in any letter case."""
    name, taken = FOLDER / _portable(wanted), set(map(str.lower, files))
    while name.as_posix().lower() in taken:
        name = name.with_name(f"_{name.name}")
    return name


def _portable(name: str) -> str:
    """A file name that any system can hold, and that no manifest could read as a path."""
    return re.sub(r'[\\/:*?"<>|\x00-\x1f\x7f\ud800-\udfff]', "_", name)
