"""Read a size in the image, which may be given as an angle, as a length, or in camera pixels."""

from contextlib import suppress
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, ValidationInfo

from groundtools.config.fields import to_number
from groundtools.optics.geometry import ARCMIN_PER_RADIAN
from onboard_model.thresholds import N_PIXELS


def to_arcmin(text: Any, focal_length_mm: float, pixel_mm: float | None = None) -> Any:
    """Convert a size such as `12.5`, `750 arcsec` or `4.1 mm` to arcminutes.

    A size such as `55 pixel` can be read only if `pixel_mm` is given.
    """
    per_mm = ARCMIN_PER_RADIAN / focal_length_mm
    try:
        return to_number(text, "arcmin")
    except ValueError as error:
        with suppress(ValueError):
            return to_number(text, "mm") * per_mm
        if pixel_mm:
            with suppress(ValueError):
                return to_number(text, "pix") * pixel_mm * per_mm
        kinds = "an angle, a length or pixels" if pixel_mm else "an angle or a length"
        raise ValueError(str(error).replace("to arcmin", f"to {kinds}")) from None


def _in_arcmin(text: Any, info: ValidationInfo) -> Any:
    """Convert a field to arcminutes, by the optics in the context or else in its own section."""
    optics = (info.context or {}).get("optics") or info.data
    if not {"focal_length_mm", "detector_size_mm"} <= optics.keys():
        # One of those two settings is wrong, and is reported by an error of its own.
        return to_number(text, "arcmin")
    return to_arcmin(text, optics["focal_length_mm"], optics["detector_size_mm"] / N_PIXELS)


def _check_unit(unit: str) -> str:
    if not unit.strip():
        raise ValueError("it must be a unit, such as pixel, mm or arcmin")
    to_arcmin(f"1 {unit}", 1, 1)
    return unit


ImageSize = Annotated[float, BeforeValidator(_in_arcmin)]
ImageUnit = Annotated[str, AfterValidator(_check_unit)]
