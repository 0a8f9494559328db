"""The setting that is most likely at fault when tables cannot be made."""

from collections.abc import Iterator
from contextlib import contextmanager

from groundtools.config.promised_range import likely_cause
from groundtools.config.settings import Optics
from groundtools.data.inputs import Inputs
from groundtools.errors import FitError, InputError
from groundtools.optics.geometry import field_arcmin
from groundtools.optics.psf import Psf
from onboard_model import TableError

_FAR_FROM_MXT = 2.0  # no ageing moves a length by this factor, but a slip of the unit does
_WIDEST_FWHM = 0.8  # of the field. MXT's is 0.2, and by trial closure fails from about here


def check_width(psf: Psf, optics: Optics) -> None:
    """Refuse a PSF that is too wide for the detector."""
    if psf.fwhm_arcmin <= _WIDEST_FWHM * psf.field_arcmin:
        return
    sizes = f"the PSF has a FWHM of {psf.fwhm_arcmin:.0f}′ in a field of {psf.field_arcmin:.0f}′"
    question = _unusual_length(optics) or (
        "Is the unit of G right? Leicester's tools give pixels. In a YAML model, write "
        "`core_width_arcmin: 55 pixel`, and for a table set optics.psf_unit"
    )
    source = optics.psf or "the config"
    raise InputError(f"{source}: {sizes}, which is too wide for the detector. {question}")


def _unusual_length(optics: Optics) -> str | None:
    for name in ("focal_length_mm", "detector_size_mm"):
        value, usual = getattr(optics, name), getattr(Optics(), name)
        if max(value / usual, usual / value) > _FAR_FROM_MXT:
            return (
                f"optics.{name} is {value:g}, and MXT's is {usual:g}. Check the value and its unit"
            )
    return None


@contextmanager
def naming_the_setting(inputs: Inputs) -> Iterator[None]:
    """Add the likely cause to a fit that fails, or whose result its table cannot hold."""
    optics = inputs.config.optics
    try:
        yield
    except (FitError, TableError) as error:
        if unusual := _unusual_length(optics):
            field = f"a field that is {field_arcmin(optics.geometry):.0f}′ wide"
            raise InputError(f"no tables for this PSF fit {field}: {unusual}") from error
        raise FitError(f"{error}. {likely_cause(inputs)}") from error
