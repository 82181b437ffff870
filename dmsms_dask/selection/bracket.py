"""Who meets whom in a knockout. It depends on the seed alone, never on samples or workers."""

import numpy as np

from dmsms_dask.arrays import IntArray

_WINDOW = 4096


def window_size(group_size: int) -> int:
    """How many consecutive alternatives are shuffled among themselves: whole groups."""
    return max(_WINDOW // group_size, 1) * group_size


def first_round(k: int, group_size: int, seed: int) -> IntArray:
    """Groups of round 1.

    Neighbours tend to cost about the same and are slow to tell apart, so they are shuffled; but
    only within windows, so that the groups of a task read few chunks of the first stage.
    """
    window = window_size(min(group_size, k))
    # NumPy promises that the raw stream never changes; it does not for its shuffles.
    shuffle = np.argsort(np.random.PCG64(seed).random_raw(window), kind="stable")
    whole = k - k % window
    entrants = np.empty(k, np.int64)
    np.add(np.arange(0, whole, window)[:, None], shuffle, out=entrants[:whole].reshape(-1, window))
    entrants[whole:] = whole + shuffle[shuffle < k - whole]
    return in_groups(entrants, group_size)


def in_groups(entrants: IntArray, group_size: int) -> IntArray:
    """Consecutive entrants in rows of at most group_size, the last padded with -1."""
    size = min(group_size, len(entrants))
    if padding := -len(entrants) % size:
        entrants = np.concatenate([entrants, np.full(padding, -1)])
    return entrants.reshape(-1, size)
