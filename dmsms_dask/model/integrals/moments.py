"""The mean and variance of every segment's cost, by integrals over the parts' lifetimes."""

from collections import defaultdict

import numpy as np

from dmsms_dask.arrays import FloatArray, IntArray
from dmsms_dask.errors import InputError
from dmsms_dask.model.costs.options import (
    nonadditive_reasons,
    point_times,
    refresh_charges,
    refresh_factors,
)
from dmsms_dask.model.costs.quadrature import outlasting, rule_for
from dmsms_dask.model.costs.terms import Terms, terms_of
from dmsms_dask.model.draws.lifetimes import Curve, Law, first_law, law_of
from dmsms_dask.model.integrals.buy_moments import BuyMoments
from dmsms_dask.scenario.schema import Scenario

_SEGMENTS_AT_ONCE, _ATOMS_AT_ONCE = 128, 4096  # these bound the memory
# For each law, one (factor on the buy, cost of replacing it when obsolete) per part.
Members = defaultdict[Law, list[tuple[float, float]]]


def segment_moments(scenario: Scenario) -> tuple[FloatArray, FloatArray]:
    """Mean and variance of the discounted cost from point a to point b > a, at [a, b].

    Both are (steps + 1, steps + 1) and 0 elsewhere. The refresh at b is included.
    """
    if reasons := nonadditive_reasons(scenario):
        raise InputError(
            "there is no exact answer, because the cost is not a sum of independent segments: "
            f"{'; '.join(reasons)}. Simulate it with `dmsms run` or `dmsms evaluate`"
        )
    times, steps = point_times(scenario), scenario.steps
    sums = np.zeros((5, steps + 1, steps + 1))
    by_length: dict[float, FloatArray] = defaultdict(lambda: np.zeros((5, steps)))
    from_today = np.zeros(steps, dtype=np.int64), np.arange(1, steps + 1)
    ends, starts = np.tril_indices(steps, -1)
    from_later = starts + 1, ends + 1
    for terms, (today, later) in _groups(scenario).items():
        buy = BuyMoments(scenario, terms)
        first_buys = {law: _integrate(buy, law, times, *from_today) for law in today}
        for law, members in today.items():
            sums[:, 0, 1:] += _sums(law, members, first_buys[law], times[1:])
        for law, members in later.items():
            if not terms.is_level:
                lengths = times[from_later[1]] - times[from_later[0]]
                buys = _integrate(buy, law, times, *from_later)
                sums[:, *from_later] += _sums(law, members, buys, lengths)
                continue
            if law not in first_buys:
                first_buys[law] = _integrate(buy, law, times, *from_today)
            by_length[terms.escalation] += _sums(law, members, first_buys[law], times[1:])
    # Under level terms a later segment differs from the first only by escalation and discount.
    for escalation, first in by_length.items():
        for a in range(1, steps):
            shift = np.exp((escalation - scenario.discount_rate) * times[a])
            sums[:, a, a + 1 :] += first[:, :-a] * shift ** np.array([[1], [2], [0], [0], [1]])
    buy_mean, buy_variance, replaced_mean, replaced_variance, covariance = sums
    factors = refresh_factors(scenario)
    mean = buy_mean + factors * replaced_mean + refresh_charges(scenario)
    variance = buy_variance + factors**2 * replaced_variance + 2 * factors * covariance
    return np.triu(mean, 1), np.maximum(variance, 0.0)


def _groups(scenario: Scenario) -> dict[Terms, tuple[Members, Members]]:
    """Parts that share their integrals: by terms, then by today's law and by the later one."""
    groups: dict[Terms, tuple[Members, Members]]
    groups = defaultdict(lambda: (defaultdict(list), defaultdict(list)))
    partial = scenario.refresh.scope == "obsolete"
    for part, terms in zip(scenario.parts, terms_of(scenario), strict=True):
        shared, factor = terms.per_unit()
        for members, law in zip(
            groups[shared], (first_law(part), law_of(part.lifetime)), strict=True
        ):
            members[law].append((factor, part.refresh_cost * partial))
    return groups


def _integrate(
    buy: BuyMoments, law: Law, times: FloatArray, starts: IntArray, ends: IntArray
) -> FloatArray:
    """Mean and variance of one part's buy in each segment; (2, segments). `ends` ascend."""
    moments = np.empty((2, len(starts)))
    at_once = _SEGMENTS_AT_ONCE if isinstance(law, Curve) else 1 + _ATOMS_AT_ONCE // len(law.values)
    for at in range(0, len(starts), at_once):
        start, end = times[starts[at : at + at_once]], ends[at : at + at_once]
        lengths = times[end] - start
        segment, lives, weights = rule_for(law, lengths, buy.kinks[end] - start[:, None])
        given, spread = buy.given(start[segment] + lives, end[segment], isinstance(law, Curve))
        mean = np.bincount(segment, weights * given, len(end))
        # Sums of squares about the mean, so that nothing cancels.
        variance = np.bincount(segment, weights * (spread + (given - mean[segment]) ** 2), len(end))
        no_buy = outlasting(law, lengths, strictly=False)
        moments[:, at : at + at_once] = mean, variance + no_buy * mean**2
    return moments


def _sums(
    law: Law, members: list[tuple[float, float]], buys: FloatArray, lengths: FloatArray
) -> FloatArray:
    """Over the members: the buys' mean and variance, the replacements', and their covariance."""
    factor, replacement = np.array(members).T
    mean, variance = buys
    kept = outlasting(law, lengths, strictly=True) if replacement.any() else np.ones_like(mean)
    return np.array(
        [
            factor.sum() * mean,
            factor @ factor * variance,
            replacement.sum() * (1 - kept),
            replacement @ replacement * kept * (1 - kept),
            factor @ replacement * mean * kept,  # a part that was bought is always replaced
        ]
    )
