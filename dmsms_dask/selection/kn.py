"""KN (Kim and Nelson 2001): all alternatives in one race."""

import math

import numpy as np

from dmsms_dask.scenario.settings import Selection
from dmsms_dask.selection.constants import kn_h_squared
from dmsms_dask.selection.degenerate import degenerate_warnings
from dmsms_dask.selection.protocol import RANKED, Decision, Sampler, Tally
from dmsms_dask.selection.race import longest_lasting, race
from dmsms_dask.selection.tally import take, tally_rows

MAX_RACE = 10_000  # a look compares all pairs, so its time grows with the square of this


def kn(sampler: Sampler, settings: Selection) -> Decision:
    """Pick the last alternative left."""
    k, n0 = sampler.k, settings.n0

    def more(racing: Tally, first: int, stop: int) -> Tally:
        firsts, stops = (np.full(len(racing.mean), n, np.int64) for n in (first, stop))
        return sampler.extend(racing, firsts, stops)

    samples = sampler.first_samples()
    first_stage = tally_rows(np.arange(k), samples)
    winners, tally = race(first_stage, samples, np.array([k]), more, settings.alpha, settings.delta)

    order = longest_lasting(tally.alternatives, tally.count, tally.mean)
    ranking = np.concatenate([winners, order[order != winners[0]]])[:RANKED]
    survivors = np.union1d(winners, np.flatnonzero(tally.count > n0))
    h_squared = kn_h_squared(k, n0, settings.alpha)
    constants = {"eta": h_squared / (2 * (n0 - 1)), "h": math.sqrt(h_squared)}
    any_varied = bool(first_stage.variance.any())
    warnings = degenerate_warnings(k, take(first_stage, survivors), any_varied, samples)
    return Decision(ranking, survivors, tally, constants, warnings)
