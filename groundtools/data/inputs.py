"""A config with the optic, the spectra and the values that its files hold."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import numpy as np

from groundtools.config.choices import Choices
from groundtools.config.settings import Config
from groundtools.optics.curve import Curve
from groundtools.optics.fixed_geometry import FixedGeometry
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.psf import Psf
from groundtools.optics.psf_model import DEFAULT_SYSTEMATIC_ARCMIN, PsfModel
from groundtools.optics.spectrum import AbsorbedPowerLaw, band_integral
from groundtools.optics.weighting import CountSpectrum, count_spectrum, weighted_psf
from groundtools.simulate.optic import Optic
from groundtools.tables.given import FOURIER_TABLE, Given, NamedValues, by_table
from onboard_model.arrays import Floats

if TYPE_CHECKING:
    from groundtools.layout.description import Layout

#: Seen through the effective area, this is the background where the config gives no spectrum.
COSMIC_BACKGROUND = AbsorbedPowerLaw(photon_index=1.4, nh_cm2=3e20)
STANDARD_EXPOSURE_S = 600.0  # the ten minutes of the mission's requirement
_LEAST_BACKGROUND = 30.0  # the paper's lowest; below it, the estimate of B is mostly noise


@dataclass(frozen=True)
class Inputs(ABC):
    """This holds all that the tables are derived from. `read_inputs` makes one.

    A setting that the user left empty stays empty, and is resolved where it is used.
    """

    config: Config
    model: PsfModel
    effective_area: Curve
    spectrum: Callable[[Floats], Floats]
    background_spectrum: Curve | None
    tuned_band_kev: tuple[float, float] | None = None
    kept: NamedValues = field(default_factory=dict)
    layout: "Layout | None" = None

    @cached_property
    @abstractmethod
    def given(self) -> Given:
        """Return the table values that are fixed, built in or kept, and so are not derived."""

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

    def as_tuned(self, choices: Choices | None) -> Self:
        """Return the inputs in the band that these `choices` record, or else in the config's.

        `choose_band` makes that choice once, at the start of a tuning.
        """
        return replace(self, tuned_band_kev=choices.band_kev if choices else None)

    @property
    def band_kev(self) -> tuple[float, float]:
        """Return the band that is used on board: the config's, unless tuning has narrowed it."""
        low, high = self.tuned_band_kev or self.config.camera.band_kev
        given = self.given.of("camera")
        return given.get("energy_min_kev", low), given.get("energy_max_kev", high)

    @property
    def systematic_arcmin(self) -> float:
        """Return the config's systematic, or else the PSF model's, or else the bare formula's."""
        stated = self.config.confidence.systematic_arcmin, self.model.systematic_arcmin
        return next((value for value in stated if value is not None), DEFAULT_SYSTEMATIC_ARCMIN)

    @property
    def uploaded_systematic_arcmin(self) -> float:
        """Return the optic's systematic, with what a fixed roll or scale adds to it."""
        return float(np.hypot(self.systematic_arcmin, self.fixed_geometry.cost_arcmin))

    @cached_property
    def optic(self) -> Optic:
        """Return the true telescope that these inputs describe, for simulations."""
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
        """Return the share of the background's counts at each energy of the band."""
        band = self.config.camera.band_kev
        if self.background_spectrum is None:
            return count_spectrum(COSMIC_BACKGROUND, self.effective_area, band)
        return count_spectrum(self.background_spectrum, np.ones_like, band)

    @cached_property
    def background_share(self) -> float:
        """Return the part of the config's background rate that lies in the band used on board."""

        def per_kev(kev: Floats) -> Floats:
            if self.background_spectrum is not None:
                return self.background_spectrum(kev)
            return COSMIC_BACKGROUND(kev) * self.effective_area(kev)

        whole_band = self.config.camera.band_kev
        return band_integral(per_kev, self.band_kev) / band_integral(per_kev, whole_band)

    @property
    def standard_background(self) -> float:
        """Return B of the release: the counts in the photon map after the standard ten minutes."""
        return self.promised_backgrounds[0]

    @property
    def promised_backgrounds(self) -> tuple[float, ...]:
        """Return the background counts of ten minutes, preceded by 30 if they are fewer."""
        counts = self.config.background.rate_per_s * self.background_share * STANDARD_EXPOSURE_S
        return (counts,) if counts >= _LEAST_BACKGROUND else (_LEAST_BACKGROUND, counts)

    @cached_property
    def counts(self) -> CountSpectrum:
        """Return the count spectrum of a burst, over the config's whole band."""
        return count_spectrum(self.spectrum, self.effective_area, self.config.camera.band_kev)

    @cached_property
    def psf(self) -> Psf:
        optics = self.config.optics
        used = count_spectrum(self.spectrum, self.effective_area, self.band_kev)
        return weighted_psf(self.model, used, optics.n_d, field_arcmin(optics.geometry))
