"""Sources, backgrounds and a PSF, fitted to several datasets at once. Every fit is one of these.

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

_REACH = 0.75  # detector widths: from further outside, a source throws next to nothing on it


@dataclass(frozen=True)
class CatalogueSource:
    """The pointing `home` images it at y + iz, to within `error_arcmin` along each axis."""

    name: str
    home: Dataset
    position: complex
    ra_dec_deg: tuple[float, float]
    error_arcmin: float


@dataclass(frozen=True)
class Candidate:
    """A source that may be there, at y + iz in the pointing `home`. `key` names its parameters.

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
        """Its y and z."""
        return {} if self.tied else free_vector(self.key, self.position, self.position, self.reach)

    def prior(self, values: Values) -> list[float]:
        """Residuals in σ, which hold a catalogue's source near its position."""
        if self.listed is None:
            return []
        off = (vector_in(values, self.key) - self.listed.position) * self.home.grid.unit_arcmin
        return [off.real / self.listed.error_arcmin, off.imag / self.listed.error_arcmin]

    def at(self, values: Values) -> "Candidate":
        """At the position that it has among the values of a fit."""
        position = self.tied(values) if self.tied else vector_in(values, self.key)
        return replace(self, position=position)

    def as_listed(self) -> "Candidate":
        """A catalogue's source at its very position, without the play that the fit gave it."""
        return replace(self, position=self.listed.position) if self.listed else self

    def position_in(self, dataset: Dataset) -> complex:
        """As y + iz."""
        return complex(dataset.image_of(self.position, self.home))

    def distance_arcmin(self, other: "Candidate | CatalogueSource") -> float:
        """On the sky."""
        there = complex(self.home.image_of(other.position, other.home))
        return abs(there - self.position) * self.home.grid.unit_arcmin

    def is_seen_by(self, dataset: Dataset) -> bool:
        """Whether it may put photons on the detector in that pointing."""
        if dataset.geometry is None:
            return dataset is self.home
        return bool(beyond_edge(self.position_in(dataset)) < _REACH)


@dataclass(frozen=True)
class FreePsf:
    """The PSF `of(dataset, values)`, with its parameters. By default it is each dataset's own."""

    parameters: Parameters = field(default_factory=Parameters)
    of: Callable[[Dataset, Values], BandedPsf] = lambda dataset, _: dataset.psf
    prior: Callable[[Values], Sequence[float]] = lambda _: ()

    def at(self, values: Values) -> "FreePsf":
        """With the values that its parameters have in a fit."""
        parameters = self.parameters.copy()
        for name, parameter in parameters.items():
            parameter.value = values[name]
        return replace(self, parameters=parameters)


@dataclass(frozen=True)
class SkyModel:
    """What is to be fitted, and where the fit starts: each dataset has its background."""

    backgrounds: Mapping[Dataset, BackgroundComponent]
    sources: tuple[Candidate, ...] = ()
    psf: FreePsf = field(default_factory=FreePsf)

    @classmethod
    def empty(cls, datasets: Sequence[Dataset], slope: complex | None = 0j) -> "SkyModel":
        """Backgrounds alone. A `slope` of None holds them flat."""
        numbered = enumerate(datasets)
        return cls({d: BackgroundComponent(f"slope{k}", d.grid.live, slope) for k, d in numbered})

    def adding(self, *sources: Candidate) -> "SkyModel":
        """With more sources."""
        return replace(self, sources=(*self.sources, *sources))

    def without(self, source: Candidate) -> "SkyModel":
        """With one source fewer."""
        return replace(self, sources=tuple(one for one in self.sources if one.key != source.key))

    def sources_in(self, dataset: Dataset) -> list[Candidate]:
        """The components of its image after the background: all, if the datasets share sources."""
        return [one for one in self.sources if dataset.geometry or one.home is dataset]

    def image(self, dataset: Dataset) -> Image:
        """For `fit_poisson`."""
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
        """The most likely positions, slopes, PSF and counts. Arguments are as in `fit_poisson`."""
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
        """The fitted image of each dataset."""
        return dict(zip(self.model.backgrounds, self.fit.mixtures, strict=True))

    @property
    def slopes(self) -> dict[Dataset, Slope]:
        """Of the backgrounds, which must have been free to slope."""
        backgrounds = self.model.backgrounds
        return {one: backgrounds[one].measured(self.fit, m) for one, m in self.mixtures.items()}

    @property
    def backgrounds_as_called_for(self) -> dict[Dataset, BackgroundComponent]:
        """Sloping where the data call for it, and otherwise held flat."""
        return {
            one: replace(self.model.backgrounds[one], slope=s.value if s.is_called_for else None)
            for one, s in self.slopes.items()
        }

    @property
    def source_counts(self) -> Floats:
        """[source], on the good pixels of all datasets, which must share their sources."""
        return np.asarray(np.sum([one.counts[1:] for one in self.fit.mixtures], axis=0))

    def patch(self, dataset: Dataset) -> Patch:
        """Its image about its first source, with the bands added up."""
        background, source, *others = self.mixtures[dataset].parts
        offsets = dataset.grid.offsets_arcmin(self.model.sources_in(dataset)[0].position)
        return Patch(dataset.counts.sum(axis=0), source, sum(others, background), *offsets)

    def ts_over(self, null: "SkyFit") -> float:
        """The test statistic: twice the logarithm of the ratio of the two likelihoods."""
        return null.fit.cstat - self.fit.cstat
