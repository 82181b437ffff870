"""One strategy simulated as the full kernel does it, with accounts by part and by year."""

from typing import NamedTuple

import numpy as np

from dmsms_dask.arrays import FloatArray, IntArray
from dmsms_dask.compiler import compiled_without_allocation, inlined
from dmsms_dask.model.costs import pricing as rows
from dmsms_dask.model.costs.pricing import open_stock, size_buy, use_stock, years_between
from dmsms_dask.model.costs.terms import INSTANT
from dmsms_dask.model.draws.streams import PAGE
from dmsms_dask.model.kernels.full_kernel import Model, live_through

# Columns of `Accounts.parts`, each a sum over the replications.
WITH_BUY, FIRST_BUY, BUYS, UNITS, WITH_MITIGATION, COST, COLUMNS = range(7)


class Accounts(NamedTuple):
    """Per-replication arrays are whole pages long. Charges that are certain are left out."""

    parts: FloatArray  # (parts, COLUMNS)
    buys: FloatArray  # (replications,), discounted
    replacements: FloatArray  # (replications,), discounted
    yearly_buys: FloatArray  # (years, replications), undiscounted
    yearly_replacements: FloatArray  # (years, replications), undiscounted
    seen: FloatArray  # (2, PAGE): whether the part at hand has been bought, and mitigated


@compiled_without_allocation
def keep_accounts(
    model: Model,
    points: IntArray,
    escalated: FloatArray,
    key: np.uint64,
    mark: np.uint64,
    replications: int,
    sheet: FloatArray,
    accounts: Accounts,
) -> None:
    """`points` bound the segments; `escalated` is `model.factors` without the discount."""
    for at in range(0, replications, PAGE):
        lanes = min(PAGE, replications - at)
        for part in range(len(model.replacement)):
            for lane in range(PAGE):
                accounts.seen[0, lane] = accounts.seen[1, lane] = 0.0
            for segment in range(len(points) - 1):
                start, stop = points[segment], points[segment + 1]
                carried = model.partial and start > 0
                live_through(model, (key, mark, at // PAGE), part, start, stop, carried, sheet)
                begin, end = model.times[start], model.times[stop]
                if _book_part(part, end, at, lanes, sheet, accounts):
                    _book_years(model, part, begin, end, at, sheet, accounts)
                if model.partial:
                    year = _year_of(model, end)
                    for lane in range(lanes):
                        paid = model.replacement[part] * sheet[rows.REPLACED + lane]
                        accounts.replacements[at + lane] += paid * model.factors[stop]
                        accounts.yearly_replacements[year, at + lane] += paid * escalated[stop]


@inlined
def _year_of(model: Model, time: float) -> int:
    return min(int(time + INSTANT), model.tariff.shapes.shape[1] - 1)


@inlined
def _book_part(
    part: int, end: float, at: int, lanes: int, sheet: FloatArray, accounts: Accounts
) -> bool:
    """Add to the part's sums, and say whether any lane had something to pay."""
    sums, seen, any_buy = accounts.parts[part], accounts.seen, False
    for lane in range(lanes):
        if sheet[rows.UNITS + lane] == 0:
            continue
        any_buy = True
        sums[COST] += sheet[rows.COST + lane]
        accounts.buys[at + lane] += sheet[rows.COST + lane]
        if sheet[rows.OBSOLETE + lane] >= end - INSTANT:
            continue
        if sheet[rows.MITIGATED + lane]:
            sums[WITH_MITIGATION] += 1 - seen[1, lane]
            seen[1, lane] = 1.0
        else:
            sums[WITH_BUY] += 1 - seen[0, lane]
            sums[FIRST_BUY] += (1 - seen[0, lane]) * sheet[rows.OBSOLETE + lane]
            sums[BUYS] += 1
            sums[UNITS] += sheet[rows.UNITS + lane]
            seen[0, lane] = 1.0
    return any_buy


@inlined
def _book_years(
    model: Model,
    part: int,
    begin: float,
    end: float,
    at: int,
    sheet: FloatArray,
    accounts: Accounts,
) -> None:
    """Price the same buys again without a discount, and put each payment in its year."""
    tariff, terms, spend = model.tariff, model.tariff.parts[part], accounts.yearly_buys
    size_buy(tariff, part, 0.0, begin, end, sheet)
    for lane in range(PAGE):
        paid = sheet[rows.PRICE + lane] * sheet[rows.UNITS + lane]
        if sheet[rows.MITIGATED + lane]:
            paid = terms.mitigation_cost * sheet[rows.INDEX + lane]
            sheet[rows.PRICE + lane] = 0.0
        spend[_year_of(model, min(sheet[rows.OBSOLETE + lane], end)), at + lane] += paid
    if not terms.tracks_stock:
        return
    open_stock(sheet)
    first, stop = years_between(tariff, begin, end)
    for year in range(first, stop):
        use_stock(tariff, part, 0.0, year, min(year + 1.0, end), sheet)
        for lane in range(PAGE):
            spend[year, at + lane] += sheet[rows.PRICE + lane] * sheet[rows.RUNNING + lane]
            sheet[rows.RUNNING + lane] = 0.0
    for lane in range(PAGE):
        recovered = terms.salvage * sheet[rows.PRICE + lane] * sheet[rows.STOCK + lane]
        spend[_year_of(model, end), at + lane] -= recovered
