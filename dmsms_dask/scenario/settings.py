"""The scenario's tables that say how to select, and how much that may take."""

from typing import Annotated, Literal

from pydantic import Field

from dmsms_dask.scenario.fields import Count, Flag, Positive, Table

Probability = Annotated[float, Field(strict=True, gt=0, lt=1)]


class Selection(Table):
    procedure: Literal["nsgs", "kn", "knockout"] = "nsgs"
    delta: Positive
    alpha0: Probability = 0.05
    alpha1: Probability = 0.05
    n0: Annotated[Count, Field(ge=2)] = 30
    seed: Count = 1
    crn: Flag | None = None
    screen: Literal["paper", "plain"] = "paper"
    group_size: Annotated[Count, Field(ge=2)] = 32
    batch_size: Annotated[Count, Field(ge=1)] = 1

    @property
    def alpha(self) -> float:
        return self.alpha0 + self.alpha1

    @property
    def common_random_numbers(self) -> bool:
        return self.procedure != "nsgs" if self.crn is None else self.crn


class Limits(Table):
    """A stage that would pass one of these is refused before it starts."""

    max_strategies: Annotated[Count, Field(ge=1)] = 2**26
    max_replications: Positive = 1e10
    max_disk_gb: Positive = 50.0
    max_hours: Positive = 24.0


class Storage(Table):
    keep: Literal["samples", "summaries"] = "samples"
