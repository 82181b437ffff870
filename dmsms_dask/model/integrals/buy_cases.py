"""One part's buy, priced by the kernel's own code for any list of cases."""

from typing import NamedTuple

import numpy as np

from dmsms_dask.arrays import FloatArray
from dmsms_dask.compiler import compiled_without_allocation, integer
from dmsms_dask.model.costs import pricing as rows
from dmsms_dask.model.costs.pricing import cost_buy, size_buy, worksheet
from dmsms_dask.model.costs.tariff import Tariff
from dmsms_dask.model.draws.streams import PAGE


class Priced(NamedTuple):
    forecast: FloatArray  # units of demand
    units: FloatArray  # bought
    cost: FloatArray  # discounted, at the forecast price, if no mitigation is taken


def price_cases(
    tariff: Tariff, rate: float, obsolete: FloatArray, end: FloatArray, demand: FloatArray | float
) -> Priced:
    """Price the tariff's first part. The arguments broadcast; equal ends should be neighbours."""
    cases = np.array(np.broadcast_arrays(obsolete, end, demand), dtype=float, order="C")
    out = np.empty((3, *cases.shape[1:]))
    _price(tariff, float(rate), cases.reshape(3, -1), worksheet(), out.reshape(3, -1))
    return Priced(*out)


@compiled_without_allocation
def _price(
    tariff: Tariff, rate: float, cases: FloatArray, sheet: FloatArray, out: FloatArray
) -> None:
    at, part = 0, integer(0)
    while at < cases.shape[1]:
        begin = end = cases[1, at]
        lanes = 0
        while lanes < PAGE and at + lanes < cases.shape[1] and cases[1, at + lanes] == end:
            begin = min(begin, cases[0, at + lanes])
            sheet[rows.OBSOLETE + lanes] = cases[0, at + lanes]
            sheet[rows.DEMAND_FACTOR + lanes] = cases[2, at + lanes]
            sheet[rows.PRICE_FACTOR + lanes] = 1.0
            lanes += 1
        size_buy(tariff, part, rate, begin, end, sheet)
        cost_buy(tariff, part, rate, begin, end, sheet)
        for lane in range(lanes):
            out[0, at + lane] = sheet[rows.FORECAST + lane]
            out[1, at + lane] = sheet[rows.UNITS + lane]
            out[2, at + lane] = sheet[rows.COST + lane]
        at += lanes
