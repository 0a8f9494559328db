"""The PSF and the geometry, fitted together to all the pointings.

Each band of energy of each pointing has its own flux and background. So the calibration stars'
spectra do not leak into the model, which stays a function of energy that a burst can weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from lmfit import Parameters

from groundtools.calibrate.fitting.background import BackgroundComponent
from groundtools.calibrate.fitting.detector import BandedCounts, DetectorGrid
from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.likelihood import PoissonFit, fit_poisson, vector_in
from groundtools.calibrate.fitting.poisson import Component, Image, Mixture, cstat
from groundtools.calibrate.fitting.residual_map import Patch, fit_residual_map
from groundtools.calibrate.fitting.sky_model import Candidate
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.calibrate.orbit import ageing
from groundtools.calibrate.orbit.consensus import Consensus
from groundtools.calibrate.orbit.exposures import Exposure
from groundtools.compute.fitting import Values
from groundtools.errors import FitError
from groundtools.formats.calibration import GEOMETRY
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model.layout import Geometry

# About the geometry on which the pointings agree: a fit that moves this far has lost its way.
_ROLL_RANGE_DEG, _FOCAL_RANGE = 5.0, 0.05


@dataclass(frozen=True)
class Target:
    """A pointing as the joint fit takes it: its photons, background, and any other sources."""

    exposure: Exposure
    background: BackgroundComponent
    neighbours: Sequence[Candidate]

    def mixture(
        self, data: BandedCounts, grid: DetectorGrid, model: PsfModel, geometry: Geometry
    ) -> Mixture:
        """`data` as a given model explains them, with only the counts of each part fitted."""
        psf = BandedPsf.of(model, data.energies_kev)
        places = self.exposure.position(geometry), *(one.position for one in self.neighbours)
        templates = [self.background.template, *(grid.template(psf, p) * grid.live for p in places)]
        return Mixture.of(Image(data.counts, list(map(Component.fixed, templates))), {})


@dataclass(frozen=True)
class JointFit:
    """`fit` holds the parameters, and `targets` have their fitted slopes and neighbours."""

    model: PsfModel
    geometry: Geometry
    targets: list[Target]
    fit: PoissonFit


def fit_jointly(
    targets: Sequence[Target],
    grid: DetectorGrid,
    parent: PsfModel,
    start: Consensus,
    typical: Shape,
    rng: np.random.Generator,
) -> JointFit:
    """Formula and geometry; then the map of what is left; then both again with the map in place.

    `typical` is a first guess of the shape near 1 keV.

    Raises
    ------
    FitError
        If the fit does not converge, or the PSF or the geometry runs to a limit.
    """
    problem = _Problem(targets, grid, parent, start, typical)
    found = problem.solve(None, None)
    # The parent's map is kept as a start only if the optic still shows that pattern.
    inherited = parent.residual
    if inherited and problem.cstat(found, inherited) < problem.cstat(found, None):
        found = problem.solve(inherited, found)
    else:
        inherited = None

    fwhm = fwhm_arcmin(typical)
    if first := fit_residual_map(_patches(found, grid), fwhm, rng, inherited):
        found = problem.solve(first.residual, found)
        last = fit_residual_map(_patches(found, grid), fwhm, rng, inherited) or first
        found = replace(found, model=replace(found.model, residual=last.residual))
    return found


class _Problem:
    """The data and the parameters, which stay the same while the residual map changes."""

    def __init__(
        self,
        targets: Sequence[Target],
        grid: DetectorGrid,
        parent: PsfModel,
        start: Consensus,
        typical: Shape,
    ) -> None:
        self.targets, self.grid, self.parent, self.start = targets, grid, parent, start.geometry
        self.data = [target.exposure.banded(grid) for target in targets]
        self.of_psf = ageing.parameters(parent, typical)
        self.of_optic = _geometry_parameters(start) | self.of_psf

    def solve(self, residual: ResidualMap | None, before: JointFit | None) -> JointFit:
        names = ", ".join(target.exposure.name for target in self.targets)
        images = list(map(partial(self._image, residual), self.targets, self.data))
        priors = [ageing.prior, *(target.background.prior for target in self.targets)]
        start = before.fit.values if before else None
        fit = fit_poisson(f"the PSF and the geometry to {names}", images, priors, start)
        if stuck := [name for name in fit.on_bounds if name in self.of_optic]:
            raise FitError(
                f"{names}: no optic near the parent's fits these together, since {stuck[0]} runs "
                "to its limit. Check that each is a point source, seen with a steady pointing"
            )
        best = fit.values
        targets = [
            Target(one.exposure, one.background.at(best), [n.at(best) for n in one.neighbours])
            for one in self.targets
        ]
        model = ageing.aged(self.parent, best, residual)
        return JointFit(model, self._geometry(best), targets, fit)

    def cstat(self, found: JointFit, residual: ResidualMap | None) -> float:
        model = replace(found.model, residual=residual)
        return sum(
            cstat(data.counts, one.mixture(data, self.grid, model, found.geometry).expected)
            for one, data in zip(found.targets, self.data, strict=True)
        )

    def _geometry(self, values: Values) -> Geometry:
        return replace(self.start, **{name: values[name] for name in GEOMETRY})

    def _image(self, residual: ResidualMap | None, target: Target, data: BandedCounts) -> Image:
        def psf(values: Values) -> BandedPsf:
            return BandedPsf.of(ageing.aged(self.parent, values, residual), data.energies_kev)

        def position(values: Values) -> complex:
            return target.exposure.position(self._geometry(values))

        known = self.grid.source(psf, position, self.of_optic)
        neighbours = [
            self.grid.source(psf, partial(vector_in, name=one.key), self.of_psf | one.parameters)
            for one in target.neighbours
        ]
        return Image(data.counts, [target.background.component, known, *neighbours])


def _geometry_parameters(start: Consensus) -> Parameters:
    """Roll and F are held unless the pointings are spread enough to give them."""
    geometry, parameters = start.geometry, Parameters()
    parameters.add("axis_y", geometry.axis_y, min=0, max=1)
    parameters.add("axis_z", geometry.axis_z, min=0, max=1)
    for name, value, reach in (
        ("roll_deg", geometry.roll_deg, _ROLL_RANGE_DEG),
        ("focal_length_mm", geometry.focal_length_mm, _FOCAL_RANGE * geometry.focal_length_mm),
    ):
        parameters.add(name, value, start.constrains_scale, min=value - reach, max=value + reach)
    return parameters


def _patches(found: JointFit, grid: DetectorGrid) -> list[Patch]:
    """Each pointing's bands added up, with the model's own map divided out of its source."""
    patches = []
    for target, mixture in zip(found.targets, found.fit.mixtures, strict=True):
        offsets = grid.offsets_arcmin(target.exposure.position(found.geometry))
        patch = Patch.of(mixture, *offsets)
        ratio = found.model.residual(*offsets) if found.model.residual else 1
        patches.append(replace(patch, source=patch.source / ratio))
    return patches
