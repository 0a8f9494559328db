"""Why the on-board model refuses something."""


class OnboardError(ValueError):
    """Base of every error that this package raises on purpose."""


class TableError(OnboardError):
    """A table is damaged, out of range, or not of the same set as the others."""


class PacketError(OnboardError):
    """A telecommand is rejected. Nothing has changed."""


class MapError(OnboardError):
    """A photon map or a frame has the wrong shape, or values that no camera can give."""
