"""From photons to camera frames. The detector is a simple model of ours, not the mission's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from onboard_model import EventFrames, Photons, PixelNoise
from onboard_model.arrays import Floats, Integers
from onboard_model.thresholds import N_PIXELS

EVENT_FRAME_S = 0.1
FULL_FRAME_S = 0.2

_FRAME = N_PIXELS**2
_TRACK_KEV_PER_PIXEL = 22.0  # a minimum-ionizing particle in 75 µm of silicon
_TRACK_MEAN_PIXELS = 12.0  # ours: long enough that no allowed pattern matches most tracks
_TRACK_STEP_PIXELS = 0.25  # so that a track skips no pixel that it crosses
_HOT_RATE_PER_S = 0.3  # ours: one hot pixel gives as many counts in 600 s as a faint burst
_HOT_KEV = (0.3, 0.6)  # just inside the band, where a noisy pixel lies


@dataclass(frozen=True)
class Charge:
    """Energy left in pixels. A key is frame × N² + i × N + j, and may come more than once."""

    keys: Integers
    energy_kev: Floats

    @classmethod
    def at(cls, frame: Integers, i: Integers, j: Integers, energy_kev: Floats) -> "Charge":
        """Return the charge left at these frames and pixels.

        What falls outside the camera is lost.
        """
        frame, i, j, energy_kev = np.broadcast_arrays(frame, i, j, energy_kev)
        kept = (i >= 0) & (i < N_PIXELS) & (j >= 0) & (j < N_PIXELS) & (energy_kev > 1e-4)
        return cls((frame * _FRAME + i * N_PIXELS + j)[kept], energy_kev[kept])

    def __add__(self, other: "Charge") -> "Charge":
        return Charge(
            np.append(self.keys, other.keys), np.append(self.energy_kev, other.energy_kev)
        )


@dataclass(frozen=True)
class Detector:
    """A pnCCD whose pixels each have their own offset and noise, drawn from `seed`."""

    read_noise_kev: float = 0.010
    cloud_sigma_pixels: float = 0.12
    cosmic_rays_per_s: float = 1.0
    n_hot_pixels: int = 0
    seed: int = 0

    @cached_property
    def _pixels(self) -> tuple[Floats, Floats, Integers]:
        rng = np.random.default_rng([self.seed, N_PIXELS])
        offset = rng.normal(1.0, 0.05, _FRAME)
        noise = self.read_noise_kev * rng.lognormal(0, 0.1, _FRAME)
        return offset, noise, np.sort(rng.choice(_FRAME, self.n_hot_pixels, replace=False))

    @property
    def hot_pixels(self) -> Integers:
        """Return the hot pixels, as [n, (i, j)]."""
        return np.stack(np.divmod(self._pixels[2], N_PIXELS), axis=1)

    def hot_events(self, rng: np.random.Generator, exposure_s: float) -> Photons:
        """Draw the events of the hot pixels, which fire now and then and look like soft photons."""
        count = rng.poisson(_HOT_RATE_PER_S * exposure_s * self.n_hot_pixels)
        fired = self.hot_pixels[rng.integers(max(self.n_hot_pixels, 1), size=count)]
        y, z = (fired.T + 0.5) / N_PIXELS
        return Photons(rng.uniform(0, exposure_s, count), y, z, rng.uniform(*_HOT_KEV, count))

    def photon_charge(self, photons: Photons, frame_s: float) -> Charge:
        """Share each photon's charge, a Gaussian cloud, among the 3 × 3 pixels around it."""
        edges = np.arange(-1, 3)
        pixels, shares = [], []
        for position in (photons.y * N_PIXELS, photons.z * N_PIXELS):
            lines = np.floor(position).astype(int)[:, None] + edges
            pixels.append(lines[:, :3])
            shares.append(np.diff(ndtr((lines - position[:, None]) / self.cloud_sigma_pixels)))
        energy = photons.energy_kev[:, None, None] * shares[0][:, :, None] * shares[1][:, None]
        frame = (photons.time_s / frame_s).astype(int)[:, None, None]
        return Charge.at(frame, pixels[0][:, :, None], pixels[1][:, None], energy)

    def track_charge(self, rng: np.random.Generator, frames: Integers) -> Charge:
        """Draw a straight cosmic-ray track, of random length and direction, in each of `frames`."""
        lengths = rng.exponential(_TRACK_MEAN_PIXELS, len(frames))
        steps = 1 + (lengths / _TRACK_STEP_PIXELS).astype(int)
        track = np.repeat(np.arange(len(frames)), steps)
        along = (np.arange(len(track)) - (np.cumsum(steps) - steps)[track]) * _TRACK_STEP_PIXELS
        y, z, turn = rng.random((3, len(frames)))[:, track]
        i = np.floor(y * N_PIXELS + along * np.cos(2 * np.pi * turn)).astype(int)
        j = np.floor(z * N_PIXELS + along * np.sin(2 * np.pi * turn)).astype(int)
        energy = _TRACK_KEV_PER_PIXEL * _TRACK_STEP_PIXELS * rng.lognormal(0, 0.3, len(track))
        return Charge.at(frames[track], i, j, energy)

    def exposed(
        self, rng: np.random.Generator, photons: Photons, n_frames: int, frame_s: float
    ) -> Charge:
        """Return the charge of these photons, of cosmic rays and of the hot pixels."""
        exposure_s = n_frames * frame_s
        tracks = rng.integers(n_frames, size=rng.poisson(self.cosmic_rays_per_s * exposure_s))
        hot = self.hot_events(rng, exposure_s)
        where = (hot.time_s / frame_s, hot.y * N_PIXELS, hot.z * N_PIXELS)
        frame, i, j = (values.astype(int) for values in where)
        return (
            self.photon_charge(photons, frame_s)
            + self.track_charge(rng, tracks)
            + Charge.at(frame, i, j, hot.energy_kev)
        )

    def full_frames(self, rng: np.random.Generator, charge: Charge | None, n_frames: int) -> Floats:
        """Draw frames [n, i, j] in keV, with each pixel's offset and noise.

        Without `charge`, they are dark.
        """
        offset, noise, _ = self._pixels
        frames = rng.standard_normal((n_frames, _FRAME), dtype=np.float32)
        frames *= noise
        frames += offset
        if charge:
            np.add.at(frames.ravel(), charge.keys, charge.energy_kev)
        return frames.reshape(n_frames, N_PIXELS, N_PIXELS)

    def event_frames(
        self, rng: np.random.Generator, charge: Charge, n_frames: int, measured: PixelNoise
    ) -> EventFrames:
        """Return what the electronics send, given the offsets and thresholds `measured` on board.

        Noise is drawn for the pixels that hold charge. For the rest, only the rare values above
        the threshold are drawn.
        """
        offset, noise, _ = self._pixels
        bias, threshold = offset - measured.offset.ravel(), measured.threshold.ravel()
        keys, which = np.unique(charge.keys, return_inverse=True)
        pixel = keys % _FRAME
        energy = np.bincount(which, charge.energy_kev) + rng.normal(bias[pixel], noise[pixel])
        sent = energy > threshold[pixel]

        chance = ndtr((bias - threshold) / noise)
        pixel = np.repeat(np.arange(_FRAME), rng.binomial(n_frames, chance))
        crossings = np.setdiff1d(rng.integers(n_frames, size=len(pixel)) * _FRAME + pixel, keys)
        pixel = crossings % _FRAME
        tail = bias[pixel] - noise[pixel] * ndtri(chance[pixel] * (1 - rng.random(len(pixel))))

        keys, energy = np.append(keys[sent], crossings), np.append(energy[sent], tail)
        order = np.argsort(keys)
        frame, i, j = np.unravel_index(keys[order], (n_frames, N_PIXELS, N_PIXELS))
        return EventFrames(frame, i, j, energy[order], n_frames, EVENT_FRAME_S)
