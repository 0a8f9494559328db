"""Read units as people spell them."""

import math
import re
import warnings
from functools import lru_cache
from typing import Any

import astropy.units as u
import numpy as np

from onboard_model.arrays import Floats

# For the words that astropy does not know, in any letter case.
_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "erg": "erg ergs",
        "eV": "ev",
        "keV": "kev",
        "MeV": "mev",
        "cm2": "sqcm",
        "m": "m meter meters metre metres",
        "cm": "cm centimeter centimeters centimetre centimetres",
        "mm": "mm millimeter millimeters millimetre millimetres",
        "um": "um µm μm micron microns micrometer micrometers micrometre micrometres",
        "Angstrom": "a aa ang angstrom angstroms ångström",
        "deg": "deg degs degree degrees °",
        "arcmin": "arcmin arcmins arcminute arcminutes amin ' ′",
        "arcsec": 'arcsec arcsecs arcsecond arcseconds asec " ″',
        "mas": "mas",
        "rad": "rad radian radians",
        "s": "s sec secs second seconds",
        "ms": "ms msec millisecond milliseconds",
        "ks": "ks ksec",
        "min": "mins minutes",
        "h": "hr hour hours",
        "d": "day days",
        "yr": "yr yrs year years",
        "ph": "ph phot photon photons",
        "count": "count counts ct cts cnt cnts event events",
        "count/s": "cps",
        "bin": "bin bins",
        "pix": "pix pixel pixels px",
    }.items()
    for spelling in spellings.split()
}
_SUPERSCRIPTS = str.maketrans("⁻−–⁰¹²³⁴⁵⁶⁷⁸⁹·⋅", "---0123456789  ")
# The factor in 1e-12 erg, 0.1 arcsec, or ×10^-12 erg, which the CDS writes as 10-12erg.
_FACTOR = re.compile(
    r"[x×*]? ?(?:(?P<number>\d(?:\.\d+)?[eE][-+]?\d\d?|0\.0*1)"
    r"|10 ?(?:\^|\*\*|(?=[-+]))[({]?(?P<power>[-+]?\d\d?)[)}]?)[ *.×]*(?=[^\W\d]|/|1 ?/)"
)
_OTHER_DENSITY = (
    r"\bergs?\b|Jy\b|(per |/)(\w+ )?(bin|channel|Å|A\b|angstrom)|(nu|ν)\W?F_?\W?(nu|ν)|keV\^?[2²]"
    r"|^(flux|rate)( is)?( in|:| =) (?!arb|rel|a\.?u)\S+$"
    r"|\bE\^?[2²]|energy flux|\blog(10|arithm)?\W+(of )?(the )?(flux|rate)|(flux|rate) is log"
)
#: Energies without a unit are taken in keV up to these values, and are refused above them.
RESPONSE_KEV = 1000  # OGIP gives the bins of a response in keV
PSF_KEV = 30
_MEDIAN_EVENT_KEV = 15  # the camera records nothing above this, so such a column is in eV


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> u.UnitBase:
    """Return the astropy unit that a text spells, or raise `ValueError` if it is not known.

    A unit holds no number but its exponents and a factor such as 1e-12. astropy would take the
    `137 mm` of `1 137 mm` for one.
    """
    plain, scale = text.translate(_SUPERSCRIPTS).replace("$", "").strip(" []"), 1.0
    if factor := _FACTOR.match(plain):
        plain, scale = plain[factor.end() :], float(factor["number"] or f"1e{factor['power']}")
    plain = re.sub(r"[\^{}\[\]]|\*\*|/pix(el)?$", "", plain).strip()
    plain = re.sub(r"(?i)\b(arc|sq)[-_. ]+", r"\1", plain).rstrip(".")
    plain = re.sub(r"[^\W\d_]+|[°'′\"″]", lambda word: _respelt(word[0]), plain)
    has_number = re.search(r"(^|[\s/*.(])[-+]?\d|\d\d", re.sub(r"^1 ?/|\(-?\d\)", "", plain))
    unit = None if has_number or len(plain) > 60 or "," in plain else _astropy_unit(plain)
    if unit is None or not scale:
        raise ValueError(f"the unit {text[:60]!r} is not known")
    return unit if scale == 1 else u.Unit(scale * unit)


def _respelt(word: str) -> str:
    """Respell a word unless astropy knows it, as it does Ms. Capitals alone, as in EV, give way."""
    if word.lower() in _SPELLINGS and (word.isupper() or _astropy_unit(word) is None):
        return _SPELLINGS[word.lower()]
    return word


@lru_cache(maxsize=1024)  # astropy is slow to refuse a unit, since it looks for similar ones
def _astropy_unit(text: str) -> u.UnitBase | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            unit = u.Unit(text)
    except (ValueError, TypeError, ArithmeticError):
        return None
    # astropy also knows logarithmic units, and takes "nan" for a factor.
    return unit if isinstance(unit, u.UnitBase) and math.isfinite(unit.scale) else None


def unit_text(unit: Any) -> str:
    """Return an astropy unit or None, as text that `parse_unit` reads back."""
    if isinstance(unit, u.CompositeUnit) and unit.scale != 1:
        return f"{unit.scale:.15e} {u.CompositeUnit(1, unit.bases, unit.powers)}"
    return "" if unit is None else str(unit)


def is_unit(text: str) -> bool:
    """Return whether `parse_unit` knows it. An empty text is the unit of a pure number."""
    try:
        parse_unit(text)
    except ValueError:
        return False
    return True


def convert(text: str, unit: str, counted: bool = False) -> float:
    """Return how many of `unit` one of `text` is. Raise `ValueError` if they differ in kind.

    With `counted`, counts and photons are pure numbers, so that count/s is 1/s.
    """
    given, wanted = parse_unit(text), u.Unit(unit)
    try:
        return float(uncounted(given).to(uncounted(wanted)) if counted else given.to(wanted))
    except u.UnitsError:
        raise ValueError(f"the unit {text!r} cannot be converted to {unit}") from None


def uncounted(unit: u.UnitBase) -> u.UnitBase:
    """Return the unit with counts and photons taken as pure numbers."""
    parts = zip(unit.bases, unit.powers, strict=True)
    return math.prod((base**-power for base, power in parts if base in (u.ct, u.ph)), start=unit)


def measures(text: str, unit: str) -> bool:
    """Return whether `text` is a unit of the same kind as `unit`."""
    return is_unit(text) and bool(parse_unit(text).is_equivalent(unit))


def is_same_unit(first: str, second: str) -> bool:
    """Return whether two spellings are of one unit."""
    return (
        is_unit(second)
        and measures(first, parse_unit(second))
        and math.isclose(convert(first, parse_unit(second)), 1)
    )


def is_arbitrary(text: str) -> bool:
    """Return whether the unit of a spectrum is left out, or says only that its scale is free."""
    return bool(re.fullmatch(r"(?i)|arb.*|rel.*|a\.?u\.?", text))


def names_other_density(text: str, quantum: str) -> bool:
    """Return whether words suggest a spectrum that is not photons ("ph") or counts per energy."""
    other = r"c(oun)?ts ?/" if quantum == "ph" else r"ph(otons?)? ?/"
    return bool(re.search(rf"(?i){_OTHER_DENSITY}|\b{other}", text))


def unit_in_comment(comment: str, like: str) -> str | None:
    """Return the unit that the comment of a FITS card gives its value, if any.

    The standard puts it first, in square brackets, and that is returned whatever it is. Any
    other place counts only for a unit of the same kind as `like`.
    """
    if first := re.match(r"\s*\[([^\]]+)\]", comment):
        spellings = (first[1].strip(), *first[1].split())  # as in [decimal degrees]
        return next((one for one in spellings if is_unit(one)), spellings[0])
    return next(iter(units_in_words(comment, like)), None)


def units_in_words(text: str, like: str) -> list[str]:
    """Return the units of the same kind as `like` in "length [cm]", "(cm)", "in cm" or "cm"."""
    patterns = (
        r"[\[(]([^\])]+)[\])]",
        r"\bin (?:decimal )?(\w[\w/]+|[smdh]$)\b",
        r"(?:^|, *)(\w+)$",
    )
    words = (word for pattern in patterns for word in re.findall(pattern, text.strip()))
    # "(a)" is a footnote, and not a year.
    return [word for word in words if word not in ("a", "A") and measures(word, like)]


def can_only_be_kev(energies: Floats) -> bool:
    """Return whether events' energies are too low for eV, and not whole numbers as channels are."""
    finite = energies[np.isfinite(energies)]
    return not len(finite) or bool(np.median(finite) <= _MEDIAN_EVENT_KEV and (finite % 1).any())
