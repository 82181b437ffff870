"""The terms on which each part is bought: its own keys over the scenario's [buy] table."""

import math
from dataclasses import dataclass, replace

import numpy as np

from dmsms_dask.scenario.costs import Part
from dmsms_dask.scenario.schema import Scenario

# Times this close, in years, count as one, so that a life of "7 months", drawn in single
# precision, ends at a refresh in month 7 and not just before it.
INSTANT = 4e-6
_NO_SPREAD = 1e-9  # far below what a draw resolves


@dataclass(frozen=True)
class Terms:
    """The keys of `Buy`, each with the value that turns it off.

    Demand in year y is demand × demand_shape[y], and likewise the price; () is a level shape.
    """

    demand: float = 1.0
    price: float = 1.0
    demand_shape: tuple[float, ...] = ()
    price_shape: tuple[float, ...] = ()
    escalation: float = 0.0
    demand_cv: float = 0.0
    price_cv: float = 0.0
    buffer: float | str = 0.0
    min_order: float = 0.0
    holding: float = 0.0
    stockout_penalty: float = 0.0
    salvage: float = 0.0
    substitute_cost: float = math.inf
    reengineering_cost: float = math.inf

    @property
    def mitigation_cost(self) -> float:
        return min(self.substitute_cost, self.reengineering_cost)

    @property
    def is_level(self) -> bool:
        return not self.demand_shape and not self.price_shape

    @property
    def is_proportional(self) -> bool:
        """Whether the cost is proportional to demand × price."""
        return not self.min_order and self.mitigation_cost == math.inf

    @property
    def is_plain(self) -> bool:
        return self == Terms(self.demand, self.price)

    def per_unit(self) -> tuple["Terms", float]:
        """Terms that many parts may share, and the factor that gives this part's cost."""
        if self.is_proportional:
            return replace(self, demand=1.0, price=1.0), self.demand * self.price
        return self, 1.0


def terms_of(scenario: Scenario) -> list[Terms]:
    defaults, years = scenario.buy.model_dump(exclude_none=True), scenario.years
    return [_part_terms(part, defaults, years) for part in scenario.parts]


def _part_terms(part: Part, defaults: dict, years: int) -> Terms:
    keys = defaults | (part.buy.model_dump(exclude_none=True) if part.buy else {})
    demand, demand_shape = _level_and_shape(part.demand, keys.pop("demand_growth", 0.0), years)
    price, price_shape = _level_and_shape(part.unit_cost, 0.0, years)
    for name in ("demand_cv", "price_cv"):
        if keys.get(name, 0.0) < _NO_SPREAD:
            keys.pop(name, None)
    if "demand_cv" not in keys:  # a known demand needs no buffer, and never runs short
        keys.pop("stockout_penalty", None)
        if keys.get("buffer") == "optimal":
            del keys["buffer"]
    return Terms(demand, price, demand_shape, price_shape, **keys)


def _level_and_shape(
    stated: float | tuple[float, ...], growth: float, years: int
) -> tuple[float, tuple[float, ...]]:
    if not isinstance(stated, tuple) and not growth:
        return stated, ()
    values = np.asarray(stated) * np.exp(growth * np.arange(years))
    peak = float(values.max())
    if values.min() == peak:
        return peak, ()
    # Dropping the last bits lets proportional lists share one shape.
    mantissa, exponent = np.frexp(values / peak)
    return peak, tuple(np.ldexp(np.rint(mantissa * 2**44), exponent - 44).tolist())
