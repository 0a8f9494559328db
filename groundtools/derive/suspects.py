"""The setting that is most likely at fault when a table cannot be fitted."""

from collections.abc import Iterator
from contextlib import contextmanager

from groundtools.config.settings import Optics
from groundtools.errors import FitError, InputError
from groundtools.optics.geometry import field_arcmin
from groundtools.release.inputs import Inputs
from groundtools.release.promised_range import likely_cause
from onboard_model import TableError

_FAR_FROM_MXT = 2.0  # no ageing moves a length by this factor, but a slip of the unit does


@contextmanager
def naming_the_setting(inputs: Inputs) -> Iterator[None]:
    """Add the likely cause to a fit that fails, or whose result its table cannot hold."""
    optics = inputs.config.optics
    try:
        yield
    except (FitError, TableError) as error:
        for name in ("focal_length_mm", "detector_size_mm"):
            value, usual = getattr(optics, name), getattr(Optics(), name)
            if max(value / usual, usual / value) > _FAR_FROM_MXT:
                raise InputError(
                    f"optics.{name} is {value:g}, and MXT's is {usual:g}. That makes the field "
                    f"{field_arcmin(optics.geometry):.0f}′ wide, and no tables for this PSF fit "
                    "such a field. Check the value and its unit"
                ) from error
        raise FitError(f"{error}. {likely_cause(inputs)}") from error
