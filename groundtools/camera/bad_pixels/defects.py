"""Find the camera's defects: hot and flickering pixels, and bright or dead columns and rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import bdtr

from groundtools.camera.bad_pixels.flicker import flickering_pixels
from groundtools.camera.bad_pixels.neighbours import CHANCE, CONTRAST, REACH, around, stands_out
from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.pixels import count_image
from onboard_model.thresholds import N_PIXELS

_LINE_CONTRAST = 1.5  # An arm of the PSF peaks at no more than 1.3 times its sides.
_DEAD_SHARE = 0.25  # A dead line counts less than this share of what its neighbours count.
# A line is also tested in parts, since it may be bad, or be drowned by a source, over only part of
# its length.
_LINE_PARTS = 4
_HOT_SHARE_OF_LINE = 1 / 8  # If this share of a line's pixels is hot, the line itself is at fault.
# The search is repeated, since a defect hides a lesser one beside it until it is set aside.
_PASSES = 5


class Hits(NamedTuple):
    """The events of one observation: pixels along y and z, and times in s or None."""

    i: Integers
    j: Integers
    time_s: Floats | None = None


class Line(NamedTuple):
    """A column, which has one RAWX (`axis` 0), or a row, which has one RAWY (`axis` 1)."""

    axis: int
    index: int  # type: ignore[assignment]


@dataclass(frozen=True)
class Defects:
    """The defects that were found. A pixel of a bright line is not listed again as hot.

    Attributes
    ----------
    hot : ndarray of bool
        [i, j]: pixels that count too much over a whole observation.
    flickering : ndarray of bool
        [i, j]: pixels that do so only for a while.
    bright_lines, dead_lines : tuple of Line
        Columns and rows that count too much, and almost nothing.
    """

    hot: Flags
    flickering: Flags
    bright_lines: tuple[Line, ...]
    dead_lines: tuple[Line, ...]

    @property
    def noisy(self) -> Flags:
        """Flag the pixels [i, j] that add false events, and so belong in the bad-pixel table."""
        return self.hot | self.flickering | _on_lines(self.bright_lines, len(self.hot))

    @property
    def unusable(self) -> Flags:
        """Flag the pixels [i, j] that a fit must leave out."""
        return self.noisy | _on_lines(self.dead_lines, len(self.hot))

    def describe(self, with_dead: bool = True) -> list[str]:
        """Return a name for each defect, lines first. A coarse map's bin is named by its pixels."""
        width = N_PIXELS // len(self.hot)

        def pixels(k: int) -> str:
            return str(k) if width == 1 else f"{k * width}–{(k + 1) * width - 1}"

        lines = {"bright": self.bright_lines, "dead": self.dead_lines if with_dead else ()}
        points = {"hot": self.hot, "flickering": self.flickering}
        return [
            f"{kind} {('column RAWX', 'row RAWY')[axis]} = {pixels(index)}"
            for kind, found in lines.items()
            for axis, index in found
        ] + [
            f"{kind} pixel ({pixels(i)}, {pixels(j)})"
            for kind, flags in points.items()
            for i, j in np.argwhere(flags).tolist()
        ]


def find_defects(observations: Sequence[Hits], known: Flags | None = None) -> Defects:
    """Find the defects in the sum of the observations, and in each alone.

    Parameters
    ----------
    observations : sequence of Hits
        Their events.
    known : ndarray of bool, optional
        [i, j]: pixels that are masked already. They are neither used nor reported.
    """
    images = [count_image(one.i, one.j) for one in observations]
    steady = find_image_defects(images, known)
    masked = steady.unusable if known is None else steady.unusable | known
    flickering = np.logical_or.reduce([flickering_pixels(*one, masked) for one in observations])
    return Defects(steady.hot, flickering, steady.bright_lines, steady.dead_lines)


def find_image_defects(images: Sequence[Integers], known: Flags | None = None) -> Defects:
    """Find the steady defects in images [i, j] of the whole detector, in pixels or larger bins."""
    side = len(images[0])
    live = np.ones((side, side), bool) if known is None else ~known
    searched = [np.sum(images, axis=0), *images] if len(images) > 1 else images
    hot = np.logical_or.reduce([_hot(image, live) for image in searched])

    bright = {
        Line(axis, int(index))
        for axis in (0, 1)
        for index in np.flatnonzero(hot.mean(axis=1 - axis) >= _HOT_SHARE_OF_LINE)
    }
    for _ in range(_PASSES):
        live = live & ~_on_lines(tuple(bright), side)
        more = {line for one in searched for line in _odd_lines(one, live & ~hot, are_bright=True)}
        if not more:
            break
        bright |= more
    if bright:  # The bright lines hid the hot pixels beside them.
        hot = np.logical_or.reduce([_hot(image, live) for image in searched])
    dead = _odd_lines(searched[0], live & ~hot, are_bright=False)
    return Defects(hot, np.zeros_like(hot), tuple(sorted(bright)), tuple(sorted(dead)))


def _on_lines(lines: Sequence[Line], side: int) -> Flags:
    flags = np.zeros((side, side), bool)
    for axis, index in lines:
        flags.swapaxes(0, axis)[index] = True
    return flags


def _hot(image: Integers, live: Flags) -> Flags:
    hot = np.zeros(image.shape, bool)
    for _ in range(_PASSES):
        cold = live & ~hot
        found = cold & stands_out(image, around(image * cold), around(cold), CONTRAST)
        if not found.any():
            break
        hot |= found
    return hot


def _odd_lines(image: Integers, live: Flags, are_bright: bool) -> set[Line]:
    """Find the lines that differ from their neighbours on both sides, unlike a step or a slope."""
    reach = max(2 * REACH * len(image) // N_PIXELS, 1)
    one_side = np.append(np.ones(reach), np.zeros(reach + 1))
    lines = set()
    for axis in (0, 1):
        # These arrays are [line, part], and the last part is the whole line.
        counts, pixels = (_in_parts(values.swapaxes(0, axis)) for values in (image * live, live))
        is_odd, has_neighbours = pixels > 0, np.zeros(pixels.shape, bool)
        for window in (one_side, one_side[::-1]):
            others = convolve1d(counts, window, 0, mode="constant")
            ratio = convolve1d(pixels, window, 0, mode="constant") / np.maximum(pixels, 1)
            if are_bright:
                differs = stands_out(counts, others, ratio, _LINE_CONTRAST)
            else:
                is_unlikely = bdtr(counts, counts + others, 1 / (ratio + 1)) < CHANCE
                differs = is_unlikely & (counts * ratio < _DEAD_SHARE * others)
            is_side = ratio >= reach / 2  # A line at an edge has neighbours on only one side.
            is_odd &= differs | ~is_side
            has_neighbours |= is_side
        lines |= {Line(axis, int(k)) for k in np.flatnonzero((is_odd & has_neighbours).any(axis=1))}
    return lines


def _in_parts(values: Integers | Flags) -> Integers:
    parts = values.reshape(len(values), _LINE_PARTS, -1).sum(axis=2)
    return np.column_stack([parts, parts.sum(axis=1)])
