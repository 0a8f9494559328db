"""Fit the PSF and the geometry together to all the pointings.

Each band of energy of each pointing has its own flux and background. So the calibration stars'
spectra do not leak into the model, which stays a function of energy that a burst can weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from lmfit import Parameters

from groundtools.calibrate.fitting.background import BackgroundComponent, Slope
from groundtools.calibrate.fitting.dataset import BandedCounts, Dataset, DetectorGrid
from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.likelihood import PoissonFit
from groundtools.calibrate.fitting.poisson import Component, Image, Mixture, cstat
from groundtools.calibrate.fitting.residual_map import Patch, fit_residual_map
from groundtools.calibrate.fitting.sky_model import Candidate, FreePsf, SkyFit, SkyModel
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.calibrate.orbit import ageing
from groundtools.calibrate.orbit.consensus import Consensus
from groundtools.calibrate.orbit.exposures import Exposure
from groundtools.compute.fitting import Values
from groundtools.data.calibration import GEOMETRY
from groundtools.errors import FitError
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model.layout import Geometry

# The roll and F are bounded this far from the geometry on which the pointings agree. A fit that
# moves so far has gone wrong.
_ROLL_RANGE_DEG, _FOCAL_RANGE = 5.0, 0.05


@dataclass(frozen=True)
class Target:
    """A pointing as the joint fit takes it: its photons, background, and any other sources.

    `slope` is that of its background as first measured, even where it is then held flat.
    """

    exposure: Exposure
    background: BackgroundComponent
    slope: Slope
    neighbours: Sequence[Candidate]

    def mixture(
        self, data: BandedCounts, grid: DetectorGrid, model: PsfModel, geometry: Geometry
    ) -> Mixture:
        """Explain `data` by a given PSF and geometry, fitting only each component's counts."""
        psf = BandedPsf.of(model, data.energies_kev)
        places = self.exposure.position(geometry), *(one.position for one in self.neighbours)
        templates = [self.background.template, *(grid.template(psf, p) * grid.live for p in places)]
        return Mixture.of(Image(data.counts, list(map(Component.fixed, templates))), {})


@dataclass(frozen=True)
class JointFit:
    """The fitted PSF and geometry, and the `targets` with their fitted slopes and neighbours."""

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
    """Fit the formula and the geometry, then the residual map, and then both again with the map.

    `typical` is a first guess of the shape near 1 keV.

    Raises
    ------
    FitError
        If the fit does not converge, or the PSF or the geometry runs to a limit.
    """
    names = ", ".join(target.exposure.name for target in targets)
    energies_kev, backgrounds, sources = {}, {}, []

    def geometry(values: Values) -> Geometry:
        return replace(start.geometry, **{name: values[name] for name in GEOMETRY})

    def position(exposure: Exposure, values: Values) -> complex:
        return exposure.position(geometry(values))

    for target in targets:
        data = target.exposure.banded(grid)
        dataset = Dataset(data.counts, BandedPsf(typical), grid)
        energies_kev[dataset], backgrounds[dataset] = data.energies_kev, target.background
        sources.append(Candidate("target", dataset, 0j, tied=partial(position, target.exposure)))
        sources += [replace(one, home=dataset) for one in target.neighbours]

    def with_map(model: SkyModel, residual: ResidualMap | None) -> SkyModel:
        def psf(dataset: Dataset, values: Values) -> BandedPsf:
            return BandedPsf.of(ageing.aged(parent, values, residual), energies_kev[dataset])

        return replace(model, psf=replace(model.psf, of=psf))

    parameters = _geometry_parameters(start) + ageing.parameters(parent, typical)
    model = SkyModel(backgrounds, tuple(sources), FreePsf(parameters, prior=ageing.prior))
    best = _fitted(names, with_map(model, None))
    # The parent's map is kept as a start only if the optic still shows that pattern.
    inherited, with_old_map = None, with_map(best.model, parent.residual)
    if parent.residual and _cstat(with_old_map, best.fit) < _cstat(best.model, best.fit):
        inherited, best = parent.residual, _fitted(names, with_old_map)

    residual, fwhm = inherited, fwhm_arcmin(typical)
    if first := fit_residual_map(_patches(best, inherited), fwhm, rng, inherited):
        best = _fitted(names, with_map(best.model, first.residual))
        last = fit_residual_map(_patches(best, first.residual), fwhm, rng, inherited)
        residual = (last or first).residual
    model, values = best.model, best.fit.values
    fitted = [
        Target(one.exposure, model.backgrounds[dataset], one.slope, model.sources_in(dataset)[1:])
        for one, dataset in zip(targets, backgrounds, strict=True)
    ]
    return JointFit(ageing.aged(parent, values, residual), geometry(values), fitted, best.fit)


def _fitted(names: str, model: SkyModel) -> SkyFit:
    best = model.fitted(f"the PSF and the geometry to {names}")
    if stuck := [name for name in best.fit.on_bounds if name in model.psf.parameters]:
        raise FitError(
            f"{names}: no optic near the parent's fits these together, since {stuck[0]} runs "
            "to its limit. Check that each is a point source, seen with a steady pointing"
        )
    return best


def _cstat(model: SkyModel, fit: PoissonFit) -> float:
    """Return a model's Cash statistic at the values of a fit, with only the counts refitted."""
    images = map(model.image, model.backgrounds)
    return sum(cstat(one.counts, Mixture.of(one, fit.values).expected) for one in images)


def _geometry_parameters(start: Consensus) -> Parameters:
    """Make the geometry's parameters. Roll and F are held unless the pointings constrain them."""
    geometry, parameters = start.geometry, Parameters()
    parameters.add("axis_y", geometry.axis_y, min=0, max=1)
    parameters.add("axis_z", geometry.axis_z, min=0, max=1)
    for name, value, reach in (
        ("roll_deg", geometry.roll_deg, _ROLL_RANGE_DEG),
        ("focal_length_mm", geometry.focal_length_mm, _FOCAL_RANGE * geometry.focal_length_mm),
    ):
        parameters.add(name, value, start.constrains_scale, min=value - reach, max=value + reach)
    return parameters


def _patches(best: SkyFit, residual: ResidualMap | None) -> list[Patch]:
    """Return a patch of each pointing, with the fit's residual map divided out of its source."""
    patches = list(map(best.patch, best.model.backgrounds))
    if residual is None:
        return patches
    return [replace(p, source=p.source / residual(p.dy_arcmin, p.dz_arcmin)) for p in patches]
