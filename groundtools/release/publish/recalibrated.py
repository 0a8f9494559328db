"""Derive the tables for a fitted optic, and keep those of the parent that still serve it."""

from groundtools.calibrate.orbit import sky_errors
from groundtools.calibrate.orbit.findings import fwhm_error_arcmin
from groundtools.calibrate.orbit.keeping import Keeping, with_fitted_geometry
from groundtools.calibrate.orbit.recalibration import Recalibration
from groundtools.compute.digits import rounded
from groundtools.compute.workers import Workers
from groundtools.derive.figures import figures
from groundtools.derive.products import Products
from groundtools.release.folder import Release
from groundtools.release.inputs import ReleaseInputs
from groundtools.release.publish.derivation import derive_release
from groundtools.release.publish.proof import Attachments
from groundtools.tables.encode import with_values
from groundtools.tables.given import OF_THE_PSF
from onboard_model import Tables

#: No observation says anything of these, so a value that the parent kept is kept again.
_NOT_MEASURED = ("patterns.", "camera.threshold_sigma", "camera.update_period_s")
_THRESHOLD = "snr_law.threshold"


def recalibrated_products(
    parent: Release, fitted: ReleaseInputs, result: Recalibration, must_keep: bool, workers: Workers
) -> tuple[ReleaseInputs, Products, Attachments, Keeping | None]:
    """Derive the tables for the fitted optic, around the parent's kernel if that is to be kept."""
    on_board, fixed = parent.values, fitted.given.fixed
    unmeasured = {n: one for n, one in parent.inputs.kept.items() if n.startswith(_NOT_MEASURED)}
    inputs = fitted.keeping(unmeasured)
    products, tuning = derive_release(inputs, workers)

    kept = {n: one for n, one in on_board.items() if n.startswith(OF_THE_PSF) and n not in fixed}
    if _THRESHOLD in parent.inputs.kept:  # it is the team's choice for this very kernel
        kept[_THRESHOLD] = on_board[_THRESHOLD]
    around = fitted.keeping(unmeasured | kept, accept_cost=True)
    keeping = Keeping(
        figures(with_fitted_geometry(parent.tables, around), around),
        figures(products.tables, inputs.as_tuned(products.choices)),
        fwhm_error_arcmin(result.joint, parent.inputs, fitted) / fitted.psf.fwhm_arcmin,
    )
    if must_keep or keeping.still_fits:
        return around, *derive_release(around, workers), keeping
    return inputs, products, tuning, None


def measured_systematic_arcmin(
    parent: Release, inputs: ReleaseInputs, tables: Tables, result: Recalibration
) -> float:
    """Measure the optic's systematic with the new tables. No other value depends on it.

    The error from a fixed roll or scale is known and is added separately, so it is left out here.
    """
    geometry = inputs.fixed_geometry
    real = {name: getattr(geometry.real, name) for name in geometry.left_over}
    tables, stated = with_values(tables, geometry=real), parent.inputs.systematic_arcmin
    return rounded(sky_errors.remaining_systematic_arcmin(tables, result, inputs.psf, stated), 3)
