"""Lifetime distributions fitted by maximum likelihood, with right censoring.

log L = Σ ended log f(t) + Σ still sold log S(t), and AIC = 2 × parameters - 2 log L.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

from dmsms_dask.arrays import FloatArray

MIN_ENDED = 3  # two parameters need more than two lifetimes
_LEAST_SPREAD = 1e-3  # of log lifetimes; at none, a density grows without bound


@dataclass(frozen=True)
class Fit:
    dist: str
    parameters: dict[str, float]  # as a scenario names them, in years
    mean: float
    log_likelihood: float

    @property
    def aic(self) -> float:
        return 2 * len(self.parameters) - 2 * self.log_likelihood


class _Times:
    """Distinct times with their counts, so that a long file costs little more than a short one."""

    def __init__(self, years: Sequence[float]):
        self.values, self.counts = np.unique(np.asarray(years, dtype=float), return_counts=True)

    def total(self, function: Callable[[FloatArray], FloatArray]) -> float:
        return float(self.counts @ function(self.values))


def fit_lifetimes(ended: Sequence[float], ongoing: Sequence[float]) -> list[Fit]:
    """Every family's fit, the least AIC first.

    `ended` are whole lifetimes (at least one, all positive), `ongoing` the ages of items still
    sold, in years. Where the lifetimes are all equal, only the exponential is fitted.
    """
    ongoing = [age for age in ongoing if age > 0]  # S(0) = 1 in every family
    mean = (math.fsum(ended) + math.fsum(ongoing)) / len(ended)
    fits = [Fit("exponential", {"mean": mean}, mean, -len(ended) * (math.log(mean) + 1))]
    if np.std(np.log(ended)) > _LEAST_SPREAD:
        times = _Times(ended), _Times(ongoing)
        for family in (_weibull, _lognormal, _gamma):
            try:
                fits.append(family(*times, mean))
            except OverflowError:
                continue  # so heavy a tail that its mean is no number
    return sorted(fits, key=lambda fit: fit.aic)


def _maximise(
    log_likelihood: Callable[[float, float], float], mean: float
) -> tuple[float, float, float]:
    """(shape, scale, log L), searched in logs from the exponential's (1, mean)."""

    def loss(logs: FloatArray) -> float:
        value = log_likelihood(*np.exp(logs))
        return -value if np.isfinite(value) else np.inf

    start = np.array([0.0, math.log(mean)])
    options = {
        "initial_simplex": start + np.array([[0, 0], [0.5, 0], [0, 0.5]]),
        "xatol": 1e-8,
        "fatol": 1e-6,
        "maxiter": 2000,
    }
    with np.errstate(all="ignore"):
        best = optimize.minimize(loss, start, method="Nelder-Mead", options=options)
    return math.exp(best.x[0]), math.exp(best.x[1]), -float(best.fun)


def _weibull(ended: _Times, ongoing: _Times, mean: float) -> Fit:
    def log_likelihood(shape: float, scale: float) -> float:
        def log_survival(t: FloatArray) -> FloatArray:
            return -((t / scale) ** shape)

        log_hazard = ended.total(lambda t: np.log(shape / t) + shape * np.log(t / scale))
        return log_hazard + ended.total(log_survival) + ongoing.total(log_survival)

    shape, scale, best = _maximise(log_likelihood, mean)
    return Fit("weibull", {"shape": shape, "scale": scale}, scale * math.gamma(1 + 1 / shape), best)


def _lognormal(ended: _Times, ongoing: _Times, mean: float) -> Fit:
    def log_likelihood(sigma: float, median: float) -> float:
        def z(t: FloatArray) -> FloatArray:
            return np.log(t / median) / sigma

        density = ended.total(lambda t: -(z(t) ** 2) / 2 - np.log(t * sigma * math.tau**0.5))
        return density + ongoing.total(lambda t: special.log_ndtr(-z(t)))

    sigma, median, best = _maximise(log_likelihood, mean)
    mean = median * math.exp(sigma**2 / 2)
    return Fit("lognormal", {"mean": mean, "sd": mean * math.expm1(sigma**2) ** 0.5}, mean, best)


def _gamma(ended: _Times, ongoing: _Times, mean: float) -> Fit:
    # Shape and mean are nearly uncorrelated, which shape and scale are not.
    def log_likelihood(shape: float, mean: float) -> float:
        rate = shape / mean
        constant = special.gammaln(shape)
        density = ended.total(lambda t: shape * np.log(rate * t) - rate * t - np.log(t) - constant)
        return density + ongoing.total(lambda t: np.log(special.gammaincc(shape, rate * t)))

    shape, mean, best = _maximise(log_likelihood, mean)
    return Fit("gamma", {"mean": mean, "sd": mean / shape**0.5}, mean, best)
