"""What can go wrong, sorted by who has to act."""


class GroundToolsError(Exception):
    """Base of every error that this package raises on purpose."""


class InputError(GroundToolsError, ValueError):
    """A file, a setting or an output path cannot be used. The command line exits with 2."""


class CheckError(GroundToolsError):
    """The input was read, but the result cannot be trusted. The command line exits with 1."""


class FitError(CheckError):
    """A fit did not converge, or ended on one of its bounds."""


class InputWarning(UserWarning):
    """An input was used, but not all of it or not exactly as written."""
