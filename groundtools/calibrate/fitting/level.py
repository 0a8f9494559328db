"""The background of one image as a part of a fit: flat as in equation 12, or sloping."""

from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.fitting.likelihood import Component, Mixture, PoissonFit, Values
from groundtools.compute.fitting import FreeParameter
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
class Level:
    """`live[i, j]` is the share of each bin in use. `slope` is a first guess; None holds it flat.

    A level is always the first component of its image. `name` sets its parameters apart.
    """

    name: str
    live: Floats
    slope: complex | None = 0j

    @property
    def free(self) -> dict[str, FreeParameter]:
        """The two parts of the slope, unless it is held."""
        if self.slope is None:
            return {}
        starts = {"y": self.slope.real, "z": self.slope.imag}
        return {
            f"{self.name}_slope_{axis}": FreeParameter(start, -_STEEPEST, _STEEPEST)
            for axis, start in starts.items()
        }

    @property
    def component(self) -> Component:
        """For `fit_poisson`."""
        return Component(list(self.free), lambda values: self.template(self.slope_in(values)))

    def template(self, slope: complex) -> Floats:
        """[1, i, j], to any scale."""
        y, z = ((np.arange(size) + 0.5) / size for size in self.live.shape)
        return np.asarray(Background(slope=slope).level(y[:, None], z) * self.live)[None]

    def slope_in(self, values: Values) -> complex:
        """The slope that these values of the parameters give."""
        return complex(*(values[name] for name in self.free))

    def priors(self, values: Values) -> list[float]:
        """Residuals in σ."""
        return [values[name] / _SLOPE_SIGMA for name in self.free]

    def at(self, values: Values) -> "Level":
        """The same level, to start from these values."""
        return self if self.slope is None else replace(self, slope=self.slope_in(values))

    def measured(self, fit: PoissonFit, mixture: Mixture) -> Slope:
        """The slope in a fit that left it free. `mixture` is this level's image in that fit."""
        background, *sources = mixture.counts
        wings = _WINGS_SHARE * sum(sources) / max(background, 1e-9)
        noise = np.sqrt(np.trace(fit.covariance_of(list(self.free))) / 2)
        return Slope(self.slope_in(fit.values), float(np.hypot(noise, wings)))

    def as_called_for(self, slope: Slope) -> "Level":
        """Sloping where the data call for it, and otherwise flat."""
        return replace(self, slope=slope.value if slope.is_called_for else None)
