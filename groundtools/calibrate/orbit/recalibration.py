"""Find a new PSF model, geometry and bad pixels from pointings at known sources."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.fitting.dataset import Dataset, DetectorGrid, beyond_edge
from groundtools.calibrate.fitting.formula import fwhm_arcmin, shape_of
from groundtools.calibrate.fitting.sky_model import SkyFit
from groundtools.calibrate.fitting.templates import BandedPsf
from groundtools.calibrate.orbit.consensus import MAX_AXIS_SHIFT_ARCMIN, Consensus, find_consensus
from groundtools.calibrate.orbit.exposures import Exposure
from groundtools.calibrate.orbit.flares import Flare, without_flares
from groundtools.calibrate.orbit.joint_fit import JointFit, Target, fit_jointly
from groundtools.calibrate.orbit.source_detection import brightest_source, detect_sources
from groundtools.camera.bad_pixels.defects import Defects, Hits, find_defects
from groundtools.compute.workers import Workers
from groundtools.errors import CheckError
from groundtools.optics.geometry import field_arcmin, to_detector
from groundtools.optics.psf_model import PsfModel
from onboard_model import Tables
from onboard_model.layout import Geometry
from onboard_model.pixels import bad_pixel_mask

HELD_OUT_SHARE = 0.2

_TYPICAL_KEV = 1.0  # This energy is used where one shape has to stand for all energies.
# Sources span the field if their rms distance from their mean exceeds this, in detector widths. It
# is half that of an even spread.
_SPREAD_OVER_FIELD = 0.2


@dataclass(frozen=True)
class Recalibration:
    """The result of a recalibration: the joint fit, and the pointings that it used.

    `whole` has all the photons of those pointings, and `held_out` those that the fit did not see.
    Both are in the order of `joint.targets`. `left_out` says why each other pointing is not used,
    and `flares` what was cut from each. `defects` are those that the parent did not know.
    """

    joint: JointFit
    grid: DetectorGrid
    whole: list[Target]
    held_out: list[Target]
    left_out: dict[str, str]
    flares: dict[str, list[Flare]]
    defects: Defects

    @property
    def lone(self) -> list[Target]:
        """Return the pointings that have no neighbour to bias their on-board position."""
        return [one for one in self.whole if not one.neighbours]

    @property
    def spans_field(self) -> bool:
        """Return whether the sources that measure the systematic are spread over the detector."""
        places = [one.exposure.position(self.joint.geometry) for one in self.lone or self.whole]
        return bool(np.std(places) > _SPREAD_OVER_FIELD)


def recalibrate(
    exposures: Sequence[Exposure],
    tables: Tables,
    model: PsfModel,
    geometry: Geometry,
    seed: int,
    workers: Workers,
) -> Recalibration:
    """Fit the optic to four fifths of the photons, and hold out the rest.

    Parameters
    ----------
    exposures
        The pointings, each with a name of its own.
    tables, model, geometry
        The parent release's tables, PSF model and geometry. Of the tables, only the bad pixels are
        used.
    seed
        The seed that chooses the photons that are held out.
    workers
        The workers, which are only told of progress.

    Raises
    ------
    CheckError
        If no source is seen, if no majority agrees on a geometry, or if a fit fails.
    """
    rng = np.random.default_rng(seed)
    known = bad_pixel_mask(tables.bad_pixels.pixels)
    defects = find_defects([Hits(one.i, one.j, one.time_s) for one in exposures], known)
    grid = DetectorGrid(known | defects.unusable, field_arcmin(geometry))
    psf = BandedPsf(model.shapes_at([_TYPICAL_KEV])[0])

    quiet, is_held, training, flares, left_out, brightest = {}, {}, {}, {}, {}, {}
    for done, exposure in enumerate(exposures):
        workers.report("Finding the sources", done, len(exposures))
        name, expected = exposure.name, exposure.position(geometry)
        outside_arcmin = beyond_edge(expected) * grid.unit_arcmin
        if outside_arcmin > MAX_AXIS_SHIFT_ARCMIN:
            left_out[name] = f"its source lies {outside_arcmin:,.0f}′ outside the field"
            continue
        quiet[name], flares[name] = without_flares(exposure, expected, grid.bad)
        is_held[name] = rng.random(len(quiet[name].i)) < HELD_OUT_SHARE
        training[name] = quiet[name].selected(~is_held[name], 1 - HELD_OUT_SHARE)
        dataset = Dataset(training[name].banded(grid, ()).counts, psf, grid)
        if source := brightest_source(name, dataset):
            brightest[name] = source
        else:
            left_out[name] = "no source bright enough to fit"
    if not brightest:
        raise CheckError(f"nothing can be fitted: {_reasons(left_out)}")

    found, unfitted = detect_sources(brightest)
    left_out |= unfitted
    in_use = [training[name] for name in brightest if name not in unfitted]
    identified, consensus = _identified(found, in_use, model, geometry)
    for one, agrees, offset in zip(in_use, consensus.agrees, consensus.offsets_arcmin, strict=True):
        if not agrees:
            left_out[one.name] = f"its source is {offset:.1f}′ from where the others put it"
    targets = [one for one in identified if one.exposure.name not in left_out]

    workers.report("Fitting PSF and geometry", 0, 1)
    grid = DetectorGrid(grid.bad, field_arcmin(consensus.geometry))
    joint = fit_jointly(targets, grid, model, consensus, shape_of(found.fit.values), rng)
    whole = [replace(one, exposure=quiet[one.exposure.name]) for one in joint.targets]
    held_out = [
        replace(one, exposure=one.exposure.selected(is_held[one.exposure.name], HELD_OUT_SHARE))
        for one in whole
    ]
    return Recalibration(joint, grid, whole, held_out, left_out, flares, defects)


def _identified(
    found: SkyFit, exposures: Sequence[Exposure], model: PsfModel, geometry: Geometry
) -> tuple[list[Target], Consensus]:
    """Tell each target from its neighbours, and find the geometry on which most of them agree."""
    offset = model.offsets_at([_TYPICAL_KEV])[0] / field_arcmin(geometry)
    backgrounds, targets, positions, errors = found.backgrounds_as_called_for, [], [], []
    for exposure, (dataset, slope) in zip(exposures, found.slopes.items(), strict=True):
        sources, expected = found.model.sources_in(dataset), exposure.position(geometry)
        # The target is the source nearest to where it should be, which need not be the brightest.
        own, *neighbours = sorted(sources, key=lambda one: abs(one.position - expected))
        targets.append(Target(exposure, backgrounds[dataset], slope, neighbours))
        positions.append(own.position - offset)
        errors.append(max(found.fit.errors[name] for name in own.parameters))

    tangents = np.array([one.target for one in exposures])
    errors_arcmin = np.array(errors) * field_arcmin(geometry)
    fwhm = fwhm_arcmin(shape_of(found.fit.values))
    consensus = find_consensus(geometry, tangents, np.array(positions), errors_arcmin, fwhm)
    if 2 * consensus.agrees.sum() <= len(targets):
        offsets = np.abs(positions - to_detector(geometry, tangents)) * field_arcmin(geometry)
        where = {
            one.name: f"its source is {offset:.1f}′ from where the parent expects it"
            for one, offset in zip(exposures, offsets, strict=True)
        }
        raise CheckError(
            f"only {consensus.agrees.sum()} of {len(targets)} observations agree on a geometry "
            f"near the parent's; check their positions and pointings. {_reasons(where)}"
        )
    return targets, consensus


def _reasons(by_name: dict[str, str]) -> str:
    return "; ".join(f"{name}: {why}" for name, why in by_name.items())
