"""The laws that lifetimes follow: survival, quantiles, and the life left at an age."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from dmsms_dask.arrays import FloatArray
from dmsms_dask.scenario import distributions as stated
from dmsms_dask.scenario.costs import Part


@dataclass(frozen=True)
class Atoms:
    """A lifetime that is one of `values`, in years, each equally likely."""

    values: tuple[float, ...]


@dataclass(frozen=True)
class Curve:
    """A continuous lifetime: scale × (Y - age), given Y > age, for a standard variable Y.

    Parts whose curves differ only in `scale` share one quantile table in the kernel.
    """

    family: str  # weibull, lognormal, gamma, normal, uniform or triangular
    shape: tuple[float, ...]
    scale: float
    age: float = 0.0  # in units of scale

    def survival(self, years: FloatArray) -> FloatArray:
        """P(X > years), for years ≥ 0."""
        return self._survival(years / self.scale + self.age) / self.surviving_share

    def quantile(self, below: FloatArray, above: FloatArray) -> FloatArray:
        """The x with P(X < x) = below. `above` is 1 - below, so that both tails stay accurate."""
        share = self.surviving_share
        standard = self._quantile((1 - share) + share * below, share * above)
        return self.scale * np.maximum(standard - self.age, 0.0)

    @property
    def surviving_share(self) -> float:
        """The chance that a new part reaches this age."""
        return float(self._survival(np.array([self.age]))[0])

    @property
    def kinks(self) -> tuple[float, ...]:
        """The lifetimes at which the density is not smooth."""
        corners = (*self.shape, 1.0) if self.family in ("uniform", "triangular") else ()
        return tuple(self.scale * (y - self.age) for y in corners if y > self.age)

    def _survival(self, y: FloatArray) -> FloatArray:
        a = self.shape[0]
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            match self.family:
                case "weibull":
                    return np.exp(-(y**a))
                case "lognormal":
                    return special.ndtr(-np.log(y) / a)
                case "gamma":
                    return special.gammaincc(a, y)
                case "normal":
                    return special.ndtr(a - y)
                case "uniform":
                    return np.clip((1 - y) / (1 - a), 0, 1)
            mode = self.shape[1]
            rising = 1 - (y - a) ** 2 / ((1 - a) * (mode - a))
            falling = (1 - y) ** 2 / ((1 - a) * (1 - mode))
            return np.select([y <= a, y >= 1, y < mode], [1.0, 0.0, rising], falling)

    def _quantile(self, below: FloatArray, above: FloatArray) -> FloatArray:
        a, low = self.shape[0], below < above
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            match self.family:
                case "weibull":
                    return np.where(low, -np.log1p(-below), -np.log(above)) ** (1 / a)
                case "lognormal" | "normal":
                    z = np.where(low, 1, -1) * special.ndtri(np.minimum(below, above))
                    return a + z if self.family == "normal" else np.exp(a * z)
                case "gamma":
                    y = np.empty_like(below)
                    y[low] = special.gammaincinv(a, below[low])
                    y[~low] = special.gammainccinv(a, above[~low])
                    return y
                case "uniform":
                    return a + (1 - a) * below
        mode = self.shape[1]
        rising = a + np.sqrt(below * (1 - a) * (mode - a))
        falling = 1 - np.sqrt(above * (1 - a) * (1 - mode))
        return np.where(below * (1 - a) < mode - a, rising, falling)


Law = Atoms | Curve


def law_of(distribution: stated.Distribution) -> Law:
    match distribution:
        case stated.Exponential(mean=mean):
            return Curve("weibull", (1.0,), mean)
        case stated.Weibull(shape=shape, scale=scale):
            return Curve("weibull", (shape,), scale)
        case stated.MeanAndSd(mean=mean, sd=0):
            return Atoms((mean,))
        case stated.MeanAndSd(dist="lognormal", mean=mean, sd=sd):
            log_variance = math.log1p((sd / mean) ** 2)
            median = mean * math.exp(-log_variance / 2)
            return Curve("lognormal", (math.sqrt(log_variance),), median)
        case stated.MeanAndSd(dist="gamma", mean=mean, sd=sd):
            return Curve("gamma", ((mean / sd) ** 2,), sd**2 / mean)
        case stated.MeanAndSd(mean=mean, sd=sd):
            return Curve("normal", (mean / sd,), sd)
        case stated.Uniform(low=low, high=high) | stated.Triangular(low=low, high=high) if (
            low == high
        ):
            return Atoms((low,))
        case stated.Uniform(low=low, high=high):
            return Curve("uniform", (low / high,), high)
        case stated.Triangular(low=low, mode=mode, high=high):
            return Curve("triangular", (low / high, mode / high), high)
        case stated.Fixed(value=value):
            return Atoms((value,))
        case stated.Empirical(values=values):
            return Atoms(tuple(sorted(values)))
    raise TypeError(f"not a distribution: {distribution!r}")


def aged(law: Law, age: float) -> Law:
    """The life left to a part still sold at `age`. One that has outlived its law has none."""
    if age == 0 or (isinstance(law, Curve) and (law.family, law.shape) == ("weibull", (1.0,))):
        return law
    if isinstance(law, Atoms):
        return Atoms(tuple(value - age for value in law.values if value > age) or (0.0,))
    older = replace(law, age=law.age + age / law.scale)
    return older if older.surviving_share > 1e-280 else Atoms((0.0,))


def first_law(part: Part) -> Law:
    """The life of the part that is fitted today; its successors follow `law_of(part.lifetime)`."""
    if isinstance(part.remaining_life, int | float):
        return Atoms((float(part.remaining_life),))
    if part.remaining_life is not None:
        return law_of(part.remaining_life)
    return aged(law_of(part.lifetime), part.age or 0.0)
