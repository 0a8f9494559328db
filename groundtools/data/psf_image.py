"""An image of a point source at one energy."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from groundtools.data.readings import Source
from onboard_model.arrays import Flags, Floats


@dataclass(frozen=True)
class PsfImage:
    """The image is `values[i, j]`, which is 0 where it is not `valid`.

    The pixel [i, j] lies at `origin_arcmin + steps_arcmin @ (i, j)`, as (y, z) from the WCS
    reference point.
    """

    source: Source
    place: str  # in its file, as in "[1]"
    energy_kev: float
    values: Floats
    valid: Flags
    is_counts: bool
    origin_arcmin: Floats
    steps_arcmin: Floats

    @property
    def label(self) -> str:
        """Return the name of the image in a message or a report."""
        return self.source.name + self.place

    @property
    def pixel_arcmin(self) -> Floats:
        """Return the extent of a pixel along y and z."""
        return np.asarray(np.linalg.norm(self.steps_arcmin, axis=1))

    def coordinates(self) -> tuple[Floats, Floats]:
        """Return y and z of each pixel, as arrays that broadcast against each other."""
        indices: Sequence[Floats] = np.indices(self.values.shape, float, sparse=True)
        y, z = (
            origin + sum(step * index for step, index in zip(steps, indices, strict=True) if step)
            for origin, steps in zip(self.origin_arcmin, self.steps_arcmin, strict=True)
        )
        return y, z
