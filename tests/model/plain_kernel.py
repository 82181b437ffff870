"""The judge of the kernel: Philox, quantiles and equation 7, one draw at a time."""

import math

from scipy import stats

from dmsms_dask.model.draws.streams import stream_key

WORD = 0xFFFFFFFF


def philox(counter, key):
    a, b, c, d = counter
    low, high = key
    for _ in range(10):
        left, right = 0xD2511F53 * a, 0xCD9E8D57 * c
        a, b, c, d = (right >> 32) ^ b ^ low, right & WORD, (left >> 32) ^ d ^ high, left & WORD
        low, high = (low + 0x9E3779B9) & WORD, (high + 0xBB67AE85) & WORD
    return a, b, c, d


def uniform(key, strategy, replication, start, part):
    mark = int("0" + strategy[::-1], 2)
    page, lane = divmod(replication, 32)
    counter = (8 * page + lane % 8, start << 17 | part, mark & WORD, mark >> 32)
    return (philox(counter, (key & WORD, key >> 32))[lane // 8] + 0.5) / 2**32


def scipy_law(d):
    match d.dist:
        case "exponential":
            return stats.expon(scale=d.mean)
        case "weibull":
            return stats.weibull_min(d.shape, scale=d.scale)
        case "lognormal":
            spread = 1 + (d.sd / d.mean) ** 2
            return stats.lognorm(math.sqrt(math.log(spread)), scale=d.mean / math.sqrt(spread))
        case "gamma":
            return stats.gamma((d.mean / d.sd) ** 2, scale=d.sd**2 / d.mean)
        case "normal":
            return stats.truncnorm(-d.mean / d.sd, math.inf, d.mean, d.sd)
        case "uniform":
            return stats.uniform(d.low, d.high - d.low)
    return stats.triang((d.mode - d.low) / (d.high - d.low), d.low, d.high - d.low)


def quantile_function(distribution, age=0):
    if isinstance(distribution, float):
        return lambda u: distribution
    if distribution.dist == "fixed":
        return lambda u: distribution.value - age
    if distribution.dist == "empirical":
        values = sorted(value - age for value in distribution.values if value > age or not age)
        return lambda u: values[int(u * len(values))]
    law = scipy_law(distribution)
    gone = law.cdf(age)
    return lambda u: law.ppf(gone + u * (1 - gone)) - age


def costs(scenario, strategy, replications, common=False):
    key, r = stream_key(scenario.selection.seed, 0, common), scenario.discount_rate
    points = [0, *(t + 1 for t, y in enumerate(strategy) if y == "1"), len(strategy) + 1]
    totals = dict.fromkeys(replications, 0.0)
    for start, end in zip(points, points[1:], strict=False):  # noqa: RUF007
        a, b = start * scenario.step, end * scenario.step
        paid = end < points[-1] or scenario.refresh.at_horizon
        for j in totals:
            totals[j] += paid * math.exp(-r * b) * scenario.refresh.cost
        for index, part in enumerate(scenario.parts):
            if start == 0 and part.remaining_life is not None:
                life = quantile_function(part.remaining_life)
            else:
                life = quantile_function(part.lifetime, 0 if start else part.age or 0)
            for j in totals:
                u = uniform(key, "" if common else strategy, j, start, index)
                shortage = max(0.0, b - a - life(u))
                totals[j] += math.exp(-r * (b - shortage)) * part.unit_cost * part.demand * shortage
    return list(totals.values())
