"""Lifetime distributions as a scenario states them. All times are years once read."""

import math
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from dmsms_dask.scenario.fields import BadKey, Duration, Number, Table, Time

# Within these bounds the quantile tables and the integrals keep their accuracy.
_SD_OVER_MEAN = (1e-6, 10.0)
_WEIBULL_SHAPE = (0.1, 200.0)
_LOG_OF_NO_CHANCE = math.log(1e-100)


class Exponential(Table):
    dist: Literal["exponential"]
    mean: Duration


class Weibull(Table):
    dist: Literal["weibull"]
    shape: Annotated[Number, Field(ge=_WEIBULL_SHAPE[0], le=_WEIBULL_SHAPE[1])]
    scale: Duration


class MeanAndSd(Table):
    """For the normal, `mean` and `sd` are those before it is truncated at 0."""

    dist: Literal["lognormal", "gamma", "normal"]
    mean: Duration
    sd: Time

    @model_validator(mode="after")
    def _spread_suits_the_mean(self) -> Self:
        least, most = _SD_OVER_MEAN
        if self.sd > most * self.mean:
            raise BadKey(
                f"{self.sd:g} years is more than {most:g} times the mean of {self.mean:g} years; "
                'check the units, as in sd = "18 months"',
                "sd",
            )
        if 0 < self.sd < least * self.mean:
            raise BadKey(
                f"{self.sd:g} is below {least:g} of the mean; for a certain lifetime write sd = 0",
                "sd",
            )
        return self


class Uniform(Table):
    dist: Literal["uniform"]
    low: Time
    high: Time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_range(self.low, self.high)
        return self


class Triangular(Table):
    dist: Literal["triangular"]
    low: Time
    mode: Time
    high: Time

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_range(self.low, self.high)
        if not self.low <= self.mode <= self.high:
            raise BadKey(
                f"{self.mode:g} years is outside low = {self.low:g} to high = {self.high:g}; "
                "the mode is the likeliest value, so low ≤ mode ≤ high",
                "mode",
            )
        return self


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


def _check_range(low: float, high: float) -> None:
    if low > high:
        raise BadKey(
            f"{low:g} years is above high = {high:g}; swap them, or check the units", "low"
        )


def can_outlive(distribution: Distribution, age: float) -> bool:
    """Whether a lifetime exceeds `age` > 0 with a chance that is not nil (about 1e-100)."""
    match distribution:
        case Weibull(shape=shape, scale=scale):
            return age <= scale * (-_LOG_OF_NO_CHANCE) ** (1 / shape)
        case MeanAndSd(mean=mean) if age < mean:
            return True
        case MeanAndSd(sd=0):
            return False
        case MeanAndSd(dist=family, mean=mean, sd=sd):
            return _log_tail_bound(family, age / mean, sd / mean) > _LOG_OF_NO_CHANCE
        case Uniform(high=longest) | Triangular(high=longest) | Fixed(value=longest):
            return age < longest
        case Empirical(values=values):
            return age < max(values)
    return True  # an exponential lifetime does not age


def _log_tail_bound(family: str, x: float, cv: float) -> float:
    """Chernoff's bound on log P(X > x), for mean 1 and x ≥ 1; it spares importing SciPy."""
    if family == "gamma":
        return -(x - 1 - math.log(x)) / cv**2
    if family == "lognormal":
        log_variance = math.log1p(cv**2)
        return -((math.log(x) + log_variance / 2) ** 2) / (2 * log_variance)
    return -(((x - 1) / cv) ** 2) / 2
