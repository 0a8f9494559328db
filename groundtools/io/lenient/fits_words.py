"""The names by which we guess what an extension, a column or a mode of a FITS file is."""

import re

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
