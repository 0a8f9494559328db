"""The MXT's on-board software, as an executable specification.

It knows nothing but the bytes that are uploaded, and never imports `groundtools`. The names
below are its public interface. "The paper" is Hussein et al., arXiv:2209.13330.
"""

from onboard_model.clustering import EventFrames, Photons, find_photons
from onboard_model.cumulation import TelemetryRecord, photon_map, process_frames
from onboard_model.errors import MapError, OnboardError, PacketError, TableError
from onboard_model.instrument import Instrument
from onboard_model.localization import (
    Localization,
    LocalizationBatch,
    Source,
    localize,
    localize_batch,
)
from onboard_model.profile import UplinkProfile
from onboard_model.store import TableStore
from onboard_model.tables import Tables, load_tables
from onboard_model.thresholds import PixelNoise, measure_noise

__all__ = [
    "EventFrames",
    "Instrument",
    "Localization",
    "LocalizationBatch",
    "MapError",
    "OnboardError",
    "PacketError",
    "Photons",
    "PixelNoise",
    "Source",
    "TableError",
    "TableStore",
    "Tables",
    "TelemetryRecord",
    "UplinkProfile",
    "find_photons",
    "load_tables",
    "localize",
    "localize_batch",
    "measure_noise",
    "photon_map",
    "process_frames",
]
