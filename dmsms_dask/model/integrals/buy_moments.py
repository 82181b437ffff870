"""The mean and variance of one part's cost, given when it goes obsolete and its segment ends."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import special

from dmsms_dask.arrays import BoolArray, FloatArray, IntArray
from dmsms_dask.model.costs.buffers import log_spread
from dmsms_dask.model.costs.options import point_times
from dmsms_dask.model.costs.quadrature import FAR, normal_panels
from dmsms_dask.model.costs.tariff import tariff_of
from dmsms_dask.model.costs.terms import INSTANT, Terms
from dmsms_dask.model.integrals.buy_cases import Priced, price_cases
from dmsms_dask.scenario.schema import Scenario

Moments = tuple[FloatArray, FloatArray]

_DEMAND_SCORES = np.array([-FAR, -4.0, -2.0, 0.0, 2.0, 4.0, 6.0, FAR + 2])
_SWITCH_SCORES = np.array([-5.0, -2.5, 0.0, 2.5, 5.0])  # a switch that chance blurs, in stages
_NODES = np.polynomial.chebyshev.chebpts1(10)
_TO_SERIES = np.linalg.inv(np.vander(_NODES, increasing=True))


class BuyMoments:
    """Times are years from today; `end` is a decision point, and ascends.

    For each end, the times before it are cut into stretches over which the cost is smooth. Under
    level terms the cost depends only on the time left, so the horizon stands in for every end.
    """

    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        self._terms, self._rate, self._times = terms, scenario.discount_rate, point_times(scenario)
        # Escalation that cancels the discount prices a buy in the money of its own day.
        self._tariff = tariff_of(scenario, [replace(terms, escalation=self._rate)])
        self._demand_sigma, self._price_sigma = map(log_spread, (terms.demand_cv, terms.price_cv))

    @cached_property
    def kinks(self) -> FloatArray:
        """For each decision point as the end, a row of the times where the cost is not smooth."""
        if self._terms.is_level:
            return np.add.outer(self._times - self._times[-1], self._switches[0])
        low, _, ends = self._stretches
        place = np.arange(len(ends)) - np.searchsorted(ends, ends)
        kinks = np.zeros((len(self._times), place.max() + 1))
        kinks[np.searchsorted(self._times, ends), place] = low
        return kinks

    def given(self, obsolete: FloatArray, end: IntArray, smooth: bool) -> Moments:
        """If `smooth`, no time sits on a jump, and costly moments may be interpolated."""
        terms, ends = self._terms, self._times[end]
        if terms.is_plain:
            mean, variance = terms.demand * terms.price * (ends - obsolete), np.zeros_like(ends)
        elif smooth and (terms.demand_cv or terms.price_cv):
            mean, variance = self._interpolated(obsolete, ends)
        else:
            mean, variance = self._moments(obsolete, ends)
        index = np.exp((terms.escalation - self._rate) * obsolete)
        return mean * index, variance * index**2

    def _priced(self, obsolete: FloatArray, ends: FloatArray, demand: FloatArray | float) -> Priced:
        return price_cases(self._tariff, self._rate, obsolete, ends, demand)

    def _moments(self, obsolete: FloatArray, ends: FloatArray) -> Moments:
        buy = self._priced(obsolete, ends, 1.0)
        mean, variance = buy.cost, np.zeros_like(buy.cost)
        if sigma := self._demand_sigma:
            with np.errstate(divide="ignore", invalid="ignore"):
                enough = np.log(buy.units / buy.forecast) / sigma + sigma / 2
            enough = np.clip(np.nan_to_num(enough), -FAR, FAR)[:, None]
            edges = np.sort(np.hstack([enough, np.tile(_DEMAND_SCORES, (len(enough), 1))]))
            scores, weights = normal_panels(edges)
            demand = np.exp(sigma * (scores - sigma / 2))
            costs = self._priced(obsolete[:, None], ends[:, None], demand).cost
            mean = buy.cost + (weights * (costs - buy.cost[:, None])).sum(axis=1)
            variance = (weights * (costs - mean[:, None]) ** 2).sum(axis=1)
        if self._terms.mitigation_cost < math.inf:
            return self._or_mitigated(buy, mean, variance)
        spread = self._terms.price_cv**2
        return mean, variance * (1 + spread) + mean**2 * spread

    def _or_mitigated(self, buy: Priced, mean: FloatArray, variance: FloatArray) -> Moments:
        """The buy is taken where its price factor V is at most one-off cost / forecast cost."""
        one_off, sigma = self._terms.mitigation_cost, self._price_sigma
        mitigated = one_off < buy.cost
        if not sigma:
            return np.where(mitigated, one_off, mean), np.where(mitigated, 0.0, variance)
        with np.errstate(divide="ignore", invalid="ignore"):
            score = np.where(buy.cost > 0, np.log(one_off / buy.cost) / sigma + sigma / 2, np.inf)
        bought, first, second = (special.ndtr(score - power * sigma) for power in range(3))
        second *= 1 + self._terms.price_cv**2  # now E[V^power; bought], for the powers 0 to 2
        total = special.ndtr(-score) * one_off + first * mean
        if_bought = second * (variance + mean**2) - 2 * first * mean * total + bought * total**2
        return total, np.maximum(if_bought, 0.0) + special.ndtr(-score) * (one_off - total) ** 2

    @cached_property
    def _years(self) -> tuple[FloatArray, FloatArray]:
        """The start of every year before every end, and that end."""
        ends = self._times[-1:] if self._terms.is_level else self._times[1:]
        end, year = np.nonzero(np.arange(math.ceil(ends[-1])) < ends[:, None] - 2 * INSTANT)
        return year.astype(float), ends[end]

    def _regime(self, obsolete: FloatArray, ends: FloatArray) -> BoolArray:
        """Flags, on a new last axis, that change where the cost has a kink or a jump."""
        buy, terms = self._priced(obsolete, ends, 1.0), self._terms
        prices = np.exp(np.unique(self._price_sigma * _SWITCH_SCORES))
        demands = np.exp(np.unique(self._demand_sigma * np.abs(_SWITCH_SCORES)))
        flags = (
            buy.units[..., None] > terms.min_order,
            buy.forecast[..., None] * demands > terms.min_order,
            buy.cost[..., None] * prices > terms.mitigation_cost,
        )
        return np.concatenate(flags, axis=-1)

    @cached_property
    def _switches(self) -> tuple[FloatArray, FloatArray]:
        """When the minimum order or the mitigation comes into play, and for which end."""
        if self._terms.is_proportional:
            return np.empty(0), np.empty(0)
        low, ends = self._years
        bounds = np.stack([low, np.minimum(low + 1, ends) - 2 * INSTANT], axis=1)
        at_bounds = self._regime(bounds, ends[:, None])
        year, flag = np.nonzero(at_bounds[:, 0] != at_bounds[:, 1])
        low, width, ends = low[year], np.diff(bounds[year]), ends[year]
        for _ in range(5):
            width = width / 32
            times = low[:, None] + width * np.arange(1, 33)
            flags = self._regime(times, ends[:, None])[np.arange(len(low)), :, flag]
            low = low + width[:, 0] * (flags != at_bounds[year, 0, flag][:, None]).argmax(axis=1)
        return low, ends

    @cached_property
    def _stretches(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Where each smooth stretch starts and stops, and its end; sorted by end, then start."""
        low, ends = np.hstack([self._years, self._switches])
        ends, low = np.unique([ends, low], axis=1)
        return low, np.where(np.roll(low, -1) > low, np.roll(low, -1), ends), ends

    @cached_property
    def _series(self) -> FloatArray:
        """Polynomials on [-1, 1] for the mean and the variance; (powers, 2, stretches)."""
        low, high, ends = self._stretches
        times = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * _NODES
        cases = np.array([times.ravel(), np.repeat(ends, len(_NODES))])
        batches = np.array_split(cases, 1 + len(low) // 256, axis=1)  # to bound the memory
        values = np.hstack([self._moments(*batch) for batch in batches])
        return np.einsum("dn,msn->dms", _TO_SERIES, np.reshape(values, (2, *times.shape)))

    def _interpolated(self, obsolete: FloatArray, ends: FloatArray) -> Moments:
        low, high, own_end = self._stretches
        if self._terms.is_level:
            obsolete = np.maximum(obsolete + (self._times[-1] - ends), 0.0)
            stretch = np.searchsorted(low, obsolete, side="right") - 1
        else:  # complex numbers sort by their real part, then by the other
            stretch = np.searchsorted(own_end + 1j * low, ends + 1j * obsolete, side="right") - 1
        place = (2 * obsolete - (low + high)[stretch]) / (high - low)[stretch]
        total = np.zeros((2, len(place)))
        for coefficients in self._series[::-1]:
            total *= place
            total += coefficients.take(stretch, axis=1)
        mean, variance = total
        return mean, np.maximum(variance, 0.0)
