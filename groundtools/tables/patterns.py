"""The patterns of pixels that one photon can make, by their numbers."""

from onboard_model.clustering import NEIGHBOURS

_SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_CORNERS = tuple(zip(_SIDES, _SIDES[1:] + _SIDES[:1], strict=True))

# The paper's figure of patterns is missing from its source, so these are XMM-Newton EPIC-pn's.
# Each lists the other pixels of a photon, as (di, dj) from its brightest one.
_PATTERNS = (
    (),  # 0: single
    *((side,) for side in _SIDES),  # 1 to 4: doubles
    *_CORNERS,  # 5 to 8: triples, in an L with the brightest pixel at its corner
    *((a, b, (a[0] + b[0], a[1] + b[1])) for a, b in _CORNERS),  # 9 to 12: squares of four
)

#: Each pattern as the table `patterns` holds it.
MASKS = tuple(sum(1 << NEIGHBOURS.index(pixel) for pixel in pattern) for pattern in _PATTERNS)
