"""The findings of a recalibration, as its record, its report and its summary give them."""

from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from groundtools.calibrate.fitting.formula import ARM_LENGTH, SHAPE_NAMES
from groundtools.calibrate.orbit.ageing import DRIFTS, KNOTS_KEV, aged, parameters
from groundtools.calibrate.orbit.background_fit import MeasuredBackground
from groundtools.calibrate.orbit.joint_fit import JointFit
from groundtools.calibrate.orbit.keeping import Keeping
from groundtools.calibrate.orbit.recalibration import Recalibration
from groundtools.calibrate.orbit.sky_errors import Gain, SkyErrors, gain_of, observed_gain
from groundtools.compute.fitting import Values
from groundtools.data.calibration import GEOMETRY, Measurement, Observed, Parameter
from groundtools.data.inputs import Inputs
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.weighting import CountSpectrum, weighted_psf
from onboard_model import Tables

# The spectrum's bins are merged this many at a time, which is fine enough for the FWHM's error.
_COARSE_STEP = 20


@dataclass(frozen=True)
class Findings:
    """The findings of a recalibration, with the inputs of the `parent` and the `new` release.

    `before` and `after` are the sky errors of the held-out photons with their tables. `keeping`
    is there if the parent's T is kept, and says what that costs.
    """

    result: Recalibration
    background: MeasuredBackground
    parent: Inputs
    new: Inputs
    before: SkyErrors
    after: SkyErrors
    keeping: Keeping | None = None

    @property
    def gain(self) -> Gain:
        """Return the gain in sky error, on the photons that were held out of the fit."""
        return gain_of(self.before, self.after)

    def observed(self, old: Tables, new: Tables) -> Observed:
        """Return what the review of an upload takes from the observations."""
        result, is_hot = self.result, self.result.defects.noisy
        rms, gain = observed_gain(old, new, result, self.new.psf)
        events = np.concatenate([is_hot[one.exposure.i, one.exposure.j] for one in result.whole])
        return Observed(
            pointings=len(result.whole),
            rms_before_arcmin=rms,
            rms_after_arcmin=rms - gain.arcmin,
            gain_error_arcmin=gain.noise_arcmin,
            held_out_before_arcmin=self.before.rms_arcmin,
            held_out_after_arcmin=self.after.rms_arcmin,
            hot_pixels=int(is_hot.sum()),
            hot_share=float(events.mean()),
        )

    @property
    def span_utc(self) -> tuple[datetime, datetime] | None:
        """Return the time from the first pointing in use to the last, of those with a date."""
        spans = [one.exposure.span_utc for one in self.result.whole if one.exposure.span_utc]
        return (min(spans)[0], max(stop for _, stop in spans)) if spans else None

    def parameters(self) -> list[Parameter]:
        """List the geometry before and after, and the formula at the energies where it is free."""
        joint, errors = self.result.joint, self.result.joint.fit.errors
        start = self.parent.config.optics.geometry
        rows = [
            Parameter(name, getattr(start, name), getattr(joint.geometry, name), errors.get(name))
            for name in GEOMETRY
        ]
        old, new = (model.shapes_at(KNOTS_KEV) for model in (self.parent.model, joint.model))
        for name in SHAPE_NAMES:
            for k, energy in enumerate(KNOTS_KEV):
                before, after = getattr(old[k], name), getattr(new[k], name)
                of_logarithm = errors[name if name == ARM_LENGTH else f"{name}_{k}"]
                label = f"{name} at {energy:g} keV"
                rows.append(Parameter(label, before, after, of_logarithm * after))
        return rows + [Parameter(f"added {n}", 0.0, joint.fit.values[n], errors[n]) for n in DRIFTS]

    @cached_property
    def measurements(self) -> dict[str, Measurement]:
        """Return the figures that are followed over a mission, except any held or unknown."""
        joint, background = self.result.joint, self.background
        fwhm_error = fwhm_error_arcmin(joint, self.parent, self.new)
        found = {"fwhm_arcmin": Measurement(self.new.psf.fwhm_arcmin, fwhm_error)}
        for name in GEOMETRY:
            if name in joint.fit.free:
                found[name] = Measurement(joint.fit.values[name], joint.fit.errors[name])
        if (rate := background.rate_per_s) is not None:
            found["background_rate_per_s"] = Measurement(rate, rate * background.relative_error)
        slope = background.steepest
        return found | {"background_unevenness": Measurement(abs(slope.value), slope.error)}


def fwhm_error_arcmin(joint: JointFit, parent: Inputs, new: Inputs) -> float:
    """Return the 1σ error of the weighted PSF's FWHM, with the residual map held.

    It is propagated from the errors of the formula's parameters.
    """
    counts, n_d = new.counts, new.config.optics.n_d
    shares = counts.share.reshape(-1, _COARSE_STEP).sum(axis=1)
    coarse = CountSpectrum(counts.edges_kev[::_COARSE_STEP], shares)

    def fwhm(values: Values) -> Values:
        model = aged(parent.model, values, joint.model.residual)
        return {"fwhm": weighted_psf(model, coarse, n_d, field_arcmin(joint.geometry)).fwhm_arcmin}

    names = list(parameters(parent.model, parent.model.shapes[0]))
    return joint.fit.propagated(fwhm, names).errors["fwhm"]
