"""What it costs to carry an obsolete part to the end of its segment, 32 cases at a time.

The kernel, the exact integrals and the plan all price a buy here. They share a worksheet: one flat
array of rows of 32 lanes. The rows' fixed places let the compiler vectorise every loop over lanes.
"""

import numpy as np

from dmsms_dask.arrays import FloatArray
from dmsms_dask.compiler import inlined, subroutine
from dmsms_dask.model.costs.tariff import BUFFER_SPANS, Tariff
from dmsms_dask.model.costs.terms import INSTANT
from dmsms_dask.model.draws.streams import PAGE

(
    OBSOLETE,  # given: when the part goes obsolete, in years from today
    DEMAND_FACTOR,  # given: the demand that comes, over its forecast
    PRICE_FACTOR,  # given: the price that is quoted, over its forecast
    FORECAST,  # units of demand forecast for the rest of the segment
    UNITS,  # bought
    INDEX,  # escalation × discount at the time of the buy
    PRICE,  # of a unit, discounted
    STOCK,  # units left
    WORTH,  # of money now, against money at the time of the buy
    RUNNING,  # holding and stock-outs so far, in units of the price
    COST,  # discounted
    MITIGATED,  # 1 if the substitute or the re-engineering is taken
    REPLACED,  # 1 if a partial refresh replaces the part
    DRAWN,
    _SIZE,
) = range(0, 15 * PAGE, PAGE)


def worksheet() -> FloatArray:
    return np.zeros(_SIZE)


@inlined
def _discounting(x: float) -> tuple[float, float, float]:
    """exp(-x), and the integrals of exp(-x t) and t exp(-x t) over [0, 1].

    A series at x / 256, doubled eight times: no branch, no cancellation, the same on every CPU.
    """
    x *= 1 / 256
    tail = 1 / 720 - x * (1 / 5040 - x * (1 / 40320 - x * (1 / 362880)))
    tail = 1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x * tail)))
    level = 1 - x * tail
    decay, ramp = 1 - x * level, level - tail
    for _ in range(8):
        ramp = (ramp + decay * (ramp + level)) * 0.25
        level = level * (1 + decay) * 0.5
        decay *= decay
    return decay, level, ramp


@inlined
def years_between(tariff: Tariff, begin: float, end: float) -> tuple[int, int]:
    """The range of the years that [begin, end] touches."""
    last = tariff.shapes.shape[1] - 1
    return min(int(begin), last), min(int(end), last) + 1


@subroutine
def size_buy(
    tariff: Tariff, part: int, rate: float, begin: float, end: float, sheet: FloatArray
) -> None:
    """Fill FORECAST, UNITS, INDEX and PRICE, for parts that go obsolete from `begin` on."""
    terms = tariff.parts[part]
    demand, price, net_rate = terms.demand, terms.price, rate - terms.escalation
    for lane in range(PAGE):
        obsolete = min(sheet[OBSOLETE + lane], end)
        sheet[INDEX + lane] = _discounting(net_rate * obsolete)[0]
        sheet[FORECAST + lane] = demand * (end - obsolete)
        sheet[PRICE + lane] = price
    first, stop = years_between(tariff, begin, end)
    if terms.demand_shape:
        for lane in range(PAGE):
            sheet[FORECAST + lane] = 0.0
        for year in range(first, stop):
            yearly, until = demand * tariff.shapes[terms.demand_shape, year], min(year + 1.0, end)
            for lane in range(PAGE):
                years = until - max(sheet[OBSOLETE + lane], float(year))
                sheet[FORECAST + lane] += yearly * max(years, 0.0)
    if terms.price_shape:
        for year in range(first, stop):
            listed = price * tariff.shapes[terms.price_shape, year]
            for lane in range(PAGE):
                reached = sheet[OBSOLETE + lane] >= year - INSTANT
                sheet[PRICE + lane] = listed if reached else sheet[PRICE + lane]
    cover, least = 1 + terms.buffer, terms.min_order
    for lane in range(PAGE):
        sheet[UNITS + lane] = cover * sheet[FORECAST + lane]
    if terms.buffers:
        buffers, per_year = tariff.buffers[terms.buffers], BUFFER_SPANS / tariff.horizon
        for lane in range(PAGE):
            place = max(end - sheet[OBSOLETE + lane], 0.0) * per_year
            below, above = buffers[int(place)], buffers[int(place) + 1]
            sheet[UNITS + lane] *= 1 + below + (place - int(place)) * (above - below)
    for lane in range(PAGE):
        needed = (sheet[OBSOLETE + lane] < end - INSTANT) & (sheet[FORECAST + lane] > 0)
        sheet[UNITS + lane] = max(sheet[UNITS + lane], least if needed else 0.0)
        sheet[PRICE + lane] *= sheet[INDEX + lane] * sheet[PRICE_FACTOR + lane]


@inlined
def open_stock(sheet: FloatArray) -> None:
    for lane in range(PAGE):
        sheet[STOCK + lane] = sheet[UNITS + lane]
        sheet[WORTH + lane] = 1.0
        sheet[RUNNING + lane] = 0.0


@subroutine
def use_stock(
    tariff: Tariff, part: int, rate: float, year: int, until: float, sheet: FloatArray
) -> None:
    """Meet the demand of `year` from its start to `until`; update STOCK, WORTH and RUNNING."""
    terms = tariff.parts[part]
    forecast = terms.demand * tariff.shapes[terms.demand_shape, year]
    holding, short_price = terms.holding, 1 + terms.stockout_penalty
    for lane in range(PAGE):
        stock, demand = sheet[STOCK + lane], forecast * sheet[DEMAND_FACTOR + lane]
        years = max(until - max(sheet[OBSOLETE + lane], float(year)), 0.0)
        stocked = years if demand * years <= stock else stock / demand
        decay, level, ramp = _discounting(rate * stocked)
        short_decay, short_level, _ = _discounting(rate * (years - stocked))
        held = stocked * (stock * level - demand * stocked * ramp)
        short = decay * demand * (years - stocked) * short_level
        sheet[RUNNING + lane] += sheet[WORTH + lane] * (holding * held + short_price * short)
        sheet[WORTH + lane] *= decay * short_decay
        sheet[STOCK + lane] = max(stock - demand * years, 0.0)


@subroutine
def cost_buy(
    tariff: Tariff, part: int, rate: float, begin: float, end: float, sheet: FloatArray
) -> None:
    """Fill COST for a buy that has been sized: purchase, holding and stock-outs, less salvage."""
    terms = tariff.parts[part]
    if not terms.tracks_stock:
        for lane in range(PAGE):
            sheet[COST + lane] = sheet[PRICE + lane] * sheet[UNITS + lane]
        return
    open_stock(sheet)
    first, stop = years_between(tariff, begin, end)
    level = terms.demand_shape == 0  # then one stretch covers all the years
    for year in range(first, first + 1 if level else stop):
        use_stock(tariff, part, rate, year, end if level else min(year + 1.0, end), sheet)
    salvage = terms.salvage
    for lane in range(PAGE):
        recovered = salvage * sheet[STOCK + lane] * sheet[WORTH + lane]
        paid_for = sheet[UNITS + lane] + sheet[RUNNING + lane] - recovered
        sheet[COST + lane] = sheet[PRICE + lane] * paid_for


@inlined
def choose_mitigation(one_off: float, sheet: FloatArray) -> None:
    """Fill MITIGATED, where the one-off cost beats the COST that is forecast for the buy."""
    for lane in range(PAGE):
        cheaper = one_off * sheet[INDEX + lane] < sheet[COST + lane]
        sheet[MITIGATED + lane] = 1.0 if cheaper else 0.0


@inlined
def apply_mitigation(one_off: float, sheet: FloatArray) -> None:
    for lane in range(PAGE):
        instead = one_off * sheet[INDEX + lane]
        sheet[COST + lane] = instead if sheet[MITIGATED + lane] else sheet[COST + lane]
