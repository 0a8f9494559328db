"""The largest inputs that we accept. Each is far above real use, and is checked before the work."""

from groundtools.errors import InputError

TEXT_BYTES = 16 * 2**20  # YAML, or a table that is not FITS, after gunzip
FITS_BYTES = 2 * 2**30  # a FITS file, after gunzip
PACKET_FILE_BYTES = 16 * 2**20
FITS_HDUS = 1000
TABLE_ROWS = 50_000_000  # events, photons or pixels
TABLE_COLUMNS = 999  # as the FITS standard has it
TABLE_VALUES = 2**28  # of a table in text, with every row as wide as its widest
TABLE_HEADER_BYTES = 2**18  # of the YAML in which astropy describes a table
IMAGE_SIDE = 8192
IMAGE_PIXELS = 2**28  # of a cube of frames
YAML_DEPTH = 32
YAML_VALUES = 1_000_000  # with every alias counted in full
YAML_ALIASES = 1000
TRIALS = 100_000  # a point of a study
UPDATES = 100_000  # telemetry records of one file
SIMULATED_EVENTS = 20_000_000
EVENT_FRAMES = 1_000_000
FULL_FRAMES = 4000


def check_range(what: str, value: float, low: float, high: float) -> None:
    """Refuse an argument outside `low` to `high`. NaN is outside."""
    if not low <= value <= high:
        raise InputError(
            f"{what} is {value:g}; it must lie between {low:g} and the limit of {high:,.8g}"
        )
