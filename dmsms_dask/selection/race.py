"""Sequential elimination by Kim and Nelson's rule, in many groups at once.

After r samples, i is dropped if some j still in its group has

    mean_i > mean_j + max(0, δ / (2r) (h² S²_ij / δ² - r)),

where S²_ij is the variance of their first n0 paired differences.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from dmsms_dask.arrays import BoolArray, FloatArray, IntArray
from dmsms_dask.compiler import compiled
from dmsms_dask.selection.constants import kn_h_squared
from dmsms_dask.selection.protocol import Played, Tally
from dmsms_dask.selection.tally import add, require_finite, take

_PAGE = 32  # the cost model draws this many replications at a time

# more(first_stage, first, stop) tallies samples [first, stop) of those still racing.
More = Callable[[Tally, int, int], Tally]


def looks(n0: int) -> Iterator[int]:
    """The sample sizes at which a race is judged: n0, then ever further apart.

    The proof allows any sizes that are fixed beforehand, so these depend on no sample.
    """
    size = n0
    while True:
        yield size
        # Early on many are racing and samples are dear; later the looks are.
        unit = _PAGE // 2 if size < 2 * _PAGE else _PAGE
        size = math.ceil(size * (1.25 if size < 512 else 1.5) / unit) * unit


def race(
    first_stage: Tally, samples: FloatArray, sizes: IntArray, more: More, alpha: float, delta: float
) -> Played:
    """Race until each group has one entrant left, each group at level alpha.

    `samples` has shape (entrants, n0), and `first_stage` is its tally. The groups are runs of
    consecutive entrants, with the lengths `sizes`.
    """
    require_finite(first_stage)
    samples = np.ascontiguousarray(samples, dtype=np.float64)
    entrants, n0 = samples.shape
    group = np.repeat(np.arange(len(sizes)), sizes)
    distinct, which = np.unique(sizes, return_inverse=True)
    h_squared = np.array([kn_h_squared(int(size), n0, alpha) for size in distinct])[which]
    weight = h_squared / (n0 - 1)

    racing = np.arange(entrants)
    tally = take(first_stage, racing)
    winners = np.empty(len(sizes), np.int64)
    schedule = looks(n0)
    size = next(schedule)
    while True:
        stays = np.empty(len(racing), np.bool_)
        _judge(
            racing, group, tally.alternatives, tally.mean, samples, first_stage.mean,
            weight, float(delta), size, stays, winners,
        )  # fmt: skip
        racing = racing[stays]
        if not len(racing):
            return Played(winners, tally)
        first, size = size, next(schedule)
        add(tally, racing, more(take(first_stage, racing), first, size))


@compiled
def _judge(
    racing: IntArray,
    group: IntArray,
    alternatives: IntArray,
    mean: FloatArray,
    samples: FloatArray,
    first_mean: FloatArray,
    weight: FloatArray,
    delta: float,
    size: int,
    stays: BoolArray,
    winners: IntArray,
) -> None:
    """One look: mark who needs more samples, and write each group's leader into `winners`.

    Of equal means the lower alternative counts as ahead, so exact ties end too.
    """
    n0 = samples.shape[1]
    start = 0
    while start < len(racing):
        own = group[racing[start]]
        stop = lead = start
        while stop < len(racing) and group[racing[stop]] == own:
            i, j = racing[stop], racing[lead]
            if mean[i] < mean[j] or (mean[i] == mean[j] and alternatives[i] < alternatives[j]):
                lead = stop
            stop += 1
        left = 0
        for place in range(start, stop):
            i = racing[place]
            stays[place] = True
            # The leader is tried first, as the likeliest to drop i; then all the others.
            for other in range(start - 1, stop):
                j = racing[lead if other < start else other]
                gap = mean[i] - mean[j]
                if gap < 0 or (gap == 0 and alternatives[i] <= alternatives[j]):
                    continue
                a, b, centre = samples[i], samples[j], first_mean[i] - first_mean[j]
                even = odd = 0.0
                for pair in range(n0 // 2):
                    even += (a[2 * pair] - b[2 * pair] - centre) ** 2
                    odd += (a[2 * pair + 1] - b[2 * pair + 1] - centre) ** 2
                if n0 % 2:
                    even += (a[n0 - 1] - b[n0 - 1] - centre) ** 2
                # The rule, solved for h² S²_ij / δ.
                if weight[own] * (even + odd) / delta < size * (2 * gap + delta):
                    stays[place] = False
                    break
            left += stays[place]
        stays[lead] = left > 1
        winners[own] = alternatives[racing[lead]]
        start = stop


def longest_lasting(alternatives: IntArray, count: IntArray, mean: FloatArray) -> IntArray:
    """Alternatives by the samples they lasted, most first; then by mean, then by number."""
    return alternatives[np.lexsort((alternatives, mean, -count))]
