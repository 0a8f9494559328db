"""From pointings at known sources to a new PSF model, geometry, background and bad pixels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.bad_pixels.hot_pixels import Defects, Hits, find_defects
from groundtools.calibrate.fitting.formula import fwhm_arcmin
from groundtools.calibrate.fitting.level import Level, Slope
from groundtools.calibrate.fitting.survey import Sighting, Survey, brightest_source, survey
from groundtools.calibrate.fitting.templates import Field, bad_pixel_mask
from groundtools.calibrate.fitting.view import beyond_edge
from groundtools.calibrate.orbit.consensus import MAX_AXIS_SHIFT_ARCMIN, Consensus, find_consensus
from groundtools.calibrate.orbit.exposure import Exposure
from groundtools.calibrate.orbit.flares import Flare, without_flares
from groundtools.calibrate.orbit.joint_fit import JointFit, Target, fit_jointly
from groundtools.compute.workers import Workers
from groundtools.errors import CheckError
from groundtools.optics.geometry import field_arcmin, to_detector
from groundtools.optics.psf_model import PsfModel
from onboard_model import Tables
from onboard_model.arrays import Floats
from onboard_model.layout import Geometry

HELD_OUT_SHARE = 0.2

_TYPICAL_KEV = 1.0  # where one shape has to stand for all energies


@dataclass(frozen=True)
class Recalibration:
    """`whole`, `held_out` and `slopes` have the pointings in use, as `joint.targets` has.

    `left_out` says why the others are not, and `flares` what was cut from each. `defects` are
    those that the parent did not know.
    """

    joint: JointFit
    field: Field
    whole: list[Target]
    held_out: list[Target]
    slopes: list[Slope]
    left_out: dict[str, str]
    flares: dict[str, list[Flare]]
    defects: Defects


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
        The parent's. Of the tables, only the bad pixels are used.
    seed
        Chooses the photons that are held out.
    workers
        Is told of progress.

    Raises
    ------
    CheckError
        If no source is seen, if no majority agrees on a geometry, or if a fit fails.
    """
    rng = np.random.default_rng(seed)
    known = bad_pixel_mask(tables)
    defects = find_defects([Hits(one.i, one.j, one.time_s) for one in exposures], known)
    field = Field(known | defects.unusable, field_arcmin(geometry))
    (shape,) = model.shapes_at([_TYPICAL_KEV])

    quiet, is_held, flares, left_out, sightings = {}, {}, {}, {}, []
    for done, exposure in enumerate(exposures):
        workers.report("Finding the sources", done, len(exposures))
        name, expected = exposure.name, complex(to_detector(geometry, np.array(exposure.target)))
        if (
            outside := beyond_edge(np.array(expected)) * field.field_arcmin
        ) > MAX_AXIS_SHIFT_ARCMIN:
            left_out[name] = f"its source lies {outside:,.0f}′ outside the field"
            continue
        quiet[name], flares[name] = without_flares(exposure, expected, field.bad)
        is_held[name] = rng.random(len(quiet[name].i)) < HELD_OUT_SHARE
        counts = _counts(quiet[name].selected(~is_held[name]), field)
        if (peak := brightest_source(name, counts, shape, field)) is None:
            left_out[name] = "no source bright enough to fit"
        else:
            sightings.append(Sighting(name, counts, Level(name, field.live), (peak,)))
    if not sightings:
        raise CheckError(f"nothing can be fitted: {_reasons(left_out)}")

    found = survey(sightings, shape, field)
    left_out |= found.left_out
    targets, consensus = _identified(found, quiet, model, geometry)
    training, slopes = [], []
    for k, (target, sighting) in enumerate(zip(targets, found.sightings, strict=True)):
        if consensus.agrees[k]:
            part = target.exposure.selected(~is_held[sighting.name], 1 - HELD_OUT_SHARE)
            training.append(replace(target, exposure=part))
            slopes.append(sighting.slope)
        else:
            offset = consensus.offsets_arcmin[k]
            left_out[sighting.name] = f"its source is {offset:.1f}′ from where the others put it"

    workers.report("Fitting PSF and geometry", 0, 1)
    field = replace(field, field_arcmin=field_arcmin(consensus.geometry))
    joint = fit_jointly(
        training, field, model, consensus.geometry, found.shape, consensus.constrains_scale, rng
    )
    whole = [replace(one, exposure=quiet[one.exposure.name]) for one in joint.targets]
    held_out = [
        replace(one, exposure=one.exposure.selected(is_held[one.exposure.name], HELD_OUT_SHARE))
        for one in whole
    ]
    return Recalibration(joint, field, whole, held_out, slopes, left_out, flares, defects)


def _identified(
    found: Survey, exposures: dict[str, Exposure], model: PsfModel, geometry: Geometry
) -> tuple[list[Target], Consensus]:
    """Tell each target from its neighbours, and find the geometry on which most of them agree."""
    offset = model.offsets_at([_TYPICAL_KEV])[0] / field_arcmin(geometry)
    tangents = np.array([exposures[one.name].target for one in found.sightings])
    targets, positions = [], []
    for one, expected in zip(found.sightings, to_detector(geometry, tangents), strict=True):
        # The target is the source nearest to where it should be, which need not be the brightest.
        own, *neighbours = sorted(one.peaks, key=lambda peak: abs(peak - expected))
        targets.append(Target(exposures[one.name], one.level.as_called_for(one.slope), neighbours))
        positions.append(own - offset)

    errors = np.array([one.error_arcmin for one in found.sightings])
    fwhm = fwhm_arcmin(found.shape)
    consensus = find_consensus(geometry, tangents, np.array(positions), errors, fwhm)
    if 2 * consensus.agrees.sum() <= len(targets):
        offsets = np.abs(positions - to_detector(geometry, tangents)) * field_arcmin(geometry)
        where = {
            one.name: f"its source is {offset:.1f}′ from where the parent expects it"
            for one, offset in zip(found.sightings, offsets, strict=True)
        }
        raise CheckError(
            f"only {consensus.agrees.sum()} of {len(targets)} observations agree on a geometry "
            f"near the parent's; check their positions and pointings. {_reasons(where)}"
        )
    return targets, consensus


def _counts(exposure: Exposure, field: Field) -> Floats:
    return field.banded(exposure.i, exposure.j, exposure.energy_kev).counts


def _reasons(by_name: dict[str, str]) -> str:
    return "; ".join(f"{name}: {why}" for name, why in by_name.items())
