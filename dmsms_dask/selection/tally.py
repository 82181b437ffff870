"""Summaries of samples, and how they are cut and combined."""

from collections.abc import Sequence

import numpy as np

from dmsms_dask.arrays import BoolArray, FloatArray, IntArray
from dmsms_dask.compiler import compiled
from dmsms_dask.errors import InputError
from dmsms_dask.selection.protocol import Tally


def tally_rows(alternatives: IntArray, samples: FloatArray) -> Tally:
    """Summarise samples of shape (alternatives, n), n ≥ 1. Equal samples have variance 0."""
    rows, n = samples.shape
    mean, variance = np.empty(rows), np.empty(rows)
    _row_moments(np.ascontiguousarray(samples, dtype=np.float64), mean, variance)
    return Tally(np.asarray(alternatives, np.int64), np.full(rows, n, np.int64), mean, variance)


@compiled
def _row_moments(samples: FloatArray, mean: FloatArray, variance: FloatArray) -> None:
    # Measured from the row's first sample, an offset cancels before anything is squared.
    # Two chains of sums keep the adder busy, in an order that is the same on every CPU.
    rows, n = samples.shape
    for i in range(rows):
        row = samples[i]
        origin = row[0]
        sum_a = sum_b = squares_a = squares_b = 0.0
        for pair in range(n // 2):
            a = row[2 * pair] - origin
            b = row[2 * pair + 1] - origin
            sum_a += a
            sum_b += b
            squares_a += a * a
            squares_b += b * b
        last = row[n - 1] - origin if n % 2 else 0.0
        total = sum_a + sum_b + last
        shift = total / n
        spread = squares_a + squares_b + last * last - total * shift
        mean[i] = origin + shift
        variance[i] = 0.0 if spread <= 0.0 else spread / (n - 1)


def merge(a: Tally, b: Tally) -> Tally:
    """Pool two tallies of the same alternatives. Either may have a count of 0, but not both."""
    count = a.count + b.count
    step = b.mean - a.mean
    share = b.count / count
    spread = (
        a.variance * np.maximum(a.count - 1, 0)
        + b.variance * np.maximum(b.count - 1, 0)
        + step * share * a.count * step
    )
    mean = np.where(a.count > 0, a.mean + step * share, b.mean)
    return Tally(a.alternatives, count, mean, spread / np.maximum(count - 1, 1))


def take(tally: Tally, rows: IntArray | BoolArray) -> Tally:
    """A copy of some rows, given by position or by mask."""
    positions = np.flatnonzero(rows) if rows.dtype == np.bool_ else rows  # read a mask only once
    return Tally._make(column[positions] for column in tally)


def look_up(tally: Tally, alternatives: IntArray) -> Tally:
    """The rows of these alternatives, from an ascending tally that has them all."""
    return take(tally, np.searchsorted(tally.alternatives, alternatives))


def add(tally: Tally, rows: IntArray, more: Tally) -> None:
    """Pool further samples into some rows, in place."""
    pooled = merge(take(tally, rows), more)
    _, tally.count[rows], tally.mean[rows], tally.variance[rows] = pooled


def concatenate(tallies: Sequence[Tally]) -> Tally:
    """Tallies of different alternatives, one after the other."""
    return Tally(*(np.concatenate(column) for column in zip(*tallies, strict=True)))


def require_finite(tally: Tally) -> None:
    """Refuse samples whose squares overflow: no procedure would ever stop on them."""
    finite = np.isfinite(tally.variance)
    if not finite.all():
        raise InputError(
            f"The costs of alternative {tally.alternatives[finite.argmin()]} are too large for "
            "their variance to be computed. Express the costs and delta in a larger unit."
        )
