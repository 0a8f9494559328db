"""A model of sources, backgrounds and a PSF, which every fit uses for one or more datasets.

Each band of each pointing has its own counts from every source and from the background, so no
spectrum and no light curve is assumed.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from lmfit import Parameter, Parameters

from groundtools.calibrate.fitting.background import BackgroundComponent, Slope
from groundtools.calibrate.fitting.dataset import Dataset, beyond_edge
from groundtools.calibrate.fitting.likelihood import PoissonFit, fit_poisson, free_vector, vector_in
from groundtools.calibrate.fitting.poisson import Component, Image, Mixture
from groundtools.calibrate.fitting.residual_map import Patch
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.compute.fitting import Values
from onboard_model.arrays import Floats

# A source more than this many detector widths outside the detector puts almost no photons on it.
_REACH = 0.75


@dataclass(frozen=True)
class CatalogueSource:
    """A catalogue's source, which the pointing `home` images at y + iz.

    That position is known to within `error_arcmin` along each axis.
    """

    name: str
    home: Dataset
    position: complex
    ra_dec_deg: tuple[float, float]
    error_arcmin: float


@dataclass(frozen=True)
class Candidate:
    """A possible source at y + iz in the pointing `home`. `key` names its parameters.

    A fit may move it by `reach`, which by default is about one FWHM on the detector. If it is
    `tied`, it has no parameters of its own, and its position follows from those of the optic.
    """

    key: str
    home: Dataset
    position: complex
    listed: CatalogueSource | None = None
    reach: float = 0.2
    tied: Callable[[Values], complex] | None = None

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """Return the parameters of its y and z, or none if its position is tied."""
        return {} if self.tied else free_vector(self.key, self.position, self.position, self.reach)

    def prior(self, values: Values) -> list[float]:
        """Return the residuals, in units of σ, that hold a listed source near its position."""
        if self.listed is None:
            return []
        off = (vector_in(values, self.key) - self.listed.position) * self.home.grid.unit_arcmin
        return [off.real / self.listed.error_arcmin, off.imag / self.listed.error_arcmin]

    def at(self, values: Values) -> "Candidate":
        """Return a copy at the position that it has among the values of a fit."""
        position = self.tied(values) if self.tied else vector_in(values, self.key)
        return replace(self, position=position)

    def as_listed(self) -> "Candidate":
        """Return a listed source at its catalogue position, and any other source as it is."""
        return replace(self, position=self.listed.position) if self.listed else self

    def position_in(self, dataset: Dataset) -> complex:
        """Return where a pointing images this source, as y + iz."""
        return complex(dataset.image_of(self.position, self.home))

    def distance_arcmin(self, other: "Candidate | CatalogueSource") -> float:
        """Return the angle on the sky between this source and another."""
        there = complex(self.home.image_of(other.position, other.home))
        return abs(there - self.position) * self.home.grid.unit_arcmin

    def is_seen_by(self, dataset: Dataset) -> bool:
        """Return whether this source may put photons on the detector in that pointing."""
        if dataset.geometry is None:
            return dataset is self.home
        return bool(beyond_edge(self.position_in(dataset)) < _REACH)


@dataclass(frozen=True)
class FreePsf:
    """A PSF that a fit may vary, which `of(dataset, values)` gives from its `parameters`.

    By default it has no parameters, and is each dataset's own PSF.
    """

    parameters: Parameters = field(default_factory=Parameters)
    of: Callable[[Dataset, Values], BandedPsf] = lambda dataset, _: dataset.psf
    prior: Callable[[Values], Sequence[float]] = lambda _: ()

    def at(self, values: Values) -> "FreePsf":
        """Return a copy whose parameters have their values from a fit."""
        parameters = self.parameters.copy()
        for name, parameter in parameters.items():
            parameter.value = values[name]
        return replace(self, parameters=parameters)


@dataclass(frozen=True)
class SkyModel:
    """The starting point of a fit: a background for each dataset, the sources and the PSF."""

    backgrounds: Mapping[Dataset, BackgroundComponent]
    sources: tuple[Candidate, ...] = ()
    psf: FreePsf = field(default_factory=FreePsf)

    @classmethod
    def empty(cls, datasets: Sequence[Dataset], slope: complex | None = 0j) -> "SkyModel":
        """Make a model of backgrounds alone. A `slope` of None holds them flat."""
        numbered = enumerate(datasets)
        return cls({d: BackgroundComponent(f"slope{k}", d.grid.live, slope) for k, d in numbered})

    def adding(self, *sources: Candidate) -> "SkyModel":
        """Return a copy with these sources added."""
        return replace(self, sources=(*self.sources, *sources))

    def without(self, source: Candidate) -> "SkyModel":
        """Return a copy with this source removed."""
        return replace(self, sources=tuple(one for one in self.sources if one.key != source.key))

    def sources_in(self, dataset: Dataset) -> list[Candidate]:
        """Return the sources in a dataset's image, in the order of its components.

        If the datasets share their sources, that is all of them.
        """
        return [one for one in self.sources if dataset.geometry or one.home is dataset]

    def image(self, dataset: Dataset) -> Image:
        """Return a dataset's counts with their components, for `fit_poisson`."""
        sources = [self._component(dataset, one) for one in self.sources_in(dataset)]
        return Image(dataset.counts, [self.backgrounds[dataset].component, *sources])

    def _component(self, dataset: Dataset, source: Candidate) -> Component:
        grid = dataset.grid
        if not source.is_seen_by(dataset):
            return Component(lambda _: np.zeros((1, *grid.live.shape)), source.parameters)

        def template(values: Values) -> Floats:
            position = source.at(values).position_in(dataset)
            return grid.template(self.psf.of(dataset, values), position) * grid.live

        return Component(template, self.psf.parameters | source.parameters)

    def fitted(self, what: str, slack: float = 0.0) -> "SkyFit":
        """Fit the positions, slopes, PSF and counts. The arguments are as in `fit_poisson`."""
        priors = [self.psf.prior, *(one.prior for one in self.backgrounds.values())]
        priors += [one.prior for one in self.sources]
        fit = fit_poisson(what, list(map(self.image, self.backgrounds)), priors, slack)
        backgrounds = {dataset: one.at(fit.values) for dataset, one in self.backgrounds.items()}
        sources = tuple(one.at(fit.values) for one in self.sources)
        psf = self.psf.at(fit.values) if sources else self.psf
        return SkyFit(SkyModel(backgrounds, sources, psf), fit)


@dataclass(frozen=True)
class SkyFit:
    """A fit, and its `model` with the fitted values."""

    model: SkyModel
    fit: PoissonFit

    @property
    def mixtures(self) -> dict[Dataset, Mixture]:
        """Return the fitted image of each dataset."""
        return dict(zip(self.model.backgrounds, self.fit.mixtures, strict=True))

    @property
    def slopes(self) -> dict[Dataset, Slope]:
        """Return the slope of each dataset's background, which must have been free to slope."""
        backgrounds = self.model.backgrounds
        return {one: backgrounds[one].measured(self.fit, m) for one, m in self.mixtures.items()}

    @property
    def backgrounds_as_called_for(self) -> dict[Dataset, BackgroundComponent]:
        """Return the backgrounds, sloping where the data call for it and otherwise held flat."""
        return {
            one: replace(self.model.backgrounds[one], slope=s.value if s.is_called_for else None)
            for one, s in self.slopes.items()
        }

    @property
    def source_counts(self) -> Floats:
        """Return each source's counts on the good pixels of all datasets.

        The datasets must share their sources.
        """
        return np.asarray(np.sum([one.counts[1:] for one in self.fit.mixtures], axis=0))

    def patch(self, dataset: Dataset) -> Patch:
        """Return a dataset's image and fit about its first source, with the bands added up."""
        background, source, *others = self.mixtures[dataset].parts
        offsets = dataset.grid.offsets_arcmin(self.model.sources_in(dataset)[0].position)
        return Patch(dataset.counts.sum(axis=0), source, sum(others, background), *offsets)

    def ts_over(self, null: "SkyFit") -> float:
        """Return the test statistic against `null`: twice the log of the likelihood ratio."""
        return null.fit.cstat - self.fit.cstat
