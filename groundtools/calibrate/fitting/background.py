"""The background of one image as a part of a fit: flat as in equation 12, or sloping."""

from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.likelihood import PoissonFit, free_vector, vector_in
from groundtools.calibrate.fitting.poisson import Component, Mixture
from groundtools.compute.fitting import Values
from groundtools.optics.background import Background
from onboard_model.arrays import Floats

_STEEPEST = 3.0  # such a plane is dark over a third of the detector
_SLOPE_SIGMA = 1.0  # only keeps the slope of a background without photons from running off
_CHANCE_CHI_SQUARED = 13.8  # noise passes it, with two degrees of freedom, once in 1,000
# The share of a source's counts that the lopsided wings of a real optic can pass off as a slope.
_WINGS_SHARE = 0.01


@dataclass(frozen=True)
class Slope:
    """A fitted `Background.slope`. `error` is 1σ along one axis, with the PSF's own faults."""

    value: complex
    error: float

    @property
    def chi_squared(self) -> float:
        """Of a flat background, with two degrees of freedom."""
        return abs(self.value) ** 2 / self.error**2

    @property
    def is_called_for(self) -> bool:
        """Whether the data show that the background is not flat."""
        return self.chi_squared > _CHANCE_CHI_SQUARED


@dataclass(frozen=True)
class BackgroundComponent:
    """`live[i, j]` is the share of each bin in use. `slope` is a first guess; None holds it flat.

    It is always the first component of its image. `key` sets its parameters apart.
    """

    key: str
    live: Floats
    slope: complex | None = 0j

    @property
    def component(self) -> Component:
        """For `fit_poisson`."""
        if self.slope is None:
            return Component.fixed(self.template)
        parameters = free_vector(self.key, self.slope, 0j, _STEEPEST)
        return Component(lambda values: self.at(values).template, parameters)

    @property
    def template(self) -> Floats:
        """[1, i, j], to any scale."""
        y, z = ((np.arange(size) + 0.5) / size for size in self.live.shape)
        return np.asarray(Background(slope=self.slope or 0j).level(y[:, None], z) * self.live)[None]

    def prior(self, values: Values) -> list[float]:
        """Residuals in σ."""
        slope = self.at(values).slope or 0j
        return [slope.real / _SLOPE_SIGMA, slope.imag / _SLOPE_SIGMA]

    def at(self, values: Values) -> "BackgroundComponent":
        """With the slope that it has among the values of a fit."""
        slope = None if self.slope is None else vector_in(values, self.key)
        return BackgroundComponent(self.key, self.live, slope)

    def measured(self, fit: PoissonFit, mixture: Mixture) -> Slope:
        """The slope in a fit that left it free. `mixture` is its own image in that fit."""
        background, *sources = mixture.counts
        wings = _WINGS_SHARE * sum(sources) / max(background, 1e-9)
        noise = np.sqrt(np.trace(fit.covariance_of(f"{self.key}_y", f"{self.key}_z")) / 2)
        return Slope(vector_in(fit.values, self.key), float(np.hypot(noise, wings)))
