"""A lifetime's law as nodes with positive weights, for integrals over it.

The nodes are Gauss-Legendre points in the normal score z, where P(X < x) = Φ(z). No density is
needed, and a singular or narrow one is as smooth in z as any other.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from dmsms_dask.arrays import FloatArray
from dmsms_dask.model.lifetimes import Atoms, Law
from dmsms_dask.model.terms import INSTANT

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
FAR = 8.5  # a normal score beyond which lies less than 1e-17
_SCORES = np.linspace(-FAR, FAR, 14)
_TOWARDS_ZERO = 4.0 ** -np.arange(1, 9)  # for laws that span many orders of magnitude


@dataclass(frozen=True)
class Rule:
    """E[f(X); X ≤ the last cut] ≈ Σ weights × f(lives), for f smooth between the cuts."""

    lives: FloatArray
    weights: FloatArray


def rule_for(law: Law, cuts: FloatArray) -> Rule:
    """`cuts` are positive lifetimes, in years, in any order."""
    if isinstance(law, Atoms):
        return Rule(np.array(law.values), np.full(len(law.values), 1 / len(law.values)))
    cuts = np.concatenate([cuts, cuts.max() * _TOWARDS_ZERO, np.minimum(law.kinks, cuts.max())])
    scores = np.clip(-special.ndtri(np.minimum(law.survival(cuts), 1.0)), -FAR, FAR)
    edges = np.unique(np.concatenate([scores, _SCORES[scores.max() > _SCORES]]))
    scores, weights = normal_panels(edges)
    return Rule(law.quantile(special.ndtr(scores), special.ndtr(-scores)), weights)


def normal_panels(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for a standard normal between ascending `edges`, along the last axis."""
    low, high = edges[..., :-1, None], edges[..., 1:, None]
    scores = (low + high) / 2 + (high - low) / 2 * _POINTS
    shares = _WEIGHTS * np.exp(-(scores**2) / 2)
    side = np.where(low > 0, -1.0, 1.0)  # take each mass from its nearer tail
    mass = np.abs(special.ndtr(side * high) - special.ndtr(side * low))
    weights = mass * shares / shares.sum(axis=-1, keepdims=True)
    shape = (*edges.shape[:-1], -1)
    return scores.reshape(shape), weights.reshape(shape)


def outlasting(law: Law, lengths: FloatArray, strictly: bool) -> FloatArray:
    """P(X > length) if `strictly`, else P(X ≥ length)."""
    if isinstance(law, Atoms):
        ended = np.searchsorted(law.values, lengths + (INSTANT if strictly else 0.0))
        return 1 - ended / len(law.values)
    return np.minimum(law.survival(lengths), 1.0)
