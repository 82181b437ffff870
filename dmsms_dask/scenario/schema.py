"""A whole scenario."""

import math
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from dmsms_dask.errors import InputError
from dmsms_dask.scenario import rules
from dmsms_dask.scenario.costs import Budget, Buy, Part, Refresh
from dmsms_dask.scenario.fields import Amount, Count, Duration, Table, Time, Whole
from dmsms_dask.scenario.settings import Limits, Selection, Storage

# The random streams give a draw's decision point 10 bits and its part 17.
MAX_STEPS = 600
MAX_PARTS = 100_000


def _not_a_percentage(rate: float) -> float:
    if rate >= 1:
        remedy = f"for {rate:g}% write {rate / 100:g}" if rate < 100 else "for 10% write 0.1"
        raise ValueError(f"{rate:g} would be {rate:.0%} a year, and must be below 1; {remedy}")
    return rate


class Constraints(Table):
    min_gap: Time | None = None
    max_gap: Duration | None = None
    min_refreshes: Count | None = None
    max_refreshes: Count | None = None
    required: tuple[Time, ...] = ()
    forbidden: tuple[Time, ...] = ()
    shortlist: Annotated[Whole, Field(ge=1)] | None = None


class Scenario(Table):
    """A validated study. Times are years, and the parts of a `[bom]` file are among `parts`."""

    name: str = "Untitled study"
    horizon: Duration
    discount_rate: Annotated[Amount, AfterValidator(_not_a_percentage)]
    start_year: Annotated[Whole, Field(ge=1000, le=9999)] | None = None
    step: Duration = 1.0
    refresh: Refresh
    buy: Buy = Buy()
    budget: Budget | None = None
    parts: tuple[Part, ...] = Field(min_length=1, max_length=MAX_PARTS)
    constraints: Constraints = Constraints()
    selection: Selection
    limits: Limits = Limits()
    storage: Storage = Storage()

    @model_validator(mode="after")
    def _tables_agree(self) -> Self:
        rules.check_grid(self, MAX_STEPS)
        rules.check_constraint_times(self)
        rules.check_refresh_costs(self)
        rules.check_parts(self)
        rules.check_growth(self)
        return self

    @property
    def steps(self) -> int:
        """Decision points are 0 (today) to `steps` (the horizon)."""
        return round(self.horizon / self.step)

    @property
    def years(self) -> int:
        """How many years, the last perhaps a part of one, the horizon touches."""
        return max(1, math.ceil(self.horizon - 1e-9))

    @property
    def decisions(self) -> int:
        """The length of a strategy."""
        return self.steps - 1

    def time(self, point: int) -> float:
        """Years from today to a decision point."""
        return point * self.horizon / self.steps

    def point(self, years: float) -> int:
        """The decision point nearest to a time."""
        return round(years / self.horizon * self.steps)


def require_scenario(scenario: object) -> None:
    """For the public functions, to which a path is easily passed instead."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"{scenario!r} is not a scenario; read one with load_scenario(path)")
