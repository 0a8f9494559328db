"""The PSF and the geometry, fitted together to all the pointings.

Each band of energy of each pointing has its own flux and background. So the calibration stars'
spectra do not leak into the model, which stays a function of energy that a burst can weight.

Ageing is a factor on each parameter of the parent's shapes, free at three energies. The peak of
a real optic also drifts with energy, as the outer plates stop reflecting; that drift is free too,
about the mean energy of the photons, so that it does not trade against the axis.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.exposure import Exposure, Field
from groundtools.calibrate.formula import ARM_LENGTH, SHAPE_NAMES, fwhm_arcmin
from groundtools.calibrate.residual_map import MapFit, Patch, fit_residual_map
from groundtools.calibrate.survey import fitted_peaks, free_peaks
from groundtools.compute.fitting import Fit, FreeParameter
from groundtools.compute.likelihood import PoissonFit, deviance, fit_poisson, scaled_to
from groundtools.optics.geometry import to_detector
from groundtools.optics.leicester import Shape
from groundtools.optics.psf_model import PsfModel, ResidualMap
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry

KNOTS_KEV = (0.5, 1.5, 4.0)

_AGED = SHAPE_NAMES[:3]
# In the logarithm of a factor: how far it may plausibly be from 1, and from its neighbour's.
_AGEING_SIGMA, _STEP_SIGMA, _ARM_SIGMA = 0.7, 0.4, 0.2
DRIFTS = ("drift_y_arcmin_per_kev", "drift_z_arcmin_per_kev")
_DRIFT_SIGMA = 0.3


@dataclass(frozen=True)
class Target:
    """A pointing as the joint fit takes it: its photons, and the peaks of any other sources."""

    exposure: Exposure
    neighbours: Sequence[complex]


@dataclass(frozen=True)
class JointFit:
    """`fit` holds the free parameters: geometry, log factors such as `core_index_1`, neighbours."""

    model: PsfModel
    geometry: Geometry
    fit: Fit
    map_fit: MapFit | None


class Bands:
    """The images that a set of pointings gives, one for each band of each."""

    def __init__(self, targets: Sequence[Target], field: Field) -> None:
        self.targets, self.field = targets, field
        parts = [(k, band) for k, one in enumerate(targets) for band in one.exposure.bands()]
        self.owners = [k for k, _ in parts]
        self.images = [field.counts(band) for _, band in parts]
        self.energies_kev = [float(np.median(band.energy_kev)) for _, band in parts]

    def peaks(self, geometry: Geometry) -> list[list[complex]]:
        """Where each pointing's target is imaged, and then its neighbours."""
        images = to_detector(geometry, np.array([one.exposure.target for one in self.targets]))
        return [
            [at, *one.neighbours] for at, one in zip(images.tolist(), self.targets, strict=True)
        ]

    def templates(self, model: PsfModel, peaks: Sequence[Sequence[complex]]) -> list[Floats]:
        weights = [self.field.weights(own, model.residual) for own in peaks]
        shapes, offsets = model.shapes_at(self.energies_kev), model.offsets_at(self.energies_kev)
        return [
            self.field.templates(shape, peaks[k], weights[k], offset)
            for k, shape, offset in zip(self.owners, shapes, offsets, strict=True)
        ]

    def components(self, model: PsfModel, geometry: Geometry) -> list[Floats]:
        """The counts expected from a given model, with only fluxes and backgrounds fitted."""
        return list(map(scaled_to, self.images, self.templates(model, self.peaks(geometry))))

    def patches(self, model: PsfModel, geometry: Geometry, components: list[Floats]) -> list[Patch]:
        """Each pointing's bands added up, with the model's own map divided out of its source."""
        patches = []
        for k, own in enumerate(self.peaks(geometry)):
            rows = [n for n, owner in enumerate(self.owners) if owner == k]
            counts = np.sum([self.images[n] for n in rows], axis=0)
            source, *rest = np.sum([components[n] for n in rows], axis=0)
            offsets = self.field.offsets_arcmin(own[0])
            ratio = model.residual(*offsets) if model.residual else 1
            patches.append(Patch(counts, source / ratio, np.sum(rest, axis=0), *offsets))
        return patches


def fit_jointly(
    bands: Bands,
    parent: PsfModel,
    start: Geometry,
    typical: Shape,
    free_scale: bool,
    rng: np.random.Generator,
) -> JointFit:
    """Formula and geometry; then the map of what is left; then both again with the map in place.

    `typical` is a first guess of the shape near 1 keV. Without `free_scale`, roll and F are held.
    """
    free = _free_parameters(bands, parent, start, typical, free_scale)
    pivot_kev = float(np.average(bands.energies_kev, weights=[one.sum() for one in bands.images]))

    def solve(residual: ResidualMap | None) -> tuple[PsfModel, Geometry, PoissonFit]:
        def state(values: dict[str, float]) -> tuple[PsfModel, Geometry]:
            moved = {name: values[name] for name in vars(start) if name in values}
            return replace(aged(parent, values, pivot_kev), residual=residual), replace(
                start, **moved
            )

        def templates(values: dict[str, float]) -> list[Floats]:
            model, geometry = state(values)
            peaks = [
                [own[0], *fitted_peaks(f"obs{k}", len(own) - 1, values)]
                for k, own in enumerate(bands.peaks(geometry))
            ]
            return bands.templates(model, peaks)

        result = fit_poisson("the PSF and the geometry", bands.images, templates, free, _priors)
        free.update({k: free[k]._replace(start=value) for k, value in result.fit.values.items()})
        return *state(result.fit.values), result

    model, geometry, result = solve(None)
    # The parent's map is kept as a start only if the optic still shows that pattern.
    inherited = None
    if parent.residual:
        kept = bands.components(replace(model, residual=parent.residual), geometry)
        if _deviance(bands, kept) < _deviance(bands, result.components):
            inherited = parent.residual
            model, geometry, result = solve(inherited)

    def residual_map() -> MapFit | None:
        patches = bands.patches(model, geometry, result.components)
        return fit_residual_map(patches, fwhm_arcmin(typical), rng, inherited)

    if map_fit := residual_map():
        model, geometry, result = solve(map_fit.residual)
        map_fit = residual_map() or map_fit
        model = replace(model, residual=map_fit.residual)
    return JointFit(model, geometry, result.fit, map_fit)


def aged(parent: PsfModel, values: dict[str, float], pivot_kev: float) -> PsfModel:
    """The parent's shapes times the factors, which are interpolated in log E between the knots."""
    energies = sorted({*parent.energies_kev, *KNOTS_KEV})
    logs = [[values[f"{name}_{k}"] for k in range(len(KNOTS_KEV))] for name in _AGED]
    logs.append([values[ARM_LENGTH]] * len(KNOTS_KEV))
    factors = np.exp([np.interp(np.log(energies), np.log(KNOTS_KEV), row) for row in logs]).T
    before = np.array([list(vars(shape).values()) for shape in parent.shapes_at(energies)])
    shapes = tuple(Shape(*row) for row in (before * factors).tolist())
    drift = complex(*(values[name] for name in DRIFTS))
    offsets = parent.offsets_at(energies) + drift * (
        np.minimum(energies, KNOTS_KEV[-1]) - pivot_kev
    )
    return PsfModel(tuple(energies), shapes, tuple(offsets.tolist()))


def _free_parameters(
    bands: Bands, parent: PsfModel, start: Geometry, typical: Shape, free_scale: bool
) -> dict[str, FreeParameter]:
    free = {name: FreeParameter(getattr(start, name), 0, 1) for name in ("axis_y", "axis_z")}
    if free_scale:
        focal = start.focal_length_mm
        free["roll_deg"] = FreeParameter(start.roll_deg, start.roll_deg - 5, start.roll_deg + 5)
        free["focal_length_mm"] = FreeParameter(focal, 0.95 * focal, 1.05 * focal)
    (before,) = parent.shapes_at([1.0])
    for name in _AGED:
        guess = float(np.log(getattr(typical, name) / max(getattr(before, name), 1e-3)))
        free |= {f"{name}_{k}": FreeParameter(guess, -2.5, 2.5) for k in range(len(KNOTS_KEV))}
    free[ARM_LENGTH] = FreeParameter(0, -1.5, 1.5)
    free |= {name: FreeParameter(0, -1.5, 1.5) for name in DRIFTS}
    for k, target in enumerate(bands.targets):
        free |= free_peaks(f"obs{k}", target.neighbours)
    return free


def _priors(values: dict[str, float]) -> list[float]:
    """Weak beside any real data. They hold what the data leave loose near the parent's value."""
    logs = np.array([[values[f"{name}_{k}"] for k in range(len(KNOTS_KEV))] for name in _AGED])
    steps = np.diff(logs).ravel() / _STEP_SIGMA
    drifts = [values[name] / _DRIFT_SIGMA for name in DRIFTS]
    return [*logs.mean(axis=1) / _AGEING_SIGMA, *steps, *drifts, values[ARM_LENGTH] / _ARM_SIGMA]


def _deviance(bands: Bands, components: Sequence[Floats]) -> float:
    return sum(map(deviance, bands.images, (parts.sum(axis=0) for parts in components)))
