"""A plain scenario as the arrays that the fast kernel reads."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dmsms_dask.arrays import FloatArray
from dmsms_dask.model.costs.options import refresh_charges
from dmsms_dask.model.draws.lifetimes import Atoms, first_law, law_of
from dmsms_dask.model.draws.quantiles import tabulate
from dmsms_dask.scenario.schema import Scenario

# One part in one segment. A part's own record has all but the segment's share of slot and weight.
BUY = np.dtype(
    [
        ("slot", np.int64),
        ("table", np.int64),
        ("atoms", np.int64),
        ("halvings", np.int64),
        ("scale", np.float32),
        ("length", np.float32),
        ("rate", np.float32),  # r / 2^halvings, so that rate × length ≤ 1
        ("weight", np.float32),  # c d exp(-r a), in units of `money`
    ]
)


class Tables(NamedTuple):
    cubics: NDArray[np.float32]
    parts: NDArray[Any]  # the uncertain parts of the first segment, then those of later ones
    first_parts: int
    certain: FloatArray  # [a, b]: the refresh at b, and the buys of parts with a fixed life
    discount: FloatArray  # by decision point
    spans: NDArray[Any]  # by a segment's steps: its length, rate and halvings
    money: float


def kernel_tables(scenario: Scenario) -> Tables:
    rate, points = scenario.discount_rate, range(scenario.steps + 1)
    times = [scenario.time(point) for point in points]
    discount = np.array([math.exp(-rate * time) for time in times])
    spend = [float(np.ravel(p.demand)[0] * np.ravel(p.unit_cost)[0]) for p in scenario.parts]
    money = max(spend) or 1.0

    uncertain: list[list[Any]] = [[], []]
    fixed_buys = np.zeros((2, len(times)))  # first or later segment × its steps
    for index, part in enumerate(scenario.parts):
        for later, law in enumerate((first_law(part), law_of(part.lifetime))):
            if isinstance(law, Atoms) and law.values[0] == law.values[-1]:
                shortage = np.maximum(np.subtract(times, law.values[0]), 0)
                fixed_buys[later] += spend[index] * math.exp(-rate * law.values[0]) * shortage
            elif spend[index] > 0:
                uncertain[later].append((index, law))

    certain = np.tile(refresh_charges(scenario), (len(times), 1))
    for a in points:
        certain[a, a:] += discount[a] * fixed_buys[min(a, 1), : len(times) - a]

    indices = [index for index, _ in uncertain[0] + uncertain[1]]
    quantiles = tabulate([law for _, law in uncertain[0] + uncertain[1]])
    parts = np.zeros(len(indices), BUY)
    parts["slot"], parts["weight"] = indices, np.take(spend, indices) / money
    parts["table"], parts["atoms"] = quantiles.start, quantiles.atoms
    parts["scale"] = quantiles.scale

    spans = np.zeros(len(times), BUY)
    spans["length"] = times
    spans["halvings"] = [(math.ceil(max(rate * time, 1)) - 1).bit_length() for time in times]
    spans["rate"] = rate / 2.0 ** spans["halvings"]
    return Tables(quantiles.cubics, parts, len(uncertain[0]), certain, discount, spans, money)
