"""Closure of a geometry that is fixed on board, and differs from the real one.

The other checks compare directions on the nearest geometry that tables can follow, so that a roll
or a scale that no table can mend does not hide a fault. Here the telescope is the real one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.simulate import calibration_scenes
from groundtools.simulate.scenes import Scenes, anywhere
from groundtools.verify.check import POSITION_ARCMIN, Check, at_most
from groundtools.verify.confidence import coverage
from groundtools.verify.verification import Results, Verification

_BRIGHT_COUNTS, _TRIALS = 10_000, 200  # so bright that the geometry sets the error
_AWAY_FROM_THE_EDGES = 0.8  # the side of the square, in detector widths
_NOTABLE_ARCMIN = 0.1  # a twentieth of the mission's 2′


def check_fixed_geometry(
    verification: Verification, inputs: Inputs, cautions: list[str]
) -> Iterator[Check]:
    """Check the folded axis and the widened radius, and add what they cost to `cautions`."""
    geometry, field = inputs.fixed_geometry, verification.psf.field_arcmin
    if inputs.folds_the_bias:
        trials = verification.noise_free(calibration_scenes.bias_sources()).ours
        offsets = trials.offsets_arcmin[:, 0, 0]
        yield at_most(
            "mean error on the sky, with the axis folded into T",
            abs(offsets[np.abs(offsets) < calibration_scenes.WRAPPED * field].mean()),
            POSITION_ARCMIN,
            "arcmin",
            "The shift of T is to take up the real axis and the method's bias: a tenth of a bin.",
        )
    strips = [
        f"{abs(width) * field:.1f}′ of the {'low' if width > 0 else 'high'} end of {axis}"
        for axis, width in zip("yz", geometry.lost_widths, strict=True)
        if abs(width) * field > 2 * _NOTABLE_ARCMIN
    ]
    if strips:
        cautions.append(
            f"the real axis lies {np.hypot(*geometry.shift) * field:.2f}′ from the fixed one, so a "
            f"source within {' or '.join(strips)} may be misplaced, even to the opposite edge"
        )
    if not geometry.left_over:
        return
    if geometry.cost_arcmin > _NOTABLE_ARCMIN:
        names = " and ".join(f"geometry.{name}" for name in geometry.left_over)
        cautions.append(
            f"T cannot make up for the fixed {names}, which misplaces nine in ten sources by up to "
            f"{geometry.cost_arcmin:.2f}′ and the rest by more"
        )
    places = anywhere(verification.simulation.rng("real geometry"), _TRIALS, _AWAY_FROM_THE_EDGES)
    scenes = Scenes.single(places, _BRIGHT_COUNTS, verification.background)
    (results,) = verification.run("The real geometry", [scenes])
    on_the_sky = Results(*(replace(one, geometry=geometry.real) for one in results))
    yield coverage("inside the error radius, on the real geometry", [on_the_sky], 0)
