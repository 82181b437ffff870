"""The buffer that makes a lifetime buy cheapest on average."""

import math

import numpy as np
from scipy import special

from dmsms_dask.arrays import FloatArray
from dmsms_dask.model.costs.quadrature import FAR, normal_panels

_LARGEST = 64.0  # reached only if spare stock costs next to nothing


def log_spread(cv: float) -> float:
    """The standard deviation of the logarithm of a lognormal factor."""
    return math.sqrt(math.log1p(cv**2))


def optimal_buffers(
    spans: FloatArray, rate: float, cv: float, holding: float, penalty: float, salvage: float
) -> FloatArray:
    """For a buy that covers each of `spans` years of level demand, the best buffer ≥ 0.

    A newsvendor's rule: buy until one more unit no longer pays. That unit costs its price and its
    holding, and is either salvaged or saves a purchase at the penalty when the stock runs out.
    """
    sigma = log_spread(cv)
    low = np.zeros_like(spans)
    for width in _LARGEST / 2.0 ** np.arange(1, 27):
        cover = 1 + low + width
        enough = np.minimum(np.log(cover) / sigma + sigma / 2, FAR)  # as a score of the demand
        scores, weights = normal_panels(np.linspace(enough, FAR, 4, axis=-1))
        runs_out = (spans * cover)[:, None] * np.exp(sigma * (sigma / 2 - scores))
        held = runs_out * special.exprel(-rate * runs_out)
        if_short = holding * held - (1 + penalty) * np.exp(-rate * runs_out)
        if_spare = holding * spans * special.exprel(-rate * spans) - salvage * np.exp(-rate * spans)
        marginal = 1 + (weights * if_short).sum(axis=1) + special.ndtr(enough) * if_spare
        low += width * (marginal < -1e-9)
    return low
