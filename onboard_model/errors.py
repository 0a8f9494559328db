"""Why the on-board model refuses something."""

from enum import IntEnum


class Failure(IntEnum):
    """The code in a report of failure. The first six are those of PUS-A, and the rest are ours."""

    WRONG_APID = 0
    WRONG_LENGTH = 1
    WRONG_CRC = 2
    UNKNOWN_SERVICE = 3
    UNKNOWN_SUBTYPE = 4
    MALFORMED_DATA = 5
    WRONG_HEADER = 6
    UNKNOWN_FUNCTION = 7
    UNKNOWN_MEMORY = 16
    OUTSIDE_MEMORY = 17
    MISALIGNED = 18
    WRONG_DATA_CHECKSUM = 19
    READ_ONLY = 20
    NO_LOAD_OPEN = 21
    NOTHING_TO_COPY = 22
    WRONG_BASE = 23
    INVALID_TABLES = 24
    WRONG_SET = 25
    NOT_THE_PREVIOUS_SET = 26


class OnboardError(ValueError):
    """The base of every error that this package raises on purpose."""


class TableError(OnboardError):
    """A table is damaged, out of range, or not of the same set as the others."""


class PacketError(OnboardError):
    """A telecommand is rejected, for the reason in `code`. Nothing has changed."""

    def __init__(self, message: str, code: Failure = Failure.MALFORMED_DATA) -> None:
        super().__init__(message)
        self.code = code


class MapError(OnboardError):
    """A photon map or a frame has the wrong shape, or values that no camera can give."""
