"""The camera's tables, which come straight from the config."""

from groundtools.config.settings import Camera
from groundtools.tables.encode import Values
from onboard_model.clustering import NEIGHBOURS

_SIDES = ((0, 1), (1, 0), (0, -1), (-1, 0))
_CORNERS = tuple(zip(_SIDES, _SIDES[1:] + _SIDES[:1], strict=True))

# The paper's figure of patterns is missing from its source, so these are XMM-Newton EPIC-pn's.
# Each lists the other pixels of a photon, as (di, dj) from its brightest one.
PATTERNS = (
    (),  # 0: single
    *((side,) for side in _SIDES),  # 1 to 4: doubles
    *_CORNERS,  # 5 to 8: triples, in an L with the brightest pixel at its corner
    *((a, b, (a[0] + b[0], a[1] + b[1])) for a, b in _CORNERS),  # 9 to 12: squares of four
)


def camera_values(camera: Camera) -> dict[str, Values]:
    """The tables `camera`, `patterns` and `bad_pixels`."""
    masks = [
        sum(1 << NEIGHBOURS.index(pixel) for pixel in PATTERNS[number])
        for number in sorted(set(camera.patterns))
    ]
    pixels = sorted(set(camera.bad_pixels))
    return {
        "camera": camera.model_dump(exclude={"patterns", "bad_pixels"}),
        "patterns": {"count": len(masks), "masks": masks},
        "bad_pixels": {"count": len(pixels), "pixels": pixels},
    }
