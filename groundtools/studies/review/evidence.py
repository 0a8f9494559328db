"""Gather the evidence on an upload: the two releases, their observations, and a simulation."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from groundtools.data.calibration import Calibration, Observed
from groundtools.optics.geometry import field_arcmin
from groundtools.release.compare import ReleaseDiff
from groundtools.release.files.calibration import CALIBRATION, read_calibration
from groundtools.release.folder import Release
from groundtools.studies.review.effects import Effect, Effects, Simulations

# A fit's errors assume that its model is right, so a change must exceed them by a wide margin.
_REAL_CHANGE_SIGMAS = 4.0


@dataclass(frozen=True)
class Evidence:
    """The evidence for or against replacing the `old` release on board by the `new`.

    `faults` keep the new one from being sent at all, and `warnings` are those of its closure.
    """

    old: Release
    new: Release
    diff: ReleaseDiff
    simulations: Simulations
    faults: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def goes_back(self) -> bool:
        """Return whether the upload would undo a change: the old release was made from the new."""
        return _descends(self.old, self.new) and self.old.tables != self.new.tables

    @property
    def is_a_choice(self) -> bool:
        """Return whether someone changed on purpose the settings that differ between the two.

        Adopted tables were made without our settings, so only a child of theirs can change one.
        """
        return not self.observed and (
            not self.old.manifest.adopted or _descends(self.new, self.old)
        )

    @property
    def truth(self) -> Release:
        """Return the release that is taken to describe the telescope."""
        return self.old if self.goes_back else self.new

    @cached_property
    def calibration(self) -> Calibration:
        """Return what was measured of that telescope, which is empty if nothing was."""
        is_damaged = any(CALIBRATION in fault for fault in self.faults)
        if CALIBRATION not in self.truth.manifest.files or is_damaged:
            return Calibration({}, None)
        return read_calibration(self.truth.path / CALIBRATION)

    @property
    def observed(self) -> Observed | None:
        """Return how real sources fared with exactly these two sets of tables, if that is known."""
        return self.calibration.observed if _descends(self.new, self.old) else None

    @cached_property
    def effects(self) -> Effects:
        return self.simulations.effects(self.old, self.new, self.truth)

    @property
    def sky_error_arcmin(self) -> Effect:
        """Return the sky error before and after, as observed if possible and else as simulated.

        The error of a simulated change includes the error of the fitted axis.
        """
        if seen := self.observed:
            return Effect(seen.rms_before_arcmin, seen.rms_after_arcmin, seen.gain_error_arcmin)
        simulated = self.effects.sky_error_arcmin
        return simulated._replace(error=float(np.hypot(simulated.error, self.axis_error_arcmin)))

    @property
    def axis_error_arcmin(self) -> float:
        """Return the larger 1σ error of the axis's y and z, or 0 if the axis was not measured."""
        measured = self.calibration.measured
        errors = [measured[name].error for name in ("axis_y", "axis_z") if name in measured]
        return max(errors, default=0) * field_arcmin(self.truth.config.optics.geometry)

    @property
    def simulation_counts(self) -> bool:
        """Return whether a change in simulated bursts can be trusted as more than a fit's noise.

        New tables always suit the fitted telescope best, even where the real one has not changed.
        So after a fit, it counts only if the PSF or the background's slope has clearly changed.
        """
        measured, other = self.calibration.measured, self.new if self.goes_back else self.old
        assumed = {
            "fwhm_arcmin": other.psf.fwhm_arcmin,
            "background_unevenness": other.config.background.unevenness,
        }
        return not measured or any(
            abs(measured[name].value - value) > _REAL_CHANGE_SIGMAS * measured[name].error
            for name, value in assumed.items()
            if name in measured
        )

    @property
    def masked(self) -> int:
        """Return the number of pixels that only the new tables ignore."""
        return len(_bad_pixels(self.new) - _bad_pixels(self.old))

    @property
    def unmasked(self) -> int:
        return len(_bad_pixels(self.old) - _bad_pixels(self.new))


def _descends(child: Release, parent: Release) -> bool:
    """Return whether `child` was made from the tables that `parent` has."""
    named = child.manifest.parent
    return named is not None and named.set_id == parent.manifest.set_id


def _bad_pixels(release: Release) -> set[tuple[int, ...]]:
    return set(map(tuple, release.tables.bad_pixels.pixels.tolist()))
