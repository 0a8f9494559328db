"""Combine several lists of good times into one."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from groundtools.compute import intervals
from groundtools.data.readings import Source, warn
from onboard_model.arrays import Floats

_SEAM_S = 2.0  # two parts overlap by up to this if each has its end rounded to a second


def combined(path: Source, lists: Sequence[Floats], what: str) -> Floats:
    """Combine lists of good times into one. If they differ, a warning names `path` and `what`.

    Lists that overlap are conditions on one stretch of time, and a time must meet them all. Lists
    that meet at most at their ends are parts of the observation, and add up.
    """
    lists = list({one.tobytes(): one for one in lists}.values())
    if len(lists) == 1:
        return lists[0]
    overlapping = [[other for other in lists if _overlap(one, other)] or [one] for one in lists]
    if all(len(group) == 1 for group in overlapping):
        rule = "good in any of them, as they do not overlap"
    else:
        rule = "good in all of them that overlap"
    warn(path, f"{what} differ; the times used are those {rule}")
    parts = [reduce(intervals.intersection, group) for group in overlapping]
    return intervals.union(np.concatenate(parts))


def _overlap(first: Floats, second: Floats) -> bool:
    if first[0, 0] >= second[-1, 1] or second[0, 0] >= first[-1, 1]:
        return False
    shared_s = intervals.length(intervals.intersection(first, second))
    return shared_s > min(_SEAM_S, intervals.length(first) / 2, intervals.length(second) / 2)
