"""The MXT's on-board localization, as an executable specification.

It knows nothing but the bytes that are uploaded, and never imports `groundtools`. The names
below are its public interface. "The paper" is Hussein et al., arXiv:2209.13330.
"""

from onboard_model.errors import MapError, OnboardError, PacketError, TableError
from onboard_model.localization import (
    Localization,
    LocalizationBatch,
    Source,
    localize,
    localize_batch,
)
from onboard_model.tables import Tables, load_tables

__all__ = [
    "Localization",
    "LocalizationBatch",
    "MapError",
    "OnboardError",
    "PacketError",
    "Source",
    "TableError",
    "Tables",
    "load_tables",
    "localize",
    "localize_batch",
]
