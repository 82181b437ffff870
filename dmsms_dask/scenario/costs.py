"""The scenario's tables that say what things cost. docs/model.md gives each key's formula."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, model_validator

from dmsms_dask.scenario.distributions import Distribution
from dmsms_dask.scenario.fields import Amount, BadKey, Flag, Number, Table, Time


def _fraction(low: float, high: float) -> AfterValidator:
    """Bounds wide enough for real use, and tight enough to catch a percentage."""

    def check(value: float) -> float:
        if low <= value <= high:
            return value
        remedy = (
            f"for {value:g}% write {value / 100:g}"
            if low <= value / 100 <= high
            else "write a fraction, such as 0.1 for 10%"
        )
        raise ValueError(f"{value:g} is not between {low:g} and {high:g}; {remedy}")

    return AfterValidator(check)


Growth = Annotated[Number, _fraction(-0.9, 0.9)]
Spread = Annotated[Number, _fraction(0, 2)]


class Refresh(Table):
    cost: Amount | tuple[Amount, ...]
    escalation: Growth = 0.0
    at_horizon: Flag = False
    scope: Literal["all", "obsolete"] = "all"
    lookahead: Time = 0.0

    @model_validator(mode="after")
    def _lookahead_needs_a_partial_refresh(self) -> Self:
        if self.lookahead and self.scope == "all":
            raise BadKey(
                "has no effect when a refresh replaces every part; "
                'add scope = "obsolete", or remove lookahead',
                "lookahead",
            )
        return self


class Buy(Table):
    """What happens when a part goes obsolete. A key left out is off, or in a part, inherited."""

    escalation: Growth | None = None
    demand_growth: Growth | None = None
    demand_cv: Spread | None = None
    price_cv: Spread | None = None
    buffer: Spread | Literal["optimal"] | None = None
    min_order: Amount | None = None
    holding: Annotated[Number, _fraction(0, 1)] | None = None
    stockout_penalty: Amount | None = None
    salvage: Annotated[Number, _fraction(-1, 1)] | None = None
    substitute_cost: Amount | None = None
    reengineering_cost: Amount | None = None


class Budget(Table):
    """`limit` is on the discounted total; each unit of cost above it counts `penalty` more."""

    limit: Amount
    penalty: Amount = 0.0


class Part(Table):
    name: str
    demand: Amount | tuple[Amount, ...]
    unit_cost: Amount | tuple[Amount, ...]
    lifetime: Distribution
    remaining_life: Time | Distribution | None = None
    age: Time | None = None
    refresh_cost: Amount = 0.0
    buy: Buy | None = None

    @model_validator(mode="after")
    def _one_way_to_say_what_is_left(self) -> Self:
        if self.remaining_life is not None and self.age is not None:
            raise ValueError(
                "remaining_life and age both say how long today's part lasts; keep one of them"
            )
        return self
