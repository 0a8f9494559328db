"""Detection and the error radius in the paper's software, where both follow from the SNR alone.

The paper gives neither law. MXT's public notices show a radius that is a power of the SNR, with a
systematic added in quadrature, so that is the form here. Arrays are [map, source].
"""

import numpy as np

from onboard_model.arrays import Flags, Floats
from onboard_model.layout import SnrLaw

#: The SNR at which the table states the radius.
PIVOT_SNR = 10.0


def detected(law: SnrLaw, snr: Floats) -> Flags:
    """Return whether each SNR is above the threshold. A bright source's ghost passes too."""
    return np.asarray(snr > law.threshold)


def r90_arcmin(law: SnrLaw, snr: Floats) -> Floats:
    """Return the radius.

    An SNR under 1 counts as 1, which keeps the radius finite for a peak of no height.
    """
    statistical = law.radius_arcmin * (np.maximum(snr, 1) / PIVOT_SNR) ** -law.radius_index
    return np.asarray(np.sqrt(statistical**2 + law.method_arcmin**2 + law.systematic_arcmin**2))
