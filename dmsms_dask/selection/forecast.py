"""Estimate from a small pilot how many replications each procedure would take.

The pilot holds random groups of round 1, each member standing for many alternatives, and those
known to be good, which stand for themselves. The estimates are meant to be right to a factor of
about two, and no procedure uses them.
"""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

import numpy as np

from dmsms_dask.arrays import FloatArray, IntArray
from dmsms_dask.scenario.settings import Selection
from dmsms_dask.selection.bracket import first_round, window_size
from dmsms_dask.selection.constants import kn_h_squared, rinott_h, screening_t
from dmsms_dask.selection.kn import MAX_RACE
from dmsms_dask.selection.nsgs import screening_delta, wanted_sizes
from dmsms_dask.selection.protocol import Draw
from dmsms_dask.selection.race import looks
from dmsms_dask.selection.screen import pareto_front, survives
from dmsms_dask.selection.tally import take, tally_rows

_STAGES = 8  # the pilot is this many first stages long, if the budget allows
_MIN_PILOT = 16  # alternatives, whatever the budget
_RIVALS = 64  # only the best of a group are tried as rivals
_MAX_GROUP = 256  # a larger group is represented by this many members


class Pilot(NamedTuple):
    alternatives: IntArray  # ascending
    weight: FloatArray  # how many alternatives each stands for; the sum is k
    groups: list[IntArray]  # of round 1, as positions in `alternatives`


def forecast(
    independent: Draw,
    common: Draw,
    k: int,
    settings: Selection,
    good: Sequence[int] | IntArray = (),
    budget: int = 2**20,
) -> dict[str, float]:
    """Replications that "nsgs", "kn" and "knockout" would need; no "kn" where k is too large.

    `independent` and `common` give samples (batch means, if any) without and with common random
    numbers; each is called once, for about `budget` samples but at least 16 first stages.
    `good` lists alternatives known to be among the best, best first; a few hundred are plenty.
    """
    n0 = settings.n0
    length = n0 * min(max(budget // (n0 * 128), 1), _STAGES)
    pilot = _choose(k, settings, np.asarray(good, np.int64), max(budget // length, _MIN_PILOT))
    samples = independent(pilot.alternatives, 0, length)
    estimates = {"nsgs": _nsgs(pilot, samples, k, settings)}
    if settings.crn is not False:
        samples = common(pilot.alternatives, 0, length)
    if k <= MAX_RACE:
        estimates["kn"] = float(pilot.weight @ _lasts(samples, k, settings.alpha, settings))
    estimates["knockout"] = _knockout(pilot, samples, k, settings)
    return {name: estimate * settings.batch_size for name, estimate in estimates.items()}


def _choose(k: int, settings: Selection, good: IntArray, size: int) -> Pilot:
    members = min(settings.group_size, k, _MAX_GROUP, size)
    if k <= size:
        groups = [row[row >= 0] for row in first_round(k, members, settings.seed)]
        return Pilot(np.arange(k), np.ones(k), groups)
    good = np.unique(good[: size // 4])
    rng = np.random.default_rng(settings.seed)
    window = min(window_size(settings.group_size), k)
    count = max((size - len(good)) // members, 1)
    starts = ((np.arange(count) + rng.random(count)) / count * (k // window)).astype(np.int64)
    groups = [start * window + rng.choice(window, members, replace=False) for start in starts]
    alternatives = np.union1d(np.concatenate(groups), good)
    known = np.isin(alternatives, good)
    weight = np.where(known, 1.0, (k - len(good)) / max((~known).sum(), 1))
    return Pilot(alternatives, weight, [np.searchsorted(alternatives, row) for row in groups])


def _nsgs(pilot: Pilot, samples: FloatArray, k: int, settings: Selection) -> float:
    """Screen each run of n0 samples as if it were the first stage."""
    n0, rows = settings.n0, len(samples)
    repeats = samples.shape[1] // n0
    stages = tally_rows(np.repeat(np.arange(rows), repeats), samples.reshape(-1, n0))
    t, h = screening_t(k, n0, settings.alpha0), rinott_h(k, n0, settings.alpha1)
    repeat_of = np.tile(np.arange(repeats), rows)
    # A member that stands for many is a rival with all its runs: the luckiest sets the bar.
    stands_in = pilot.weight[stages.alternatives] >= repeats
    further = 0.0
    for repeat in range(repeats):
        rivals = take(stages, stands_in | (repeat_of == repeat))
        stage = take(stages, repeat_of == repeat)
        front = pareto_front(rivals.mean, rivals.variance)
        passed = survives(stage, front, t, n0, screening_delta(settings))
        if pilot.weight[passed].sum() > 1:
            sizes = wanted_sizes(stage.variance[passed], h, settings.delta, n0)
            further += float(pilot.weight[passed] @ (sizes - n0))
    return k * n0 + further / repeats


def _knockout(pilot: Pilot, samples: FloatArray, k: int, settings: Selection) -> float:
    """Round 1 from the pilot's groups; a later round from a group spread over the best."""
    size, level = min(settings.group_size, k), settings.alpha / 2
    lasts = [_lasts(samples[group], size, level, settings) for group in pilot.groups]
    total = k * float(np.concatenate(lasts).mean())
    order = np.argsort(samples.mean(axis=1))
    rank = np.cumsum(pilot.weight[order])
    entrants = k
    while (entrants := -(-entrants // settings.group_size)) > 1:
        size, level = min(settings.group_size, entrants), level / 2
        members = min(size, _MAX_GROUP, len(order))
        # Winners of groups are good but not the very best: take them from twice as many.
        places = np.searchsorted(rank, np.linspace(0, 2 * entrants, members, endpoint=False))
        places = np.minimum(np.maximum(places, np.arange(members)), len(order) - 1)
        group = order[np.unique(places)]
        total += entrants * float(_lasts(samples[group], size, level, settings).mean())
    return total


def _lasts(samples: FloatArray, size: int, alpha: float, settings: Selection) -> FloatArray:
    """Samples that each row would last in a race of `size`, if every gap stayed as it is now.

    Solved for r, the rule drops i at r = h² S²_ij / (δ (2 gap + δ)).
    """
    n0, delta = settings.n0, settings.delta
    if len(samples) == 1:
        return np.full(1, float(n0))
    mean = samples.mean(axis=1)
    centred = samples - mean[:, None]
    order = np.argsort(mean, kind="stable")
    rivals = order[:_RIVALS]
    squares = (centred**2).sum(axis=1)
    spread = squares[:, None] + squares[rivals] - 2 * centred @ centred[rivals].T
    variance = np.maximum(spread, 0) / (samples.shape[1] - 1)
    gap = np.maximum(mean[:, None] - mean[rivals], 0)
    with np.errstate(over="ignore"):
        dropped = kn_h_squared(size, n0, alpha) * variance / delta / (2 * gap + delta)
    dropped[np.argsort(order)[:, None] <= np.arange(len(rivals))] = np.inf
    lasts = dropped.min(axis=1)
    lasts[order[0]] = lasts[order[1:]].max()
    schedule = np.array(list(takewhile(lambda look: look < 2**62, looks(n0))), np.float64)
    return schedule[np.searchsorted(schedule[:-1], lasts)]
