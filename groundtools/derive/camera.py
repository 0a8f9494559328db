"""The camera's tables, which come straight from the config."""

from groundtools.config.settings import Camera
from groundtools.tables.encode import Values
from groundtools.tables.patterns import MASKS


def camera_values(camera: Camera) -> dict[str, Values]:
    """Return the values of the tables `camera`, `patterns` and `bad_pixels`."""
    masks = [MASKS[number] for number in sorted(set(camera.patterns))]
    pixels = sorted(set(camera.bad_pixels))
    return {
        "camera": camera.model_dump(exclude={"patterns", "bad_pixels"}),
        "patterns": {"count": len(masks), "masks": masks},
        "bad_pixels": {"count": len(pixels), "pixels": pixels},
    }
