"""Compare two sets of tables on the same simulated photons, from one telescope."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from groundtools.compute.workers import Workers
from groundtools.data.inputs import Inputs
from groundtools.optics.spectrum import has_flux
from groundtools.release.folder import Release
from groundtools.simulate.monte_carlo import MonteCarlo, Trials
from groundtools.simulate.scenes import Scenes, lattice
from groundtools.simulate.statistics import mean
from groundtools.studies.forecast.afterglows import SWIFT_AFTERGLOWS
from groundtools.studies.forecast.follow_up import FollowUp
from groundtools.studies.forecast.requirement import (
    TRIALS,
    Campaign,
    is_localized,
    observe,
    stratified_mean,
)
from onboard_model import Tables
from onboard_model.arrays import Floats

BRIGHT_COUNTS = 10_000  # With this many counts the tables, and not the noise, set the sky error.

_BURSTS = TRIALS // 2  # A change is measured on the same bursts, so it needs fewer trials.
_EMPTY_FIELDS = 1000  # This many are enough to show a rate of false alarms that has risen above 1%.
_BRIGHT_PLACES = lattice(10, 0.8)


class Effect(NamedTuple):
    """A figure with the old tables and with the new, and the 1σ error of their difference."""

    before: float
    after: float
    error: float

    @property
    def rise(self) -> float:
        return self.after - self.before


@dataclass(frozen=True)
class Effects:
    """The effects of an upload on simulated sources.

    Shares run from 0 to 1. The shares of bursts are None if a spectrum gives a burst no flux.

    Attributes
    ----------
    sky_error_arcmin : Effect
        The rms distance of bright sources from their true positions.
    false_alarms : Effect
        The share of empty fields that show a detection.
    localized : Effect or None
        The share of bursts that are detected within 2′.
    inside_radius : Effect or None
        The share of the detected bursts that lie inside their error radius.
    """

    sky_error_arcmin: Effect
    false_alarms: Effect
    localized: Effect | None = None
    inside_radius: Effect | None = None


@dataclass(frozen=True)
class Simulations:
    """Simulations of one `release`'s tables on the telescope and background of another, `truth`."""

    seed: int
    workers: Workers
    _bursts: dict[tuple[Tables, Path], Trials] = field(default_factory=dict)

    def effects(self, old: Release, new: Release, truth: Release) -> Effects:
        """Measure the effects of going from the old tables to the new."""
        errors, alarms = zip(*(self._sources(one, truth) for one in (old, new)), strict=True)
        before, after = (float(np.sqrt(np.mean(one**2))) for one in errors)
        error_of_squares = mean(errors[1] ** 2 - errors[0] ** 2).error
        sky = Effect(before, after, error_of_squares / (before + after))
        had, has = alarms
        false_alarms = Effect(mean(had).value, mean(has).value, mean(has - had).error)
        if not all(has_flux(one.inputs.spectrum) for one in (old, new)):
            return Effects(sky, false_alarms)

        was, now = (self.localized(one, truth) for one in (old, new))
        localized = Effect(mean(was).value, mean(now).value, stratified_mean(now - was).error)
        held, holds = (mean(_is_inside(self.bursts(one, truth))) for one in (old, new))
        inside = Effect(held.value, holds.value, float(np.hypot(held.error, holds.error)))
        return Effects(sky, false_alarms, localized, inside)

    def localized(self, release: Release, truth: Release) -> Floats:
        """Return 1 for each simulated burst that is detected within 2′, and 0 for the others."""
        return is_localized(self.bursts(release, truth)).astype(float)

    def bursts(self, release: Release, truth: Release) -> Trials:
        """Simulate the built-in bursts, at the forecast's start and exposure.

        The result is kept, so each pair of `release` and `truth` is simulated once.
        """
        key = release.tables, truth.path
        if key not in self._bursts:
            inputs = _as_seen_by(release, truth)
            follow_up = FollowUp.of(inputs, release.tables, self._on(inputs))
            campaign = Campaign(SWIFT_AFTERGLOWS, inputs.config.background.rate_per_s)
            self._bursts[key] = observe(follow_up, campaign, campaign.sample(_BURSTS))
        return self._bursts[key]

    def _sources(self, release: Release, truth: Release) -> tuple[Floats, Floats]:
        """Return each bright source's error, and 1 for each empty field with a detection."""
        inputs = _as_seen_by(release, truth)
        background = inputs.standard_background
        cases = [
            Scenes.single(_BRIGHT_PLACES, BRIGHT_COUNTS, background),
            Scenes.empty(np.full(_EMPTY_FIELDS, background)).sloping(
                inputs.config.background.unevenness
            ),
        ]
        bright, empty = self._on(inputs).run("Sources", release.tables, cases)
        return bright.error_arcmin, empty.found.detected.any(axis=1).astype(float)

    def _on(self, inputs: Inputs) -> MonteCarlo:
        return MonteCarlo(inputs.optic, self.seed, self.workers)


def _as_seen_by(release: Release, truth: Release) -> Inputs:
    """Return the inputs of the true telescope, with the N_D and the band of `release`."""
    config = truth.inputs.config.changed(optics={"n_d": release.tables.n_d})
    return replace(truth.inputs, config=config, tuned_band_kev=release.inputs.band_kev)


def _is_inside(bursts: Trials) -> Floats:
    """Return 1 for each detected burst that lies inside its error radius, and 0 for the others.

    Tables that detect no burst promise nothing false, so they get a single 1.
    """
    is_inside = bursts.error_arcmin <= bursts.found.r90_arcmin[:, 0]
    detected = is_inside[bursts.found.detected[:, 0]].astype(float)
    return detected if detected.size else np.ones(1)
