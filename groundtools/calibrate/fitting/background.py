"""The background of one image as a component of a fit: flat as in equation 12, or sloping."""

from dataclasses import dataclass

import numpy as np

from groundtools.calibrate.fitting.likelihood import PoissonFit, free_vector, vector_in
from groundtools.calibrate.fitting.poisson import Component, Mixture
from groundtools.compute.fitting import Values
from groundtools.optics.background import Background
from onboard_model.arrays import Floats

_STEEPEST = 3.0  # The slope is bounded here. So steep a plane is dark over a third of the detector.
# This prior only keeps the slope from running off where the background has no photons.
_SLOPE_SIGMA = 1.0
# Noise exceeds this χ², with two degrees of freedom, once in 1,000 times.
_CHANCE_CHI_SQUARED = 13.8
# The lopsided wings of a real optic can make this share of a source's counts look like a slope.
_WINGS_SHARE = 0.01


@dataclass(frozen=True)
class Slope:
    """A fitted `Background.slope`, with a 1σ `error` per axis that allows for the PSF's faults."""

    value: complex
    error: float

    @property
    def chi_squared(self) -> float:
        """Return the χ² of this slope against a flat background, for two degrees of freedom."""
        return abs(self.value) ** 2 / self.error**2

    @property
    def is_called_for(self) -> bool:
        """Return whether the data show that the background is not flat."""
        return self.chi_squared > _CHANCE_CHI_SQUARED


@dataclass(frozen=True)
class BackgroundComponent:
    """The background of one image in a fit, which is always that image's first component.

    `live[i, j]` is the share of each bin that is in use. `slope` is a first guess, and None holds
    the background flat. `key` begins the names of its parameters.
    """

    key: str
    live: Floats
    slope: complex | None = 0j

    @property
    def component(self) -> Component:
        """Return the background as a `Component`, for `fit_poisson`."""
        if self.slope is None:
            return Component.fixed(self.template)
        parameters = free_vector(self.key, self.slope, 0j, _STEEPEST)
        return Component(lambda values: self.at(values).template, parameters)

    @property
    def template(self) -> Floats:
        """Return the shape of the background as [1, i, j], to any scale."""
        y, z = ((np.arange(size) + 0.5) / size for size in self.live.shape)
        return np.asarray(Background(slope=self.slope or 0j).level(y[:, None], z) * self.live)[None]

    def prior(self, values: Values) -> list[float]:
        """Return the residuals of the prior on the slope, in units of σ."""
        slope = self.at(values).slope or 0j
        return [slope.real / _SLOPE_SIGMA, slope.imag / _SLOPE_SIGMA]

    def at(self, values: Values) -> "BackgroundComponent":
        """Return a copy with the slope that it has among the values of a fit."""
        slope = None if self.slope is None else vector_in(values, self.key)
        return BackgroundComponent(self.key, self.live, slope)

    def measured(self, fit: PoissonFit, mixture: Mixture) -> Slope:
        """Return the slope that a fit found, with its error.

        `mixture` is this image in that fit.
        """
        background, *sources = mixture.counts
        wings = _WINGS_SHARE * sum(sources) / max(background, 1e-9)
        noise = np.sqrt(np.trace(fit.covariance_of(f"{self.key}_y", f"{self.key}_z")) / 2)
        return Slope(vector_in(fit.values, self.key), float(np.hypot(noise, wings)))
