"""The scenario's tables that say what things cost."""

from typing import Literal

from dmsms_dask.scenario.distributions import Distribution
from dmsms_dask.scenario.fields import Amount, Flag, Table, Time


class Refresh(Table):
    cost: Amount | tuple[Amount, ...]
    at_horizon: Flag = False
    scope: Literal["all", "obsolete"] = "all"
    lookahead: Time = 0.0


class Buy(Table):
    """How a lifetime buy is sized and paid for."""


class Budget(Table):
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
