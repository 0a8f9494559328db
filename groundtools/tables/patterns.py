"""The patterns of pixels that one photon can make, by their numbers."""

from onboard_model.clustering import NEIGHBOURS

_SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_CORNERS = tuple(zip(_SIDES, _SIDES[1:] + _SIDES[:1], strict=True))

# The paper's figure of patterns is missing from its source, so these are XMM-Newton EPIC-pn's.
# Each lists the other pixels of a photon, as (di, dj) from its brightest one.
_PATTERNS = (
    (),  # Pattern 0 is a single pixel.
    *((side,) for side in _SIDES),  # Patterns 1 to 4 are doubles.
    *_CORNERS,  # Patterns 5 to 8 are triples, in an L with the brightest pixel at its corner.
    # Patterns 9 to 12 are squares of four.
    *((a, b, (a[0] + b[0], a[1] + b[1])) for a, b in _CORNERS),
)

#: The table `patterns` holds each pattern as one of these bit masks.
MASKS = tuple(sum(1 << NEIGHBOURS.index(pixel) for pixel in pattern) for pattern in _PATTERNS)
