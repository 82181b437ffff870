"""The screen of NSGS without a k × k table.

Alternative i survives if mean_i ≤ mean_j + max(0, t sqrt((S_i² + S_j²) / n0) - δ) for all j.
The right side grows with j's mean and with j's variance, so only the Pareto front of the two can
hold the strongest rival. The front of a union is the front of its parts' fronts.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from dmsms_dask.arrays import BoolArray, FloatArray
from dmsms_dask.selection.protocol import Tally

_PROBES = 512


class Front(NamedTuple):
    """Rivals that none beats in both mean and variance; means rise and variances fall."""

    mean: FloatArray
    variance: FloatArray


def pareto_front(mean: FloatArray, variance: FloatArray) -> Front:
    """The front of at least one alternative, in about linear time."""
    if len(mean) > 4 * _PROBES:
        # The front of a few probes beats nearly all the rest, which then need no sorting.
        stride = len(mean) // _PROBES | 1
        probes = _sorted_front(mean[::stride], variance[::stride])
        least_variance = np.concatenate([[np.inf], probes.variance])
        unbeaten = variance < least_variance[np.searchsorted(probes.mean, mean, side="right")]
        return joint_front([probes, Front(mean[unbeaten], variance[unbeaten])])
    return _sorted_front(mean, variance)


def joint_front(fronts: Iterable[Front]) -> Front:
    """The front of several blocks together."""
    means, variances = zip(*fronts, strict=True)
    return _sorted_front(np.concatenate(means), np.concatenate(variances))


def _sorted_front(mean: FloatArray, variance: FloatArray) -> Front:
    order = np.lexsort((variance, mean))
    least = np.minimum.accumulate(variance[order])
    members = order[np.concatenate([[True], least[1:] < least[:-1]])]
    return Front(mean[members], variance[members])


def survives(block: Tally, front: Front, t: float, n0: int, delta: float) -> BoolArray:
    """Which of a block pass the screen against the front. The plain rule has delta = 0."""
    rows, mean, variance = np.arange(len(block.mean)), block.mean, block.variance
    for rival_mean, rival_variance in zip(*front, strict=True):
        allowance = np.maximum(0.0, t * np.sqrt((variance + rival_variance) / n0) - delta)
        kept = np.flatnonzero(mean - rival_mean <= allowance)
        if len(kept) < len(rows):
            rows, mean, variance = rows[kept], mean[kept], variance[kept]
        if not len(rows):
            break
    passed = np.zeros(len(block.mean), np.bool_)
    passed[rows] = True
    return passed
