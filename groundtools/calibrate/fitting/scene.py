"""A set of sources on the sky, fitted to all pointings of an observation at once.

The pointings share each source's position. Each band of each pointing has its own counts from
every source and from the background, so no spectrum and no light curve is assumed.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from groundtools.calibrate.fitting.level import Level
from groundtools.calibrate.fitting.likelihood import (
    Component,
    Image,
    PoissonFit,
    Values,
    fit_poisson,
)
from groundtools.calibrate.fitting.survey import free_peak, peak_in
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.calibrate.fitting.view import View, beyond_edge
from groundtools.compute.fitting import FreeParameter
from groundtools.optics.cramer_rao import R90_PER_SIGMA
from onboard_model.arrays import Floats

#: In detector widths: from further outside, a source throws next to nothing on the detector.
REACH = 0.75

_WIDTH_RANGE = (0.4, 3.0)
_LEAST_PLAY_ARCMIN = 0.01  # of a known source, where a release states no systematic


@dataclass(frozen=True)
class Known:
    """A catalogue's source, which the pointing `home` images at y + iz."""

    name: str
    home: View
    position: complex
    ra_dec_deg: tuple[float, float]


@dataclass(frozen=True)
class Trial:
    """A source that may be there, at y + iz in the pointing `home`. `key` names its parameters."""

    key: str
    home: View
    position: complex
    known: Known | None = None

    def position_in(self, view: View) -> complex:
        """As y + iz."""
        return complex(view.image_of(np.array(self.position), self.home))

    def as_listed(self) -> "Trial":
        """A known source at its catalogue position, without the play that the fit gave it."""
        return replace(self, position=self.known.position) if self.known else self

    def distance_arcmin(self, other: "Trial | Known") -> float:
        """On the sky."""
        there = complex(self.home.image_of(np.array(other.position), other.home))
        return abs(there - self.position) * self.home.field.field_arcmin

    def is_seen_by(self, view: View) -> bool:
        """Whether it may put photons on the detector in that pointing."""
        return bool(beyond_edge(np.array(self.position_in(view))) < REACH)


@dataclass(frozen=True)
class Scene:
    """What is to be fitted, and where the fit starts. Each pointing has one of the `levels`.

    `widths` are factors on the PSF's core: none for the release's own, one for both axes, or one
    for y and one for z.
    """

    levels: tuple[Level, ...]
    sources: tuple[Trial, ...] = ()
    widths: tuple[float, ...] = ()

    def adding(self, source: Trial) -> "Scene":
        """With one more source."""
        return replace(self, sources=(*self.sources, source))

    def without(self, source: Trial) -> "Scene":
        """With one source fewer."""
        return replace(self, sources=tuple(one for one in self.sources if one.key != source.key))


@dataclass(frozen=True)
class SceneFit:
    """`scene` has the fitted values. In each image of `fit`, source k is component k + 1."""

    scene: Scene
    fit: PoissonFit

    @property
    def source_counts(self) -> Floats:
        """[source], on the good pixels of all pointings."""
        return np.asarray(np.sum([one.counts[1:] for one in self.fit.mixtures], axis=0))

    def covariance_arcmin2(self, source: Trial) -> Floats:
        """Of its (y, z), from the photons' noise."""
        names = list(free_peak(source.key, 0j))
        return self.fit.covariance_of(names) * source.home.field.field_arcmin**2


def fit_scene(what: str, views: Sequence[View], scene: Scene, systematic_arcmin: float) -> SceneFit:
    """The most likely positions, slopes and counts.

    A known source is held on the sky. Its image has the play that the release's systematic, an
    r90, allows: held any harder, a bright one would leave a residual that passes for a source.

    Raises
    ------
    FitError
        If the fit does not converge.
    """
    of_psf = {f"width{k}": FreeParameter(one, *_WIDTH_RANGE) for k, one in enumerate(scene.widths)}
    free = dict(of_psf)
    for level in scene.levels:
        free |= level.free
    for source in scene.sources:
        free |= free_peak(source.key, source.position)
    play_arcmin = max(systematic_arcmin / R90_PER_SIGMA, _LEAST_PLAY_ARCMIN)

    def component(view: View, source: Trial) -> Component:
        if not source.is_seen_by(view):
            return Component.fixed(np.zeros_like(view.counts))

        def template(values: Values) -> Floats:
            position = replace(source, position=peak_in(values, source.key)).position_in(view)
            return view.field.source(widened(view.psf, [values[n] for n in of_psf]), position)

        return Component([*of_psf, *free_peak(source.key, 0j)], template)

    def priors(values: Values) -> list[float]:
        residuals = [residual for level in scene.levels for residual in level.priors(values)]
        for one in scene.sources:
            if one.known:
                off = (peak_in(values, one.key) - one.known.position) * one.home.field.field_arcmin
                residuals += [off.real / play_arcmin, off.imag / play_arcmin]
        return residuals

    images = [
        Image(view.counts, [level.component, *(component(view, one) for one in scene.sources)])
        for view, level in zip(views, scene.levels, strict=True)
    ]
    fit = fit_poisson(what, images, free, priors)
    fitted = Scene(
        tuple(level.at(fit.values) for level in scene.levels),
        tuple(replace(one, position=peak_in(fit.values, one.key)) for one in scene.sources),
        tuple(fit.values[name] for name in of_psf),
    )
    return SceneFit(fitted, fit)


def widened(psf: BandedPsf, widths: Sequence[float]) -> BandedPsf:
    """The PSF with G times a scene's `widths` at every energy."""
    if not widths:
        return psf
    width: Any = np.reshape(widths, (-1, 1, 1, 1)) * psf.shape.core_width_arcmin
    return replace(psf, shape=replace(psf.shape, core_width_arcmin=width))
