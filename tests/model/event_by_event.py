"""The cost model as docs/model.md words it: one replication, one payment at a time.

It shares no arithmetic with the package. Holding and stock-outs are summed over thin slices.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

SLICES_A_YEAR = 400


@dataclass
class Payment:
    time: float
    amount: float
    kind: str  # refresh, buy, mitigation or stock
    part: int | None = None
    units: float = 0.0


def discounted(scenario, payments):
    return sum(p.amount * math.exp(-scenario.discount_rate * p.time) for p in payments)


def payments_of(scenario, strategy, draw):
    """`draw(part, start_point, what)` gives a "life", or a "demand" or "price" factor."""
    refresh, step = scenario.refresh, scenario.horizon / scenario.steps
    points = [0, *(t + 1 for t, y in enumerate(strategy) if y == "1"), scenario.steps]
    obsolete = [draw(index, 0, "life") for index in range(len(scenario.parts))]
    payments = []
    for start, stop in pairwise(points):
        end = stop * step
        for index in range(len(scenario.parts)):
            if obsolete[index] < end:
                factors = draw(index, start, "demand"), draw(index, start, "price")
                payments += _cope(scenario, index, obsolete[index], end, *factors)
        if stop == scenario.steps and not refresh.at_horizon:
            break
        bill = refresh.cost[stop - 1] if isinstance(refresh.cost, tuple) else refresh.cost
        for index, part in enumerate(scenario.parts):
            if refresh.scope == "all" or obsolete[index] <= end + refresh.lookahead:
                bill += part.refresh_cost
                obsolete[index] = end + draw(index, stop, "life")
        payments.append(Payment(end, bill * math.exp(refresh.escalation * end), "refresh"))
    return payments


def key_of(scenario, index, name, default=0.0):
    tables = scenario.parts[index].buy, scenario.buy
    stated = [getattr(table, name, None) for table in tables]
    return next((value for value in stated if value is not None), default)


def _cope(scenario, index, time, end, demand_factor, price_factor):
    forecast = _buy(scenario, index, time, end, 1.0, price_factor)
    one_off = min(
        key_of(scenario, index, name, math.inf)
        for name in ("substitute_cost", "reengineering_cost")
    ) * math.exp(key_of(scenario, index, "escalation") * time)
    instead = [Payment(time, one_off, "mitigation", index)]
    if discounted(scenario, instead) < discounted(scenario, forecast):
        return instead
    return _buy(scenario, index, time, end, demand_factor, price_factor)


def _buy(scenario, index, time, end, demand_factor, price_factor):
    part = scenario.parts[index]

    def key(name):
        return key_of(scenario, index, name)

    def in_year(stated, when):
        return stated[int(when)] if isinstance(stated, tuple) else stated

    grid = np.arange(math.ceil(end * SLICES_A_YEAR)) / SLICES_A_YEAR
    edges = [time, *grid[(grid > time) & (grid < end)].tolist(), end]
    slices = [
        (a, b, in_year(part.demand, a) * math.exp(key("demand_growth") * int(a)) * (b - a))
        for a, b in pairwise(edges)
    ]
    needed = sum(units for _, _, units in slices)
    if needed == 0:
        return []
    price = in_year(part.unit_cost, time) * math.exp(key("escalation") * time) * price_factor
    stock = max(key("min_order"), needed * (1 + key("buffer")))
    payments = [Payment(time, price * stock, "buy", index, stock)]
    for a, b, units in slices:
        used = min(stock, units * demand_factor)
        holding = key("holding") * (stock - used / 2) * (b - a)
        short = (1 + key("stockout_penalty")) * (units * demand_factor - used)
        payments.append(Payment((a + b) / 2, price * (holding + short), "stock", index))
        stock -= used
    return [*payments, Payment(end, -key("salvage") * price * stock, "stock", index)]
