"""Closure of the whole chain, from camera frames to telemetry."""

import numpy as np

from groundtools.optics.cramer_rao import r90_bound_arcmin
from groundtools.optics.geometry import separation_arcmin, tangent_of, to_tangent
from groundtools.optics.weighting import CountSpectrum
from groundtools.simulate.camera import EVENT_FRAME_S, Detector
from groundtools.simulate.observation import (
    SimulatedSource,
    background_photons,
    merged,
    source_photons,
)
from groundtools.verify.check import Check, at_most
from groundtools.verify.overrides import sets_detection
from groundtools.verify.verification import Verification
from onboard_model import measure_noise, process_frames

_SOURCE = SimulatedSource(y=0.38, z=0.57, counts=1000, decay_index=1.0)
_FRAMES = 1200
_DARK_FRAMES = 50
_OVER_BOUND = 2.5  # one error in ten thousand is twice r90, and r90 may be 1.25 times the bound


def check_chain(verification: Verification) -> Check:
    """Check two minutes of a fading source, with read noise, shared charge and cosmic rays."""
    tables, simulation, camera = (
        verification.tables,
        verification.simulation,
        verification.reference.camera,
    )
    rng, psf, exposure_s = simulation.rng("frames"), verification.psf, _FRAMES * EVENT_FRAME_S
    band = np.geomspace(camera.energy_min_kev, camera.energy_max_kev, 9)
    spectrum = CountSpectrum(band, np.full(8, 1 / 8))
    photons = merged(
        [
            source_photons(rng, _SOURCE, spectrum, lambda _: simulation.optic, exposure_s),
            background_photons(rng, 1.0, spectrum, exposure_s),
        ]
    )
    detector = Detector(seed=simulation.seed)
    noise = measure_noise(tables, detector.full_frames(rng, None, _DARK_FRAMES))
    charge = detector.exposed(rng, photons, _FRAMES, EVENT_FRAME_S)
    frames = detector.event_frames(rng, charge, _FRAMES, noise)
    last = process_frames(tables, frames)[-1].sources[0]
    # With almost no background, the paper's right threshold can lie above even this source's SNR.
    is_missed = (
        not last.detected
        and not sets_detection(verification.given)
        and process_frames(verification.reference, frames)[-1].sources[0].detected
    )

    geometry = simulation.optic.geometry or tables.geometry
    true = to_tangent(geometry, np.array(complex(_SOURCE.y, _SOURCE.z)))
    error = float(
        separation_arcmin(tangent_of(np.array(last.theta_deg), np.array(last.phi_deg)), true)
    )
    bound = r90_bound_arcmin(psf, np.array([[_SOURCE.y, _SOURCE.z]]), _SOURCE.counts, exposure_s)
    return at_most(
        "error from frames to telemetry",
        psf.field_arcmin if is_missed else error,
        _OVER_BOUND * bound + verification.method_arcmin(at_edge=False),
        "arcmin",
        "One observation, so 2.5 times the bound on r90, and the method's own error. A source "
        "that only the reference tables detect counts as the whole field.",
    )
