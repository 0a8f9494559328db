"""Units as people spell them."""

import re
import warnings

import astropy.units as u

# Keys are in lower case, without spaces, dots, "^" or "**". None of these is ambiguous in an
# X-ray file, whatever its letter case; other units go to astropy as they are written.
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "eV": "ev",
        "keV": "kev",
        "cm2": "cm2 cm² sqcm",
        "m2": "m2 m²",
        "mm2": "mm2 mm²",
        "cm-2": "cm-2 cm⁻² /cm2 1/cm2 /cm²",
        "m": "m meter meters metre metres",
        "cm": "cm centimeter centimeters centimetre centimetres",
        "mm": "mm millimeter millimeters millimetre millimetres",
        "um": "um µm μm micron microns micrometer micrometers micrometre micrometres",
        "deg": "deg degs degree degrees °",
        "arcmin": "arcmin arcmins arcminute arcminutes amin arc-min ' ′",
        "arcsec": 'arcsec arcsecs arcsecond arcseconds asec arc-sec " ″',
        "rad": "rad radian radians",
        "hourangle": "hourangle",
        "s": "s sec secs second seconds",
    }.items()
    for spelling in spellings.split()
}


def parse_unit(text: str) -> u.UnitBase:
    """Raises `ValueError` for a unit that is not known."""
    key = re.sub(r"[\s^.()\[\]{}]|\*\*", "", text).lower()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return u.Unit(_SPELLINGS.get(key, text))
    except (ValueError, TypeError, ArithmeticError):
        raise ValueError(f"the unit {text!r} is not known") from None


def convert(text: str, unit: str) -> float:
    """How many of `unit` one of `text` is. Raises `ValueError` if they measure different things."""
    try:
        return float(parse_unit(text).to(unit))
    except u.UnitsError:
        raise ValueError(f"the unit {text!r} cannot be converted to {unit}") from None
