"""Say what a user must know of a recalibration, for the report and the terminal alike."""

from groundtools.calibrate.orbit.findings import Findings
from groundtools.calibrate.orbit.keeping import Keeping
from groundtools.errors import name_some
from groundtools.optics.psf_model import FIELD_SYSTEMATIC_ARCMIN


def remarks(findings: Findings) -> list[str]:
    """Return the remarks on the pointings, the detector and the background."""
    result = findings.result
    lines = [f"{name} is left out: {why}." for name, why in result.left_out.items()]
    lines += [
        f"{name} has a flare from {flare.start_s:.0f} to {flare.stop_s:.0f} s, with "
        f"{flare.contrast:.1f} times the quiet rate far from the source. That time is left out."
        for name, flares in result.flares.items()
        for flare in flares
    ]
    lines += [
        f"{one.exposure.name} has another source, modelled at y = {p.real:.3f}, z = {p.imag:.3f}."
        for one in result.whole
        for p in (neighbour.position for neighbour in one.neighbours)
    ]
    if "roll_deg" not in result.joint.fit.free:
        lines.append(
            "Roll and focal length are held fixed: the pointings are too close to tell them."
        )
    if not result.spans_field:
        lines.append(
            "The sources lie too close together to show how the PSF changes over the field, so "
            f"the systematic includes {FIELD_SYSTEMATIC_ARCMIN:.2f}′ for that."
        )
    if defects := result.defects.describe():
        lines.append(f"New among the bad pixels: {name_some(defects)}.")
    else:
        lines.append("No new hot pixels or bad columns.")
    if findings.keeping:
        lines.insert(0, _keeping_remark(findings.keeping))
    return [*lines, background_remark(findings)]


def _keeping_remark(keeping: Keeping) -> str:
    kept, fresh = keeping.kept, keeping.fresh
    why = "The parent's PSF still fits" if keeping.still_fits else "The PSF has changed"
    how = "so" if keeping.still_fits else "but as asked"
    return (
        f"{why}, {how} T, β, Cε and H0 to H3 keep their bytes. What that gives up, on the fitted "
        f"optic: bright sources are off by {kept.error_arcmin:.2f}′ rms over the field, and not "
        f"{fresh.error_arcmin:.2f}′; {kept.counts:.0%} of their counts are read, and not "
        f"{fresh.counts:.0%}; faint ones scatter by {kept.noise_arcmin:.2f}′, and not "
        f"{fresh.noise_arcmin:.2f}′."
    )


def background_remark(findings: Findings) -> str:
    """Describe the background's rate and slope, and say what could not be measured."""
    background = findings.background
    rate, slope = background.rate_per_s, background.steepest
    if slope.value:
        level = f"slopes by up to {abs(slope.value):.0%} ± {slope.error:.0%} from centre to edge"
    else:
        level = "shows no slope"
    if rate is None:
        text = f"The background {level}. No file gives a live time, so the parent's rate is kept."
    else:
        error = rate * background.relative_error
        text = f"The background is {rate:.2f} ± {error:.2f} counts/s, and {level}."
    if background.shares is None:
        text += " It is too faint to show a spectrum, so the parent's is kept."
    return text
