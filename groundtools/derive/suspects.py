"""The setting that is most likely at fault when a table cannot be fitted."""

from collections.abc import Iterator
from contextlib import contextmanager

from groundtools.config.settings import Optics
from groundtools.errors import FitError, InputError
from groundtools.optics.geometry import field_arcmin

_FAR_FROM_MXT = 2.0  # no ageing moves a length by this factor, but a slip of the unit does


@contextmanager
def naming_the_setting(optics: Optics) -> Iterator[None]:
    """Blame a failed fit on the focal length or the detector's size, if that is far from MXT's."""
    try:
        yield
    except FitError as error:
        for name in ("focal_length_mm", "detector_size_mm"):
            value, usual = getattr(optics, name), getattr(Optics(), name)
            if max(value / usual, usual / value) > _FAR_FROM_MXT:
                raise InputError(
                    f"optics.{name} is {value:g}, and MXT's is {usual:g}. That makes the field "
                    f"{field_arcmin(optics.geometry):.0f}′ wide, and no tables for this PSF fit "
                    "such a field. Check the value and its unit"
                ) from error
        raise
