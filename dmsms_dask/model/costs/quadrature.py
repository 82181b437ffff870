"""A lifetime's law as nodes with positive weights, for integrals over it.

The nodes are Gauss-Legendre points in the normal score z, where P(X < x) = Φ(z). No density is
needed, and a singular or narrow one is as smooth in z as any other.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from dmsms_dask.arrays import FloatArray, IntArray
from dmsms_dask.model.costs.terms import INSTANT
from dmsms_dask.model.draws.lifetimes import Atoms, Curve, Law

_POINTS, _WEIGHTS = np.polynomial.legendre.leggauss(8)
FAR = 8.5  # a normal score beyond which lies less than 1e-17
_SCORES = np.linspace(-FAR, FAR, 14)
_TOWARDS_ZERO = 3.0 ** -np.arange(1, 10)  # for laws that span many orders of magnitude


class Rule(NamedTuple):
    """E[f(X); X < lengths[i]] ≈ Σ weights × f(lives), over the nodes whose `segment` is i."""

    segment: IntArray  # ascending
    lives: FloatArray
    weights: FloatArray


def rule_for(law: Law, lengths: FloatArray, cuts: FloatArray) -> Rule:
    """For segment i, f must be smooth between the lifetimes cuts[i], which come in any order."""
    if isinstance(law, Atoms):
        values, counts = np.unique(law.values, return_counts=True)
        segment, atom = np.nonzero(values < lengths[:, None])
        return Rule(segment, values[atom], counts[atom] / len(law.values))
    shared = _scores(law, np.concatenate([lengths.max() * _TOWARDS_ZERO, law.kinks]))
    own = _scores(law, np.column_stack([lengths, np.maximum(cuts, 0.0)]))
    edges = np.hstack([own, np.tile(np.concatenate([shared, _SCORES]), (len(lengths), 1))])
    edges = np.sort(np.minimum(edges, own[:, :1]))
    segment, place = np.nonzero(edges[:, :-1] < edges[:, 1:])
    # Segments have most panels in common, and quantiles are costly.
    pairs = edges[segment, place] + 1j * edges[segment, place + 1]
    panels, panel = np.unique(pairs, return_inverse=True)
    scores, weights = normal_panels(np.column_stack([panels.real, panels.imag]))
    lives = law.quantile(special.ndtr(scores), special.ndtr(-scores))
    return Rule(np.repeat(segment, len(_POINTS)), lives[panel].ravel(), weights[panel].ravel())


def _scores(law: Curve, lives: FloatArray) -> FloatArray:
    return np.clip(-special.ndtri(np.minimum(law.survival(lives), 1.0)), -FAR, FAR)


def normal_panels(edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights for a standard normal between ascending `edges`, along the last axis."""
    low, high = edges[..., :-1, None], edges[..., 1:, None]
    scores = (low + high) / 2 + (high - low) / 2 * _POINTS
    shares = _WEIGHTS * np.exp(-(scores**2) / 2)
    side = np.where(low > 0, -1.0, 1.0)  # take each mass from its nearer tail
    mass = np.abs(special.ndtr(side * high) - special.ndtr(side * low))
    weights = mass * shares / shares.sum(axis=-1, keepdims=True)
    shape = (*edges.shape[:-1], (edges.shape[-1] - 1) * len(_POINTS))
    return scores.reshape(shape), weights.reshape(shape)


def outlasting(law: Law, lengths: FloatArray, strictly: bool) -> FloatArray:
    """P(X > length) if `strictly`, else P(X ≥ length)."""
    if isinstance(law, Atoms):
        ended = np.searchsorted(law.values, lengths + (INSTANT if strictly else 0.0))
        return 1 - ended / len(law.values)
    return np.minimum(law.survival(lengths), 1.0)
