"""Event lists made from a ray-traced list of photons, for the benchmarks of the ground's fits."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from astropy.io import fits

from groundtools.io.events.simulated import event_hdus
from groundtools.optics.background import Background
from groundtools.simulate.observation import merged
from onboard_model import Photons

DETECTOR_MM = 19.2


class Traced:
    """An optic that no fit has seen: the columns DY, DZ and ENERGY of a FITS file."""

    def __init__(self, path: str, seed: int) -> None:
        table = fits.getdata(path, "PHOTONS")
        self.offsets = (table["DY"].astype(float) + 1j * table["DZ"]) / DETECTOR_MM
        self.energy_kev = table["ENERGY"].astype(float)
        self.rng = np.random.default_rng(seed)

    def photons(
        self,
        sources: Sequence[tuple[complex, int]],
        background: Background,
        times_s: tuple[float, float] = (0, 600),
    ) -> Photons:
        """Sources are (y + iz, counts). The background has their spectrum, so energy is no help."""
        y, z = background.photons(self.rng)
        places, energies = [y + 1j * z], [self.rng.choice(self.energy_kev, len(y))]
        for position, counts in sources:
            rows = self.rng.integers(len(self.offsets), size=6 * counts + 100)
            hits = self.offsets[rows] + position
            landed = np.maximum(np.abs(hits.real - 0.5), np.abs(hits.imag - 0.5)) < 0.5
            places.append(hits[landed][:counts])
            energies.append(self.energy_kev[rows[landed][:counts]])
        place = np.concatenate(places)
        time_s = self.rng.uniform(*times_s, len(place))
        return Photons(time_s, place.real, place.imag, np.concatenate(energies))


def write_events(path: Path, parts: Sequence[Photons], exposure_s: float, **keywords: Any) -> Path:
    """One event list of all the parts."""
    events, good_times = event_hdus(merged(parts), exposure_s)
    events.header.update(keywords)
    fits.HDUList([fits.PrimaryHDU(), events, good_times]).writeto(path, overwrite=True)
    return path
