"""The knockout tournament (Zhong and Hong 2022): KN within groups, whose winners go on.

Round r is played on fresh samples at level α / 2^r. The best alternative plays one group a round,
so the chance that it ever loses is below α.
"""

from functools import partial

import numpy as np

from dmsms_dask.arrays import IntArray
from dmsms_dask.scenario.settings import Selection
from dmsms_dask.selection.bracket import first_round, in_groups
from dmsms_dask.selection.degenerate import degenerate_warnings, fetch_if_small
from dmsms_dask.selection.protocol import RANKED, Decision, Draw, Played, Sampler, Tally
from dmsms_dask.selection.race import longest_lasting, race
from dmsms_dask.selection.tally import add, concatenate, look_up, merge, take, tally_rows

# One call of `draw` gives at most this many samples, and this many of one alternative.
_MAX_DRAWN = 2**22
_MAX_COLUMNS = 2**16


def knockout(sampler: Sampler, settings: Selection) -> Decision:
    """Pick the winner of the last round."""
    k, n0, group_size = sampler.k, settings.n0, settings.group_size

    def play(number: int, groups: IntArray) -> Played:
        level = settings.alpha / 2**number
        return sampler.play(
            number, groups, partial(match, n0=n0, alpha=level, delta=settings.delta)
        )

    rounds = 1
    played = play(rounds, first_round(k, group_size, settings.seed))
    survivors = np.sort(played.winners)
    any_varied = bool(played.tally.variance.any())
    tally = _worth_keeping(played, n0)
    runners_up = _ranked_losers(played, tally)
    while len(played.winners) > 1:
        rounds += 1
        played = play(rounds, in_groups(played.winners, group_size))
        add(tally, np.searchsorted(tally.alternatives, played.tally.alternatives), played.tally)
        runners_up = np.concatenate([_ranked_losers(played, tally), runners_up])

    ranking = np.concatenate([played.winners, runners_up])[:RANKED]
    ranked = look_up(tally, ranking)
    contenders = take(ranked, ranked.mean <= ranked.mean[0] + settings.delta)
    # What decided the final counts, even if the finalists varied in earlier rounds.
    flat_in_final = played.tally.alternatives[played.tally.variance == 0]
    contenders.variance[np.isin(contenders.alternatives, flat_in_final)] = 0
    any_varied |= bool(tally.variance.any())
    warnings = degenerate_warnings(k, contenders, any_varied, fetch_if_small(sampler, n0))
    return Decision(ranking, survivors, tally, {"rounds": rounds}, warnings)


def match(groups: IntArray, draw: Draw, *, n0: int, alpha: float, delta: float) -> Played:
    """Play groups of shape (groups, size), padded with -1, all of them look by look."""
    present = groups >= 0
    entrants = groups[present]
    samples = draw(entrants, 0, n0)
    more = partial(_tally_draws, draw)
    return race(tally_rows(entrants, samples), samples, present.sum(axis=1), more, alpha, delta)


def _tally_draws(draw: Draw, racing: Tally, first: int, stop: int) -> Tally:
    """Tally [first, stop) in bounded memory. An entrant's sums do not depend on the others."""
    tally = None
    for start in range(first, stop, _MAX_COLUMNS):
        end = min(start + _MAX_COLUMNS, stop)
        rows = _MAX_DRAWN // (end - start)
        parts = np.split(racing.alternatives, range(rows, len(racing.alternatives), rows))
        piece = concatenate([tally_rows(part, draw(part, start, end)) for part in parts])
        tally = piece if tally is None else merge(tally, piece)
    assert tally is not None
    return tally


def _worth_keeping(played: Played, n0: int) -> Tally:
    """Round 1's tally, ascending, without those that fell at once and cannot be ranked."""
    k = len(played.tally.count)
    row_of = np.empty(k, np.min_scalar_type(-k))
    row_of[played.tally.alternatives] = np.arange(k, dtype=row_of.dtype)
    if len(played.winners) < RANKED:
        return take(played.tally, row_of)
    kept = (played.tally.count > n0)[row_of]
    kept[played.winners] = True
    return take(played.tally, row_of[kept])


def _ranked_losers(played: Played, pooled: Tally) -> IntArray:
    """A round's best losers, in order; none if its winners alone fill the ranking."""
    if len(played.winners) >= RANKED:
        return np.empty(0, np.int64)
    losers = take(played.tally, ~np.isin(played.tally.alternatives, played.winners))
    mean = look_up(pooled, losers.alternatives).mean
    return longest_lasting(losers.alternatives, losers.count, mean)[:RANKED]
