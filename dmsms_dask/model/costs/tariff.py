"""The parts' terms as arrays that compiled code can read."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from dmsms_dask.arrays import FloatArray
from dmsms_dask.model.costs.buffers import optimal_buffers
from dmsms_dask.model.costs.terms import Terms
from dmsms_dask.scenario.schema import Scenario

BUFFER_SPANS = 128  # an optimal buffer is linear between this many equal parts of the horizon
_AS_STATED = (
    *("demand", "price", "escalation", "demand_cv", "price_cv", "min_order"),
    *("holding", "stockout_penalty", "salvage", "mitigation_cost"),
)
_RECORD = np.dtype(
    [(name, np.float64) for name in (*_AS_STATED, "buffer")]
    + [(name, np.int64) for name in ("demand_shape", "price_shape", "buffers", "tracks_stock")]
)


class Tariff(NamedTuple):
    """A part's `demand_shape`, `price_shape` and `buffers` are row numbers; 0 means none."""

    parts: np.ndarray  # one record each
    shapes: FloatArray  # (rows, years)
    buffers: FloatArray  # (rows, BUFFER_SPANS + 2)
    horizon: float


def tariff_of(scenario: Scenario, parts: Sequence[Terms]) -> Tariff:
    shapes: dict[tuple[float, ...], int] = {(): 0}
    policies: dict[tuple[float, ...], int] = {(): 0}
    records = []
    for terms in parts:
        stock = (terms.demand_cv, terms.holding, terms.stockout_penalty, terms.salvage)
        optimal = terms.buffer == "optimal"
        records.append(
            (
                *(getattr(terms, name) for name in _AS_STATED),
                0.0 if optimal else terms.buffer,
                shapes.setdefault(terms.demand_shape, len(shapes)),
                shapes.setdefault(terms.price_shape, len(shapes)),
                policies.setdefault(stock, len(policies)) if optimal else 0,
                any(stock),
            )
        )
    spans = np.arange(BUFFER_SPANS + 2) * scenario.horizon / BUFFER_SPANS
    buffers = [optimal_buffers(spans, scenario.discount_rate, *key) for key in policies if key]
    return Tariff(
        np.array(records, dtype=_RECORD),
        np.array([shape or (1.0,) * scenario.years for shape in shapes]),
        np.array([np.zeros_like(spans), *buffers]),
        float(scenario.horizon),
    )
