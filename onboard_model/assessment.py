"""The last step of the localization: the background, and how far to trust each source.

This is the one step that the two kinds of flight software do differently. Here is the paper's.
"""

from typing import NamedTuple

from onboard_model import snr_law
from onboard_model.arrays import Flags, Floats
from onboard_model.counts import background, signal_to_noise
from onboard_model.peaks import Peaks
from onboard_model.tables import Tables


class Assessment(NamedTuple):
    """The results of this step. `background` is an array [map], and the others [map, source]."""

    background: Floats
    snr: Floats
    r90_arcmin: Floats
    detected: Flags


def assess(tables: Tables, peaks: Peaks, y: Floats, z: Floats, counts: Floats) -> Assessment:
    """Estimate B, and from it each source's SNR. The radius and the flag follow from the SNR."""
    b, law = background(tables, peaks, counts), tables.snr_law
    snr = signal_to_noise(counts, b)
    return Assessment(b, snr, snr_law.r90_arcmin(law, snr), snr_law.detected(law, snr))
