"""The cost model for PyPRS, whose interface takes one replication a call.

It is compiled, its random numbers are a hash, and they are keyed by segment start as ours are, so
that common random numbers help PyPRS as much as they help us.
"""

import math

import numba
import numpy as np

MEAN_LIFE = (2.0, 3.0, 3.0, 4.0, 5.0)
SPEND = (6000.0, 6000.0, 6000.0, 10000.0, 7500.0)
RATE, REFRESH_COST = 0.1, 10_000.0


@numba.njit("uint64(uint64)", cache=True)
def _mix(x):
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


@numba.njit("float64(int64, int64, int64, int64)", cache=True)
def _cost(strategy, horizon, stream, replication):
    state = _mix(_mix(np.uint64(stream)) + np.uint64(replication))
    total, start = 0.0, 0
    for end in range(1, horizon + 1):
        if end < horizon and not strategy >> (horizon - 1 - end) & 1:
            continue
        for part in range(5):
            bits = _mix(state + np.uint64(5 * start + part) * np.uint64(0x9E3779B97F4A7C15))
            gone = start - MEAN_LIFE[part] * math.log(((bits >> np.uint64(11)) + 0.5) * 2.0**-53)
            if gone < end:
                total += SPEND[part] * (end - gone) * math.exp(-RATE * gone)
        if end < horizon:
            total += REFRESH_COST * math.exp(-RATE * end)
        start = end
    return total


def reward(arguments, seed):
    """PyPRS maximises."""
    return -_cost(arguments[0], arguments[1], seed[0], seed[2])
