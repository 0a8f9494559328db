"""Sets of times, as arrays [n, (start, stop)] that are sorted and disjoint."""

import numpy as np

from onboard_model.arrays import Flags, Floats


def union(rows: Floats) -> Floats:
    """Return the set that these rows cover. They may overlap, and be in any order."""
    if len(rows) == 0:
        return np.empty((0, 2))
    start, stop = rows[np.argsort(rows[:, 0])].T
    reach = np.maximum.accumulate(stop)
    is_new = np.append(True, start[1:] > reach[:-1])
    return np.stack([start[is_new], reach[np.roll(is_new, -1)]], axis=1)


def intersection(first: Floats, second: Floats) -> Floats:
    """Return the stretches of time that are in both sets."""
    edges = np.unique(np.concatenate([first, second]))
    pieces = np.stack([edges[:-1], edges[1:]], axis=1)
    middles = pieces.mean(axis=1)
    return union(pieces[is_within(first, middles) & is_within(second, middles)])


def is_within(intervals: Floats, times: Floats) -> Flags:
    """Return whether each time is in the set. Both ends of an interval belong to it."""
    stops = np.append(-np.inf, intervals[:, 1])
    return np.asarray(times <= stops[np.searchsorted(intervals[:, 0], times, side="right")])


def length(intervals: Floats) -> float:
    """Return the total time in the set."""
    return float(np.sum(intervals[:, 1] - intervals[:, 0]))
