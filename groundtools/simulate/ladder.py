"""Lone central sources at each brightness for which the error radius is promised.

One radius can hold nine in ten of all sources, and still fail those of one brightness. So each
brightness is a rung of its own. The ladder goes down from very bright sources to 150 counts, or
ends sooner where sources are seldom detected.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from groundtools.simulate.calibration_scenes import FAINTEST_COUNTS, faintest_counts
from groundtools.simulate.monte_carlo import MonteCarlo, Trials, joined
from groundtools.simulate.scenes import Scenes, central
from groundtools.tables.encode import with_values
from onboard_model import Tables
from onboard_model.arrays import Floats

_BRIGHTEST_COUNTS, _BRIGHTEST_PER_FAINTEST = 10_000, 30
#: The ratio of one rung to the next. The radius changes fastest where detection begins to fail.
_LONG_STEP, _SHORT_STEP = 2.5, 1.4
_FIRST_MAPS, _MOST_MAPS = 200, 4000  # of one rung
#: The radius is promised at each brightness of which this share of the sources is detected.
LEAST_DETECTED = 0.1
#: If more of the empty fields show a source, most detections at a faint rung are false alarms,
#: which no radius can hold. The ladder then ends at a true SNR of 6.
_FEW_FALSE_ALARMS = 0.02


@dataclass(frozen=True)
class Rung:
    """The trials of one brightness on one background."""

    counts: int
    background: float
    trials: Trials

    @cached_property
    def errors_arcmin(self) -> Floats:
        """Return the error of each source that was detected."""
        return self.of_detected(self.trials.error_arcmin)

    def of_detected(self, values: Floats) -> Floats:
        """Return `values[map]` for the maps whose source was detected."""
        return values[self.trials.found.detected[:, 0]]

    @property
    def detected_share(self) -> float:
        return len(self.errors_arcmin) / len(self.trials.scenes)

    @property
    def inside_percent(self) -> float:
        """Return the share of the detected sources that lie within their radius."""
        radii = self.of_detected(self.trials.found.r90_arcmin[:, 0])
        return 100 * float(np.mean(self.errors_arcmin <= radii))


class Ladder:
    """A simulation of the rungs for one set of tables, on a detector without bad pixels.

    Parameters
    ----------
    simulation : MonteCarlo
        The true optic, the seed and the workers.
    purpose : str
        Names the progress bar and the random stream.
    tables : Tables
        The set on board.
    unevenness : float
        How much the background slopes. The direction changes from map to map.
    """

    def __init__(
        self, simulation: MonteCarlo, purpose: str, tables: Tables, unevenness: float
    ) -> None:
        self._simulation = replace(simulation, optic=simulation.optic.flawless)
        self._purpose, self._rng = purpose, simulation.rng(purpose)
        self._tables = with_values(tables, bad_pixels={"count": 0, "pixels": []})
        self._unevenness = unevenness

    def rungs(self, background: float, least_detected: float = LEAST_DETECTED) -> list[Rung]:
        """Simulate a few maps of each brightness, from the brightest down, on this `background`.

        The ladder ends where a smaller share of the sources than `least_detected` is detected.
        """
        faintest: float = FAINTEST_COUNTS
        if self._rung(0, background).detected_share > _FEW_FALSE_ALARMS:
            faintest = faintest_counts(background)
        counts = max(_BRIGHTEST_COUNTS, _BRIGHTEST_PER_FAINTEST * faintest_counts(background))
        rungs: list[Rung] = []
        while (rung := self._rung(counts, background)).detected_share >= least_detected:
            rungs.append(rung)
            if counts <= faintest:
                return rungs
            step = _LONG_STEP if rung.detected_share == 1 else _SHORT_STEP
            counts = max(counts / step, faintest)

        # The last step went too far, so the end of the ladder is found by halving that step.
        for _ in range(2 if rungs else 0):
            rung = self._rung(np.sqrt(counts * rungs[-1].counts), background)
            if rung.detected_share >= least_detected:
                rungs.append(rung)
            else:
                counts = rung.counts
        return rungs

    def between(self, rungs: Sequence[Rung]) -> list[Rung]:
        """Simulate a few maps in the middle of each long step among these rungs."""
        return [
            self._rung(np.sqrt(upper.counts * lower.counts), upper.background)
            for upper, lower in pairwise(rungs)
            if upper.counts > 2 * lower.counts
        ]

    def filled(self, rung: Rung, detections: int) -> Rung:
        """Return the rung with more maps, so that it has about this many detected sources."""
        old = rung.trials
        missing = min(round(detections / rung.detected_share), _MOST_MAPS) - len(old.scenes)
        if missing <= 0:
            return rung
        new = self._rung(rung.counts, rung.background, missing).trials
        scenes, peaks = Scenes.joined([old.scenes, new.scenes]), joined([old.peaks, new.peaks])
        return replace(rung, trials=replace(old, scenes=scenes, peaks=peaks))

    def _rung(self, counts: float, background: float, maps: int = _FIRST_MAPS) -> Rung:
        places = central(self._rng, maps, self._simulation.optic.psf.field_arcmin)
        scenes = Scenes.single(places, counts, self._rng.poisson(background, maps))
        fresh = replace(self._simulation, seed=int(self._rng.integers(2**63)))
        (trials,) = fresh.run(self._purpose, self._tables, [scenes.sloping(self._unevenness)])
        return Rung(round(counts), background, trials)
