"""Lifetime distributions as a scenario states them. All times are years once read."""

from typing import Annotated, Literal

from pydantic import Field

from dmsms_dask.scenario.fields import Duration, Positive, Table, Time


class Exponential(Table):
    dist: Literal["exponential"]
    mean: Duration


class Weibull(Table):
    dist: Literal["weibull"]
    shape: Positive
    scale: Duration


class MeanAndSd(Table):
    """For the normal, `mean` and `sd` are those before it is truncated at 0."""

    dist: Literal["lognormal", "gamma", "normal"]
    mean: Duration
    sd: Time


class Uniform(Table):
    dist: Literal["uniform"]
    low: Time
    high: Time


class Triangular(Table):
    dist: Literal["triangular"]
    low: Time
    mode: Time
    high: Time


class Fixed(Table):
    dist: Literal["fixed"]
    value: Time


class Empirical(Table):
    """Each of `values` is equally likely."""

    dist: Literal["empirical"]
    values: tuple[Time, ...] = Field(min_length=1)


Distribution = Annotated[
    Exponential | Weibull | MeanAndSd | Uniform | Triangular | Fixed | Empirical,
    Field(discriminator="dist"),
]
