"""A verdict, corrected counts and an error radius for each peak of a telemetry record.

The sky starts empty. Maps of it are simulated and searched as on board. The recorded peak that
stands highest above its simulated twins becomes a source, if it stands clear of them, and the new
sky is simulated in turn. The peaks that are left at the end are ghosts or noise, and the last maps
give each source's counts and radius.

The constants are ours. They were chosen on photons of the PSF model, and of that model with its
core 10% too wide or too narrow. The margin of the radius was then raised from 4 to 10%, after a
trial on sources that were traced off the axis. `benchmarks/vetting.py` measures them on any optic.
"""

import zlib
from dataclasses import dataclass
from typing import Literal

import numpy as np

from groundtools.optics.cramer_rao import R90_PER_SIGMA
from groundtools.simulate.monte_carlo import Trials
from groundtools.simulate.optic import Optic
from groundtools.vet.noise import above_noise
from groundtools.vet.replay import Replay
from groundtools.vet.sky import Sky, rescaled, with_source
from onboard_model import Tables, TelemetryRecord
from onboard_model.arrays import Floats
from onboard_model.extended.error_radius import edge_stretch
from onboard_model.peaks import N_SOURCES

_MAPS = 64  # they give a scatter to 9%, and a radius to 6%
_THRESHOLD_SIGMA = 4.0
#: No model is the real optic. This share of the sources' amplitude is added to a ghost's scatter.
_MODEL_ERROR = 0.015
_RADIUS_MARGIN = 1.1  # off its axis, a real optic's core may be this much wider than the model's
_SYSTEMATIC_DRAWS = 16  # for each map


@dataclass(frozen=True)
class VettedSource:
    """What the ground makes of one peak of a record.

    Attributes
    ----------
    verdict : {"source", "ghost", "noise"}
        A ghost is what the subtraction of a source left behind.
    ground_counts : float or None
        Its photons on the detector, without the bias of the on-board method.
    ground_r90_arcmin : float or None
        The radius about the recorded direction that holds nine in ten of such sources. Like the
        counts, it is None unless this is a source.
    """

    verdict: Literal["source", "ghost", "noise"]
    ground_counts: float | None = None
    ground_r90_arcmin: float | None = None


@dataclass(frozen=True)
class Vetting:
    """What vetting needs of a release.

    Attributes
    ----------
    tables : Tables
        The set on board.
    optic : Optic
        The real telescope. Its geometry may differ from that of the tables.
    systematic_arcmin : float
        What the faults of the PSF model add to r90. It leaves out the cost of a fixed geometry,
        which the simulated errors already hold.
    unevenness : float
        The share by which the background may slope from the centre to an edge.
    seed : int
        With the record's own numbers it seeds the maps, so no other record affects a result.
    """

    tables: Tables
    optic: Optic
    systematic_arcmin: float
    unevenness: float
    seed: int

    def vet(self, record: TelemetryRecord) -> tuple[VettedSource, ...]:
        """Judge the three peaks of a record that these tables gave."""
        replay = Replay(self.tables, self.optic, self.unevenness, record)
        # A record is seeded as it was sent, in 32 bits.
        stream = zlib.crc32(replay.positions.astype("<f4").tobytes())
        rng = np.random.default_rng([self.seed, record.photons, stream])
        is_above_noise = above_noise(replay, rng)
        if not is_above_noise[0]:
            return (VettedSource("noise"),) * N_SOURCES

        sky = Sky.empty(record.photons)
        peak: int | None = 0
        while peak is not None:
            sky = with_source(sky, peak, replay, rng)
            trials = replay.run(sky.scenes(_MAPS), N_SOURCES, rng)
            peak = _next_source(sky, trials, replay.amplitudes)

        counts = rescaled(sky, trials, replay).counts
        sources = {
            peak: VettedSource("source", float(counts[k]), self._r90_arcmin(trials, k, peak, rng))
            for k, peak in enumerate(sky.peaks)
        }
        return tuple(
            sources.get(g)
            or VettedSource("ghost" if is_above_noise[g] or one.detected else "noise")
            for g, one in enumerate(record.sources)
        )

    def _r90_arcmin(self, trials: Trials, k: int, peak: int, rng: np.random.Generator) -> float:
        """Return the 90th percentile of the simulated errors of the sky's source `k`.

        The release's systematic is drawn and added to each error, since a sum in quadrature would
        be too small beside a bias. The edge correction stretches it, as it does any other shift.
        A source may be fainter than the fit says, so the radius also grows by the scatter of its
        counts.
        """
        stretch = edge_stretch(self.tables, trials.peaks.y[:, peak], trials.peaks.z[:, peak])
        sigma = self.systematic_arcmin / R90_PER_SIGMA * stretch
        shifts = sigma * (rng.normal(size=(_SYSTEMATIC_DRAWS, len(sigma), 2)) @ [1, 1j])
        errors = np.abs(trials.offsets_arcmin[:, k, peak] + shifts)
        amplitudes = trials.peaks.amplitude[:, peak]
        margin = _RADIUS_MARGIN + amplitudes.std() / max(amplitudes.mean(), 1)
        return float(margin * np.quantile(errors, 0.9))


def _next_source(sky: Sky, trials: Trials, recorded: Floats) -> int | None:
    """Return the peak that this sky explains least, or None if it explains them all."""
    simulated, known = trials.peaks.amplitude, list(sky.peaks)
    scatter = np.hypot(simulated.std(axis=0), _MODEL_ERROR * np.linalg.norm(recorded[known]))
    sigmas = (recorded - simulated.mean(axis=0)) / scatter
    sigmas[known] = 0
    return int(sigmas.argmax()) if sigmas.max() > _THRESHOLD_SIGMA else None
