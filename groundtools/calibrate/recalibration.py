"""From pointings at known sources to a new PSF model, geometry and list of bad pixels."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from groundtools.calibrate.consensus import find_consensus
from groundtools.calibrate.exposure import Exposure, Field
from groundtools.calibrate.formula import fwhm_arcmin
from groundtools.calibrate.hot_pixels import find_hot_pixels
from groundtools.calibrate.joint_fit import Bands, JointFit, Target, fit_jointly
from groundtools.calibrate.survey import survey
from groundtools.compute.workers import Workers
from groundtools.errors import CheckError
from groundtools.optics.geometry import field_arcmin, to_detector
from groundtools.optics.psf_model import PsfModel
from onboard_model import Tables, localize
from onboard_model.arrays import Flags
from onboard_model.layout import Geometry

HELD_OUT_SHARE = 0.2
_FEWEST_COUNTS = 200


@dataclass(frozen=True)
class Recalibration:
    """`whole` and `held_out` have the pointings in use; `left_out` says why the others are not."""

    joint: JointFit
    field: Field
    whole: list[Target]
    held_out: list[Target]
    left_out: dict[str, str]
    new_hot_pixels: list[tuple[int, int]]


def recalibrate(
    exposures: Sequence[Exposure],
    tables: Tables,
    model: PsfModel,
    geometry: Geometry,
    seed: int,
    workers: Workers,
) -> Recalibration:
    """`tables`, `model` and `geometry` are the parent's. A fifth of the photons is held out."""
    rng = np.random.default_rng(seed)
    known = np.zeros_like(hot := find_hot_pixels([one.pixel_counts() for one in exposures]))
    known[tuple(tables.bad_pixels.pixels.T)] = True
    field = Field(hot | known, field_arcmin(geometry))
    held: dict[str, Flags] = {
        one.name: rng.random(len(one.i)) < HELD_OUT_SHARE for one in exposures
    }

    workers.report("Finding the sources", 0, 1)
    guesses = {one.name: _first_guess(one, tables, field) for one in exposures}
    left_out = {
        name: "no source bright enough to fit" for name, guess in guesses.items() if not guess
    }
    seen = [one for one in exposures if one.name not in left_out]
    if not seen:
        raise CheckError(f"no source is detected in {', '.join(left_out)}")
    images = [field.counts(one.selected(~held[one.name])) for one in seen]
    found = survey(images, [guesses[one.name][0] for one in seen], model.shapes_at([1.0])[0], field)

    # The target is the source nearest to where it should be, which need not be the brightest.
    tangents = np.array([one.target for one in seen])
    peaks = [
        sorted(own, key=lambda peak: abs(peak - expected))
        for own, expected in zip(found.peaks, to_detector(geometry, tangents), strict=True)
    ]
    positions = (
        np.array([own[0] for own in peaks]) - model.offsets_at([1.0])[0] / field.field_arcmin
    )
    errors, fwhm = np.array(found.errors_arcmin), fwhm_arcmin(found.shape)
    consensus = find_consensus(geometry, tangents, positions, errors, fwhm)
    if 2 * consensus.agrees.sum() <= len(seen):
        raise CheckError(
            f"only {consensus.agrees.sum()} of {len(seen)} observations agree on a geometry near "
            f"the parent's; check the positions and pointings of {', '.join(o.name for o in seen)}"
        )
    whole = []
    for one, own, agrees, offset in zip(
        seen, peaks, consensus.agrees, consensus.offsets_arcmin, strict=True
    ):
        if agrees:
            whole.append(Target(one, own[1:]))
        else:
            left_out[one.name] = f"its source is {offset:.1f}′ from where the others put it"

    def part(is_held: bool) -> list[Target]:
        rows = [held[one.exposure.name] == is_held for one in whole]
        return [
            Target(t.exposure.selected(r), t.neighbours) for t, r in zip(whole, rows, strict=True)
        ]

    workers.report("Fitting PSF and geometry", 0, 1)
    field = replace(field, field_arcmin=field_arcmin(consensus.geometry))
    bands = Bands(part(is_held=False), field)
    joint = fit_jointly(
        bands, model, consensus.geometry, found.shape, consensus.constrains_scale, rng
    )
    new_hot = [(i, j) for i, j in np.argwhere(hot & ~known).tolist()]
    return Recalibration(joint, field, whole, part(is_held=True), left_out, new_hot)


def _first_guess(exposure: Exposure, tables: Tables, field: Field) -> list[complex]:
    """Where the parent's tables put the brightest source, if there is one."""
    clean = exposure.selected(~field.bad[exposure.i, exposure.j])
    source = localize(tables, clean.photon_map(tables)).sources[0]
    return [complex(source.y, source.z)] * (source.detected and source.counts > _FEWEST_COUNTS)
