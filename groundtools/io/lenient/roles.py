"""These are the names by which we know the columns of a table and the parts of a FITS file."""

import re
from typing import Any

from groundtools.io.lenient.frame_words import BAND, SKY_REMARKS, TIME_REMARKS
from groundtools.io.lenient.headings import Role
from groundtools.io.lenient.units import measures
from groundtools.io.syntax.fits_file import FitsFile

#: Columns that give each row's frame.
FRAME_ROLES = {
    "equinox": Role(("equinox|equin|eq",), ucd=r"time\.equinox"),
    "frame": Role(("frame|radesys|radecsys|coordsys|coosys|(coord|ref|sky)(frame|system)",)),
}

#: Columns that mark rows as bad, or as good.
FLAG_ROLES = {
    "flag": Role(("status|quality|flag|bad|isbad|invalid",)),
    "valid": Role(("(is)?(valid|good|ok)",)),
}

# Catalogues

_RA_NAMES, _DEC_NAMES = "ra|raobj|rightascension", "dec?|decl|decobj|declination"

JOINED = r"(?<=_)[\dxy]$"  # a join of two tables marks the names that they share
_REMARKS = f"{SKY_REMARKS}|{JOINED}"
# The CDS gives each part of a sexagesimal angle a column.
ANGLE_PARTS = {
    "RA": {"RAh": "rah", "RAm": "ram(in)?", "RAs": "ras(ec)?"},
    "Dec": {"DEd": "dec?d", "DEm": "dec?(m|(arc)?min)", "DEs": "dec?(s|(arc)?sec)"},
}
POSITION_ROLES = {
    **{
        role: Role((name,), remarks=_REMARKS)
        for parts in ANGLE_PARTS.values()
        for role, name in parts.items()
    },
    "DE-": Role(("dec?sign",), remarks=_REMARKS),
    "RA": Role(
        (_RA_NAMES, "alpha|α|(s|sc|src|mean)ra|ramean"),
        ("deg", "h"),
        _REMARKS,
        r"pos.eq.ra(;meta\.main|_main)?",
    ),
    "Dec": Role(
        (_DEC_NAMES, "delta|δ|(s|sc|src|mean)dec|decmean"),
        ("deg",),
        _REMARKS,
        r"pos.eq.dec(;meta\.main|_main)?",
    ),
    "GLON": Role(("glon|gallon|lii", "l"), ("deg",), ucd=r"pos\.galactic\.lon.*"),
    "GLAT": Role(("glat|gallat|bii", "b"), ("deg",), ucd=r"pos\.galactic\.lat.*"),
}

_MOTION = "(pm|mu|μ|propermotion(in)?)"
_MOTION_ROLES = {
    "pmRA": Role(
        (f"{_MOTION}(ra|alpha|α)(cos(de|dec|delta|δ)|star)?|rapm",),
        ("mas/yr",),
        SKY_REMARKS,
        r"pos\.pm;pos\.eq\.ra",
    ),
    "pmDec": Role(
        (f"{_MOTION}(dec?|delta|δ)|dec?pm",), ("mas/yr",), SKY_REMARKS, r"pos\.pm;pos\.eq\.dec"
    ),
    "epoch": Role(
        ("(ref|pos|coord)epoch|epochofposition", "epoch|ep|obstime"),
        ("yr",),
        ucd=r"meta\.ref;time\.epoch",
    ),
}

NAME_ROLES = {
    "name": Role(("name|sourcename|objectname|mainid",)),
    "object": Role(("object",)),
    "source": Role(("source|target",)),
    "file": Role(("file|filename|obs|observation",)),
}
# These name a source only in a table that has none of those.
OTHER_NAME_ROLES = {
    "designation": Role((r"\w*name|designation|star",), ucd=r"meta\.id;meta\.main"),
    "ID": Role(("(source|src|object|obj)?id|identifier",), ucd=r"meta\.id"),
}
CATALOGUE_ROLES = _MOTION_ROLES | POSITION_ROLES | FRAME_ROLES | NAME_ROLES | OTHER_NAME_ROLES

# Attitude

_Q = "(q|quat|quaternion|qparam|qatt|attq|qsj)"
_PART_NAMES = {"QW": "w|s|r|c|scalar", "QX": "x|i", "QY": "y|j", "QZ": "z|k"}
_PART_NAMES |= {f"Q{k}": str(k) for k in range(5)}
ATTITUDE_ROLES = {
    "time": Role(("time", "t|met|obt"), ("s",), TIME_REMARKS),
    "date": Role(("date|datetime|timestamp|dateobs|",), ("s",), TIME_REMARKS, r"time\.epoch.*"),
    "time scale": Role(("timesys|timescale|timesystem|scale",)),
    "pointing": Role(("pointing",), ("deg",)),
    "RA": Role(("ra", "rapnt", _RA_NAMES), ("deg", "h"), SKY_REMARKS, r"pos\.eq\.ra.*"),
    "Dec": Role(("dec", "decpnt", _DEC_NAMES), ("deg",), SKY_REMARKS, r"pos\.eq\.dec.*"),
    "roll": Role(
        ("roll|rollangle|pa|positionangle|posangle", "papnt", "rollpnt"), ("deg",), SKY_REMARKS
    ),
    **{role: Role((f"{_Q}({name})",)) for role, name in _PART_NAMES.items()},
    "QPARAM": Role(("qparam", f"{_Q}s?")),
    **FLAG_ROLES,
    **FRAME_ROLES,
}

# Good times

GTI_ROLES = FLAG_ROLES | {
    "start": Role(("(t|time|gti|met)?(start|begin)(time|date|met)?",), ("s",), TIME_REMARKS),
    "stop": Role(("(t|time|gti|met)?(stop|end)(time|date|met)?",), ("s",), TIME_REMARKS),
}

# Light curves

BURST_ROLES = {
    "limit": Role(("(flux)?(is)?(ul|(up|upper)?lim(it)?|nondetection|censored)(flag)?|lflux",)),
    "detected": Role(("(is)?(detected|detection)(flag)?",)),
    "name": Role(
        (
            "(burst|grb|object|source|target)?name|burst|grb|designation",
            "object|source|target|(burst|grb|source)id",
            "id",
        ),
        ucd=r"meta\.id(;meta\.main)?",
    ),
    "time": Role(
        ("time", "t|tt0|timet0|tmid|midtime"),
        ("s",),
        r"(since|after)[ _]?(the |BAT )?(trigger|burst|T0)",
    ),
    "flux": Role(
        ("flux|observedflux|energyflux",), ("erg cm-2 s-1", "count/s", "Jy"), rf"(in |at )?{BAND}"
    ),
    "band": Role(("(energy)?band",), ("keV",)),
    "low energy": Role(("(e|energy)(lo|low|min)",), ("keV",)),
    "high energy": Role(("(e|energy)(hi|high|max)",), ("keV",)),
}

# Spectra and effective areas. A wavelength stands in for an energy.

_SPECTRAL, WAVELENGTH = ("keV", "Angstrom"), "(wave(length)?|lambda|λ|wl)"
_ENERGY_ROLES = {
    "energy_lo": Role(("(e|energy)(lo|low|min)|energlo", f"{WAVELENGTH}(lo|low|min)"), _SPECTRAL),
    "energy_hi": Role(("(e|energy)(hi|high|max)|energhi", f"{WAVELENGTH}(hi|high|max)"), _SPECTRAL),
    "energy": Role(("energy|e|energ|photonenergy", WAVELENGTH), _SPECTRAL),
}
_FLUX_NAMES = "flux|photonflux|photons|spectrum|fluxdensity|dnde|photonsperkev"
AREA_ROLES = _ENERGY_ROLES | {"area": Role(("area|effectivearea|effarea|aeff|specresp",), ("cm2",))}
SPECTRUM_ROLES = _ENERGY_ROLES | {"flux": Role((_FLUX_NAMES,), None)}
BACKGROUND_ROLES = _ENERGY_ROLES | {
    "rate": Role((f"rate|countrate|counts|background|{_FLUX_NAMES}",), None)
}

# The parameters of a PSF, by Leicester's names and by ours.

_SIZES = ("arcmin", "mm", "pix")
PSF_ROLES = {
    "energy": Role(("energy|e|energ|e?kev",), ("keV",)),
    "G": Role(("g|corewidth",), _SIZES),
    "eta": Role(("eta|η|armstrength",)),
    "alpha": Role(("alpha|α|coreindex", "a")),
    "H": Role(("h|armhalflength",), _SIZES),
}
_YAML_KEY = re.compile(r"(?m)^[^#\n]*\b(lines|energy_kev|format_version|residual_map)['\"]?\s*:")
#: Extensions that mask an image, and are 0 on its good pixels.
MASKS = "MASK", "DQ", "QUALITY", "QUAL", "FLAG", "FLAGS", "BADPIX", "BPM"
#: Extensions that go with an image, and are no PSF themselves.
COMPANION = re.compile(
    "|".join(MASKS) + "|ERR|UNCERT|SIGMA|RMS|I?VAR|NOISE|WEIGHT|WHT|EXPO|EXPMAP|BKG|BACKG|FLAT"
)
#: The size of a pixel. It is in arcsec by custom, as POPPY and WebbPSF write the first.
SCALE_KEYS = "PIXELSCL", "PIXSCALE"
#: Columns of events that set some rows apart, in a way that we do not apply.
TELLS_ROWS_APART = re.compile(r"(?i)(is_?)?(good|valid|bad)|flags|dq|weight|pat_typ|ccd_?(id|nr)")

# MXT's own names for its modes are not public. These are those of XMM-Newton, Swift and Chandra.
TIMING_OR_WINDOW = re.compile(
    "(?i)TIMING|BURST|FAST|WINDOWED|SMALL|LARGE|PARTIAL|CONTINUOUS|CC33|LOWRATE|PILEDUP|^(WT|CC)$"
)
IMAGING = re.compile("(?i)IMAG|FULL|PHOTON|EVENT|FAINT|GRADED|TIMED|STANDARD|NORMAL|^(PC|FF)$")


def is_psf_table(text: str) -> bool:
    """Return whether a PSF model's text is a table: it has rows of numbers, and no key of ours."""
    has_rows = text.lstrip().startswith("<") or re.search(r"(?m)^[^#:\n]*\d.*\d", text)
    return bool(has_rows and not _YAML_KEY.search(text))


def gti_tables(file: FitsFile) -> list[Any]:
    """Find the GTIs by name or columns. ALLGTI has the times before screening, BTI the bad ones."""
    named = [
        hdu for hdu in file.tables if "GTI" in f"{hdu.name} {hdu.header.get('HDUCLAS1')}".upper()
    ]
    found = named or [
        hdu for hdu in file.tables_with("START", "STOP") if "BTI" not in hdu.name.upper()
    ]
    return [hdu for hdu in found if hdu.name.upper() != "ALLGTI"] or found


def is_wavelength(heading: str, unit: str) -> bool:
    """Return whether a column holds wavelengths, by its unit or else by its name."""
    is_named = re.match(WAVELENGTH, heading, re.IGNORECASE)
    return measures(unit, "Angstrom") if unit else bool(is_named)
