"""Defects of the camera: hot and flickering pixels, and bright or dead columns and rows.

No source is narrower than the PSF, which spans 25 pixels or more. So a pixel or a line is compared
with its nearest neighbours, and needs no model of the sky: among equal pixels, one's share of the
counts is binomial, whatever the brightness.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.ndimage import convolve1d
from scipy.special import bdtr, bdtrc, pdtrc

from onboard_model.arrays import Flags, Floats, Integers
from onboard_model.thresholds import N_PIXELS

_CHANCE = 1e-9  # a pixel: one false find in 15,000 images
_REACH = 3  # the neighbours of a pixel are the 7 × 7 around it; a line has twice this on each side
_CONTRAST = 2.0  # no source stands out from its neighbours like this
_LINE_CONTRAST = 1.5  # nor does an arm of the PSF, whose peak is within 1.3 times its sides
_DEAD_SHARE = 0.25  # of what its neighbours count
_LINE_PARTS = 4  # a line may be bad over part of its length, or be drowned by a source in part
_HOT_SHARE_OF_LINE = 1 / 8  # with this many hot pixels, the line itself is at fault
_BURSTS = (8, 16, 32, 64, 256, 1024)  # events of one pixel in a row; 7 could come by chance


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
    """What was found. A pixel of a bright line is not listed again as hot.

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
        """[i, j]: the pixels that add false events, and so belong in the bad-pixel table."""
        return self.hot | self.flickering | _on_lines(self.bright_lines, len(self.hot))

    @property
    def unusable(self) -> Flags:
        """[i, j]: the pixels that a fit must leave out."""
        return self.noisy | _on_lines(self.dead_lines, len(self.hot))

    def describe(self) -> list[str]:
        """A name for each, lines first. A bin of a coarse map is named by its pixels."""
        width = N_PIXELS // len(self.hot)

        def pixels(k: int) -> str:
            return str(k) if width == 1 else f"{k * width}–{(k + 1) * width - 1}"

        lines = {"bright": self.bright_lines, "dead": self.dead_lines}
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
    images = [_image(one.i, one.j) for one in observations]
    steady = find_image_defects(images, known)
    masked = steady.unusable if known is None else steady.unusable | known
    flickering = np.logical_or.reduce([_flickering(one, masked) for one in observations])
    return Defects(steady.hot, flickering, steady.bright_lines, steady.dead_lines)


def find_image_defects(images: Sequence[Integers], known: Flags | None = None) -> Defects:
    """As `find_defects`, from images [i, j] of the whole detector in pixels or coarser bins."""
    side = len(images[0])
    live = np.ones((side, side), bool) if known is None else ~known
    views = [np.sum(images, axis=0), *images] if len(images) > 1 else images
    hot = np.logical_or.reduce([_hot(image, live) for image in views])

    bright = {
        Line(axis, int(index))
        for axis in (0, 1)
        for index in np.flatnonzero(hot.mean(axis=1 - axis) >= _HOT_SHARE_OF_LINE)
    }
    for image in views:
        bright |= _odd_lines(image, live & ~hot, are_bright=True)
    live = live & ~_on_lines(tuple(bright), side)
    if bright:  # they hid the hot pixels beside them
        hot = np.logical_or.reduce([_hot(image, live) for image in views])
    dead = _odd_lines(views[0], live & ~hot, are_bright=False)
    return Defects(hot, np.zeros_like(hot), tuple(sorted(bright)), tuple(sorted(dead)))


def find_hot_pixels(images: Sequence[Integers]) -> Flags:
    """[i, j]: the single hot pixels of `find_image_defects`."""
    return find_image_defects(images).hot


def _image(i: Integers, j: Integers) -> Integers:
    return np.bincount(i * N_PIXELS + j, minlength=N_PIXELS**2).reshape(N_PIXELS, N_PIXELS)


def _on_lines(lines: Sequence[Line], side: int) -> Flags:
    flags = np.zeros((side, side), bool)
    for axis, index in lines:
        flags.swapaxes(0, axis)[index] = True
    return flags


def _around(image: Integers | Flags) -> Integers:
    """The sum over each pixel's neighbours."""
    window = np.ones(2 * max(round(_REACH * len(image) / N_PIXELS), 1) + 1)
    values = image.astype(np.int64)
    total = convolve1d(convolve1d(values, window, 0, mode="constant"), window, 1, mode="constant")
    return np.asarray(total - values)


def _stands_out(own: Integers, others: Integers, ratio: Floats, contrast: float) -> Flags:
    """Whether `own` counts are too many beside `others`, from `ratio` times as many pixels."""
    found = (own * ratio > contrast * others) & (own > 1) & (ratio > 0)
    own, others, ratio = own[found], others[found], ratio[found]
    found[found] = bdtrc(own - 1, own + others, 1 / (ratio + 1)) < _CHANCE
    return np.asarray(found)


def _hot(image: Integers, live: Flags) -> Flags:
    hot = np.zeros(image.shape, bool)
    for _ in range(5):  # a hot pixel hides a lesser one beside it, until it is set aside
        cold = live & ~hot
        found = cold & _stands_out(image, _around(image * cold), 1.0 * _around(cold), _CONTRAST)
        if not found.any():
            break
        hot |= found
    return hot


def _odd_lines(image: Integers, live: Flags, are_bright: bool) -> set[Line]:
    """Lines that differ from the neighbours on both sides, which a step or a slope does not."""
    reach = max(2 * _REACH * len(image) // N_PIXELS, 1)
    one_side = np.append(np.ones(reach), np.zeros(reach + 1))
    lines = set()
    for axis in (0, 1):
        # [line, part]: each part of each line, and then the whole of it.
        counts, pixels = (_in_parts(values.swapaxes(0, axis)) for values in (image * live, live))
        is_odd, has_neighbours = pixels > 0, np.zeros(pixels.shape, bool)
        for window in (one_side, one_side[::-1]):
            others = convolve1d(counts, window, 0, mode="constant")
            ratio = convolve1d(pixels, window, 0, mode="constant") / np.maximum(pixels, 1)
            if are_bright:
                differs = _stands_out(counts, others, ratio, _LINE_CONTRAST)
            else:
                is_unlikely = bdtr(counts, counts + others, 1 / (ratio + 1)) < _CHANCE
                differs = is_unlikely & (counts * ratio < _DEAD_SHARE * others)
            is_odd &= differs | (ratio == 0)
            has_neighbours |= ratio > 0
        lines |= {Line(axis, int(k)) for k in np.flatnonzero((is_odd & has_neighbours).any(axis=1))}
    return lines


def _in_parts(values: Integers | Flags) -> Integers:
    parts = values.reshape(len(values), _LINE_PARTS, -1).sum(axis=2)
    return np.column_stack([parts, parts.sum(axis=1)])


def _flickering(hits: Hits, masked: Flags) -> Flags:
    """Pixels with a burst of events that their neighbours do not share, as they would a flare."""
    found = np.zeros_like(masked)
    if hits.time_s is None:
        return found
    rows = np.flatnonzero(~masked[hits.i, hits.j])
    rows = rows[np.argsort(hits.time_s[rows], kind="stable")]
    time, pixel = hits.time_s[rows], (hits.i[rows] * N_PIXELS + hits.j[rows]).astype(np.uint16)
    del rows
    neighbours = _around(~masked)
    for i, j, first, last in _densest_bursts(pixel, neighbours):
        start = np.searchsorted(time, time[first], side="left")
        during = pixel[start : np.searchsorted(time, time[last], side="right")]
        image = np.bincount(during, minlength=N_PIXELS**2).reshape(N_PIXELS, N_PIXELS)
        near = image[max(i - _REACH, 0) : i + _REACH + 1, max(j - _REACH, 0) : j + _REACH + 1]
        own, others = image[i, j] - 1, near.sum() - image[i, j]  # the first event opens the burst
        # Any event could have opened it, so the more there are, the less likely it must be.
        chance = bdtrc(own - 1, own + others, 1 / (neighbours[i, j] + 1)) * max(len(time) / 1e5, 1)
        found[i, j] |= chance < _CHANCE and own * neighbours[i, j] > _CONTRAST * others
    return found


def _densest_bursts(pixel: Integers, neighbours: Integers) -> list[tuple[int, int, int, int]]:
    """(i, j, first event, last event) of bursts worth testing, given each event's pixel in order.

    Time is counted in events of the whole camera, which takes out gaps and most of any flare.
    """
    image = np.bincount(pixel, minlength=N_PIXELS**2).reshape(N_PIXELS, N_PIXELS)
    share = ((_around(image) + 1) / np.maximum(neighbours, 1) / max(len(pixel), 1)).ravel()
    order = np.argsort(pixel, kind="stable")
    ends = np.cumsum(image.ravel())
    bursts = []
    for size in _BURSTS:
        busy = np.flatnonzero(image.ravel() >= size)
        if len(busy) == 0:
            break
        spans = order[size - 1 :] - order[: len(order) - size + 1]
        # The runs of `size` events that lie within one pixel start in [begin, end).
        begin, end = ends[busy] - image.ravel()[busy], ends[busy] - size + 1
        shortest = np.minimum.reduceat(np.append(spans, 0), np.ravel([begin, end], order="F"))[::2]
        is_suspect = pdtrc(size - 2, shortest * share[busy]) < 10 * _CHANCE
        for k in np.flatnonzero(is_suspect):
            start = begin[k] + spans[begin[k] : end[k]].argmin()
            i, j = divmod(int(busy[k]), N_PIXELS)
            bursts.append((i, j, int(order[start]), int(order[start + size - 1])))
    return bursts
