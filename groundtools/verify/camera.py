"""The share of a burst's photons that the camera's tables let into the photon map.

Every other check counts photons that are in the map already, so none would see them go missing.
"""

from dataclasses import dataclass, replace

import numpy as np

from groundtools.data.inputs import Inputs
from groundtools.optics.weighting import count_spectrum
from groundtools.simulate.camera import EVENT_FRAME_S, Detector
from groundtools.simulate.observation import background_photons
from groundtools.tables.encode import with_values
from groundtools.verify.check import Check, at_least
from onboard_model import Tables, measure_noise
from onboard_model.clustering import find_photons
from onboard_model.cumulation import photon_map

_PHOTONS, _FRAMES, _DARK_FRAMES = 2000, 200, 30  # So few in a frame seldom touch each other.
_LEAST_PERCENT = 80  # With a greater loss, the threshold cuts into the band that T is weighted for.
_NEGLIGIBLE_LOSS = 0.05  # "Photons for 2′" is itself known no better than this.


@dataclass(frozen=True)
class CameraYield:
    """The shares of the photons that pass the threshold, and that also have an allowed pattern."""

    above_threshold: float
    kept: float

    @property
    def notable(self) -> float:
        """Return the share that is kept, or 1 if the loss is too small to count."""
        return 1.0 if self.kept > 1 - _NEGLIGIBLE_LOSS else self.kept


def measure_yield(tables: Tables, inputs: Inputs, rng: np.random.Generator) -> CameraYield:
    """Send photons of the release's band through our detector model, without its bad pixels."""
    spectrum = count_spectrum(inputs.spectrum, inputs.effective_area, inputs.band_kev)
    exposure_s = _FRAMES * EVENT_FRAME_S
    photons = background_photons(rng, _PHOTONS / exposure_s, spectrum, exposure_s)
    detector, tables = Detector(), with_values(tables, bad_pixels={"count": 0, "pixels": []})
    noise = measure_noise(tables, detector.full_frames(rng, None, _DARK_FRAMES))
    charge = detector.photon_charge(photons, EVENT_FRAME_S)
    frames = detector.event_frames(rng, charge, _FRAMES, noise)

    def share(one: Tables) -> float:
        return min(float(photon_map(one, find_photons(one, frames)).sum()) / len(photons.y), 1)

    any_pattern = with_values(tables, patterns={"count": 256, "masks": range(256)})
    return CameraYield(share(any_pattern), share(tables))


def check_yield(measured: CameraYield, threshold_sigma: float, cautions: list[str]) -> Check:
    """Check the photons that the threshold loses.

    A team may give up patterns on purpose, so that loss only goes into `cautions`.
    """
    if measured.notable < 1:
        cautions.append(
            f"with this camera.threshold_sigma and these camera.patterns, the camera keeps only "
            f"{measured.kept:.0%} of a burst's photons; the photons for 2′ allow for that"
        )
    check = at_least(
        "photons above the camera's threshold",
        100 * measured.above_threshold,
        _LEAST_PERCENT,
        "%",
        "Of a burst, on our model of the detector. A threshold that loses more cuts into the band.",
    )
    finding = (
        f"camera.threshold_sigma is {threshold_sigma:g}, which loses {100 - check.value:.0f}% of a "
        f"burst's photons; it may lose at most {100 - _LEAST_PERCENT}%"
    )
    return check if check.passed else replace(check, finding=finding)
