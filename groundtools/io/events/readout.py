"""Check that an observation is an image of the whole detector, by its header and its photons.

The on-board model takes any part that was not read out for an empty one. That moves a source, and
makes false ones at the edges of the part that was.
"""

from typing import Any

import numpy as np

from groundtools.compute.coverage import empty_areas, extent_text, missing_at_margins
from groundtools.data.readings import note, warn
from groundtools.data.recording import Events, FullFrames, Recording
from groundtools.io.lenient.roles import IMAGING, TIMING_OR_WINDOW
from groundtools.io.syntax.fits_file import FitsFile
from onboard_model.arrays import Floats
from onboard_model.pixels import block_sums, count_image
from onboard_model.thresholds import N_PIXELS

_REMEDY = "it must be an image of the whole detector"
# Chance leaves out so many photons less than once in 10⁸ times, and once in 10⁵.
_CERTAINLY_MISSING, _PROBABLY_MISSING = 20, 12
_BINS, _BIN_ARCMIN = 64, 0.9  # of the image in which empty areas are looked for


def check_mode(file: FitsFile, hdu: Any) -> None:
    """Refuse a header that states a readout window, or a mode that is not imaging."""
    for key in ("WINDOWDX", "WINDOWDY"):
        if 0 < (size := file.number(hdu, key) or 0) < N_PIXELS:
            window = f"a readout window of {size:g} of the {N_PIXELS} pixels"
            raise file.error(f"{key} states {window}; {_REMEDY}", hdu)
    for key in ("DATAMODE", "SUBMODE", "READMODE"):
        mode = str(file.keyword(hdu, key) or "").strip()
        if TIMING_OR_WINDOW.search(mode):
            raise file.error(f"{key} is {mode!r}, a timing mode or a window; {_REMEDY}", hdu)
        if IMAGING.search(mode):
            note(file.path, key, f"{mode}, which images the whole detector")
        elif mode:
            warn(file.path, f"{key} is {mode!r}, which is taken to image the whole detector")


def check_pixels(file: FitsFile, hdu: Any, recording: Recording) -> None:
    """Check the coverage of events or frames, and warn of events on pixels that BADPIX lists."""
    if isinstance(recording, FullFrames):
        # Each pixel that is read out varies. Without noise, about two do for each photon.
        if recording.energy_kev.shape[1:] == (N_PIXELS, N_PIXELS) and len(recording.frame) > 1:
            check_coverage(file, (np.ptp(recording.energy_kev, axis=0) != 0) / 2)
    elif not isinstance(recording, np.ndarray):
        hits = count_image(recording.i, recording.j)
        check_coverage(file, hits / (1 if isinstance(recording, Events) else 2))
        for listed in file.tables_with("RAWX", "RAWY"):
            if listed.name.upper().startswith("BADPIX") and _holds_hits(file, hdu, listed):
                remedy = "camera.bad_pixels in the release leaves pixels out"
                warn(file.path, f"{file.label(listed)} lists pixels whose events count; {remedy}")


def _holds_hits(file: FitsFile, hdu: Any, listed: Any) -> bool:
    if hdu not in file.tables_with("RAWX", "RAWY"):
        return bool(listed.header["NAXIS2"])
    hits, bad = (file.column(one, "RAWX") + 1j * file.column(one, "RAWY") for one in (hdu, listed))
    return bool(np.isin(bad, hits).any())


def check_coverage(file: FitsFile, photons: Floats, has_noise: bool = True) -> None:
    """Refuse photons [i, j] that lie in a window, and warn of any other area that lacks them."""
    if (missing := missing_at_margins(photons)) > _PROBABLY_MISSING:
        cause = (
            f"its photons cover only {extent_text(photons > 0, N_PIXELS)} of the detector and stop "
            "sharply there, as in a readout window or a cut-out"
        )
        if missing > _CERTAINLY_MISSING and has_noise:
            raise file.error(f"{cause}; {_REMEDY}")
        warn(file.path, f"{cause}, so a source may be false or misplaced")
        return
    binned = block_sums(photons, len(photons) // _BINS)
    empty = empty_areas(binned, np.ones(binned.shape, bool), _BIN_ARCMIN, certain=True)
    if empty.any():
        warn(
            file.path,
            f"an area of the detector within {extent_text(empty, N_PIXELS)} holds only zeros, "
            "beside many photons. It counts as empty, so a source may be false or misplaced",
        )
