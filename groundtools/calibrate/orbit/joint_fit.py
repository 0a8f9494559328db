"""The PSF and the geometry, fitted together to all the pointings.

Each band of energy of each pointing has its own flux and background. So the calibration stars'
spectra do not leak into the model, which stays a function of energy that a burst can weight.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.level import Level
from groundtools.calibrate.fitting.likelihood import (
    Component,
    Image,
    Mixture,
    PoissonFit,
    Values,
    fit_poisson,
)
from groundtools.calibrate.fitting.poisson import deviance
from groundtools.calibrate.fitting.residual_map import MapFit, Patch, fit_residual_map
from groundtools.calibrate.fitting.survey import free_peak, peak_in
from groundtools.calibrate.fitting.templates import BAND_EDGES_KEV, BandedCounts, BandedPsf, Field
from groundtools.calibrate.orbit.ageing import Ageing
from groundtools.calibrate.orbit.exposure import Exposure
from groundtools.compute.fitting import FreeParameter
from groundtools.errors import FitError
from groundtools.optics.geometry import to_detector
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry

# About the geometry on which the pointings agree: a fit that moves this far has lost its way.
_ROLL_RANGE_DEG, _FOCAL_RANGE = 5.0, 0.05


@dataclass(frozen=True)
class Target:
    """A pointing as the joint fit takes it: its photons, background, and any other sources."""

    exposure: Exposure
    level: Level
    neighbours: Sequence[complex]

    def position(self, geometry: Geometry) -> complex:
        """Where the known source is imaged, as y + iz."""
        return complex(to_detector(geometry, np.array(self.exposure.target)))

    def banded(self, field: Field, edges_kev: Sequence[float] = BAND_EDGES_KEV) -> BandedCounts:
        """Its photons, ready to fit."""
        return field.banded(self.exposure.i, self.exposure.j, self.exposure.energy_kev, edges_kev)

    def mixture(
        self, data: BandedCounts, field: Field, model: PsfModel, geometry: Geometry
    ) -> Mixture:
        """`data` as a given model explains them, with only the counts of each part fitted."""
        psf = BandedPsf.of(model, data.energies_kev)
        places = self.position(geometry), *self.neighbours
        templates = [self.level.template(self.level.slope or 0j)]
        templates += [field.source(psf, place) for place in places]
        return Mixture.of(Image(data.counts, list(map(Component.fixed, templates))), {})


@dataclass(frozen=True)
class JointFit:
    """`fit` holds the free parameters, and `targets` have their fitted slopes and neighbours."""

    model: PsfModel
    geometry: Geometry
    targets: list[Target]
    ageing: Ageing
    fit: PoissonFit
    map_fit: MapFit | None = None


def fit_jointly(
    targets: Sequence[Target],
    field: Field,
    parent: PsfModel,
    start: Geometry,
    typical: Shape,
    free_scale: bool,
    rng: np.random.Generator,
) -> JointFit:
    """Formula and geometry; then the map of what is left; then both again with the map in place.

    `typical` is a first guess of the shape near 1 keV. Without `free_scale`, roll and F are held.

    Raises
    ------
    FitError
        If the fit does not converge, or the PSF or the geometry runs to a limit.
    """
    problem = _Problem(targets, field, parent, start, typical, free_scale)
    found = problem.solve(None)
    # The parent's map is kept as a start only if the optic still shows that pattern.
    inherited = None
    with_old_map = replace(found, model=replace(found.model, residual=parent.residual))
    if parent.residual and problem.deviance(with_old_map) < problem.deviance(found):
        inherited = parent.residual
        found = problem.solve(inherited)

    def residual_map(fit: JointFit) -> MapFit | None:
        return fit_residual_map(_patches(fit, field), fwhm_arcmin(typical), rng, inherited)

    if map_fit := residual_map(found):
        found = problem.solve(map_fit.residual)
        map_fit = residual_map(found) or map_fit
        found = replace(found, model=replace(found.model, residual=map_fit.residual))
    return replace(found, map_fit=map_fit)


class _Problem:
    """The data and the free parameters. Each solution starts from the one before."""

    def __init__(
        self,
        targets: Sequence[Target],
        field: Field,
        parent: PsfModel,
        start: Geometry,
        typical: Shape,
        free_scale: bool,
    ) -> None:
        self.targets, self.field, self.start = targets, field, start
        self.data = [target.banded(field) for target in targets]
        self.ageing = Ageing(parent)
        self.of_psf, self.of_geometry = self.ageing.free(typical), _free_geometry(start, free_scale)
        self.free = self.of_geometry | self.of_psf
        for target in targets:
            self.free |= target.level.free
            for prefix, peak in zip(_prefixes(target), target.neighbours, strict=True):
                self.free |= free_peak(prefix, peak)

    def solve(self, residual: ResidualMap | None) -> JointFit:
        names = ", ".join(target.exposure.name for target in self.targets)
        images = [
            self._image(*pair, residual) for pair in zip(self.targets, self.data, strict=True)
        ]
        fit = fit_poisson(f"the PSF and the geometry to {names}", images, self.free, self._priors)
        if stuck := [name for name in fit.on_bounds if name in self.of_geometry | self.of_psf]:
            raise FitError(
                f"{names}: no optic near the parent's fits these together, since {stuck[0]} runs "
                "to its limit. Check that each is a point source, seen with a steady pointing"
            )
        values = fit.values
        self.free = {name: one._replace(start=values[name]) for name, one in self.free.items()}
        targets = [
            Target(one.exposure, one.level.at(values), [peak_in(values, p) for p in _prefixes(one)])
            for one in self.targets
        ]
        model = self.ageing.model(values, residual)
        return JointFit(model, self._geometry(values), targets, self.ageing, fit)

    def deviance(self, found: JointFit) -> float:
        return sum(
            deviance(
                data.counts, one.mixture(data, self.field, found.model, found.geometry).expected
            )
            for one, data in zip(found.targets, self.data, strict=True)
        )

    def _geometry(self, values: Values) -> Geometry:
        return replace(self.start, **{name: values[name] for name in self.of_geometry})

    def _image(self, target: Target, data: BandedCounts, residual: ResidualMap | None) -> Image:
        def source(names: Iterable[str], position: Callable[[Values], complex]) -> Component:
            def template(values: Values) -> Floats:
                psf = BandedPsf.of(self.ageing.model(values, residual), data.energies_kev)
                return self.field.source(psf, position(values))

            return Component([*self.of_psf, *names], template)

        known = source(self.of_geometry, lambda values: target.position(self._geometry(values)))
        others = [source(free_peak(p, 0j), partial(peak_in, prefix=p)) for p in _prefixes(target)]
        return Image(data.counts, [target.level.component, known, *others])

    def _priors(self, values: Values) -> list[float]:
        slopes = [residual for one in self.targets for residual in one.level.priors(values)]
        return [*self.ageing.priors(values), *slopes]


def _prefixes(target: Target) -> list[str]:
    """Those of the parameters of its neighbours."""
    return [f"{target.exposure.name}_{k}" for k in range(len(target.neighbours))]


def _free_geometry(start: Geometry, free_scale: bool) -> dict[str, FreeParameter]:
    free = {name: FreeParameter(getattr(start, name), 0, 1) for name in ("axis_y", "axis_z")}
    if free_scale:
        reaches = {
            "roll_deg": _ROLL_RANGE_DEG,
            "focal_length_mm": _FOCAL_RANGE * start.focal_length_mm,
        }
        for name, reach in reaches.items():
            value = getattr(start, name)
            free[name] = FreeParameter(value, value - reach, value + reach)
    return free


def _patches(found: JointFit, field: Field) -> list[Patch]:
    """Each pointing's bands added up, with the model's own map divided out of its source."""
    patches = []
    for target, mixture in zip(found.targets, found.fit.mixtures, strict=True):
        offsets = field.offsets_arcmin(target.position(found.geometry))
        patch = Patch.of(mixture, *offsets)
        ratio = found.model.residual(*offsets) if found.model.residual else 1
        patches.append(replace(patch, source=patch.source / ratio))
    return patches
