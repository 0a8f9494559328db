"""The localization report's layout. Rendered from schemas/ by `make generated`: do not edit."""

SERVICE = 130
SUBTYPE = 1
VERSION = 1
SOURCES = 3

#: The name and the NumPy type of each field. `SOURCE_FIELDS` follow once for each source.
FIELDS = [
    ("format_version", "|u1"),
    ("set_id", ">u4"),
    ("time_s", ">f8"),
    ("photons", ">u4"),
    ("background", ">f4"),
]
SOURCE_FIELDS = [
    ("y", ">f4"),
    ("z", ">f4"),
    ("theta_deg", ">f4"),
    ("phi_deg", ">f4"),
    ("counts", ">f4"),
    ("snr", ">f4"),
    ("r90_arcmin", ">f4"),
    ("detected", "|u1"),
]
