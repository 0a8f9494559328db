"""Closure over the field of a real optic, on sources that were each ray-traced where they lie.

The plates of such an optic move a peak in a pattern that no image on the axis can show. Only the
systematic can allow for that, so this is the check of the systematic.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.optimize import bisect

from groundtools.compute.digits import rounded
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes
from groundtools.tables.encode import with_systematic
from groundtools.verify.check import Check, FieldMap, Place, at_least, percent_of, share_noise
from groundtools.verify.confidence import LEAST_COVERAGE
from groundtools.verify.software import CHECKS
from onboard_model import Tables
from onboard_model.arrays import Flags, Floats

_BRIGHTNESSES = (300, 1000, 10_000)
_MAPS, _FEWEST_EACH = 2000, 20  # the maps of each brightness: in all, and at least at each place
_LARGEST_SYSTEMATIC_ARCMIN = 60  # a table can hold no more


def check_field(
    tables: Tables, simulation: MonteCarlo, background: float
) -> tuple[list[Check], FieldMap]:
    """Check that the radius holds at each brightness, and return the figures of each place too.

    Parameters
    ----------
    tables : Tables
        The set under test.
    simulation : MonteCarlo
        A simulation whose optic has traced sources.
    background : float
        B, the counts in each map beside the source's.
    """
    places = simulation.optic.places
    each = max(_MAPS // len(places), _FEWEST_EACH)
    positions = np.repeat(places, each, axis=0)
    scenes = [Scenes.single(positions, counts, background) for counts in _BRIGHTNESSES]
    results = list(simulation.run("Over the field", tables, scenes))

    from_centre = np.abs(positions - 0.5).max(axis=1)
    region, reach = CHECKS[tables.software].radius_region
    is_judged = from_centre <= max(reach, from_centre.min())
    needed = _systematic_needed(results, is_judged)
    checks = []
    for counts, trials in zip(_BRIGHTNESSES, results, strict=True):
        inside = _inside(trials, is_judged)
        check = at_least(
            f"inside the error radius, traced sources, {region}, S = {counts}",
            percent_of(inside),
            LEAST_COVERAGE - share_noise(LEAST_COVERAGE, len(inside)),
            "%",
            f"Each source where it lies. None may hold under {LEAST_COVERAGE:g}%, but by chance.",
        )
        mend = f"it holds {check.value:.0f}%; set confidence.systematic_arcmin to {needed:.2f}"
        checks.append(check if check.passed else replace(check, finding=mend))

    where = np.repeat(np.arange(len(places)), each)
    measured = tuple(_place(place, results, where == k) for k, place in enumerate(places))
    return checks, FieldMap(measured, rounded(tables.systematic_arcmin), needed)


def _inside(trials: Trials, chosen: Flags) -> Flags:
    """Return whether each detected source of the `chosen` maps lies within its radius."""
    inside = trials.error_arcmin <= trials.found.r90_arcmin[:, 0]
    return np.asarray(inside[chosen & trials.found.detected[:, 0]])


def _systematic_needed(results: Sequence[Trials], chosen: Flags) -> float:
    """Return the least systematic that gives 90% at every brightness, rounded up to 0.01′."""

    def spare(systematic: float) -> float:
        tables = with_systematic(results[0].tables, systematic)
        groups = [_inside(replace(one, tables=tables), chosen) for one in results]
        return min((percent_of(one) for one in groups if one.size), default=100) - 90 + 1e-9

    if spare(0) > 0 or spare(_LARGEST_SYSTEMATIC_ARCMIN) < 0:
        return 0.0 if spare(0) > 0 else float(_LARGEST_SYSTEMATIC_ARCMIN)
    return float(np.ceil(100 * bisect(spare, 0, _LARGEST_SYSTEMATIC_ARCMIN, xtol=1e-3)) / 100)


def _place(position: Floats, results: Sequence[Trials], here: Flags) -> Place:
    """Return what was measured at one place.

    The offset is that of the brightest source, and the counts are read at S = 1,000.
    """
    _, usual, brightest = results
    offset = brightest.offsets_arcmin[here, 0, 0].mean()
    counts_read = usual.found.counts[here, 0]
    return Place(
        y=rounded(position[0]),
        z=rounded(position[1]),
        offset_y_arcmin=round(float(offset.real), 3),
        offset_z_arcmin=round(float(offset.imag), 3),
        counts_over_true=rounded(float(np.median(counts_read)) / _BRIGHTNESSES[1], 3),
        inside_percent={
            str(counts): round(percent_of(_inside(trials, here)), 1)
            for counts, trials in zip(_BRIGHTNESSES, results, strict=True)
        },
    )
