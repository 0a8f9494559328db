"""The package's errors and warnings, sorted by who has to act on them."""

from collections.abc import Sequence

_MOST_NAMED = 8  # About this many names fit on two lines of a terminal.


class GroundToolsError(Exception):
    """This is the base of every error that this package raises on purpose."""


class InputError(GroundToolsError, ValueError):
    """A file, a setting or an output path cannot be used. The command line exits with 2."""


class CheckError(GroundToolsError):
    """The input was read, but the result cannot be trusted. The command line exits with 1."""


class FitError(CheckError):
    """A fit did not converge, or ended on one of its bounds."""


class InputWarning(UserWarning):
    """An input was used, but not all of it or not exactly as written."""


def name_some(names: Sequence[str], separator: str = ", ") -> str:
    """Join names for a message. A long list is cut to the first few, and a count of the rest."""
    listed = separator.join(names[:_MOST_NAMED])
    return listed if len(names) <= _MOST_NAMED else f"{listed} and {len(names) - _MOST_NAMED} more"
