import statistics

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmsms_dask.selection.protocol import Tally
from dmsms_dask.selection.tally import merge, tally_rows

ONE = np.array([7])
samples = st.lists(st.integers(-(10**6), 10**6).map(lambda n: n / 64), min_size=2, max_size=70)
offsets = st.sampled_from([0.0, 1e12, -1e12])


@settings(derandomize=True, deadline=None)
@given(samples, offsets)
def test_a_tally_matches_exact_arithmetic(values, offset):
    tally = tally_rows(ONE, np.array([values]) + offset)
    assert tally.count.tolist() == [len(values)]
    assert tally.mean[0] == pytest.approx(statistics.mean(values) + offset, rel=1e-15, abs=1e-11)
    assert tally.variance[0] == pytest.approx(statistics.variance(values), rel=1e-12)


@settings(derandomize=True, deadline=None)
@given(samples, st.data())
def test_merging_two_parts_gives_the_whole(values, data):
    cut = data.draw(st.integers(1, len(values) - 1))
    tally = merge(*(tally_rows(ONE, np.array([part])) for part in (values[:cut], values[cut:])))
    assert tally.count.tolist() == [len(values)]
    assert tally.mean[0] == pytest.approx(statistics.mean(values), abs=1e-10)
    assert tally.variance[0] == pytest.approx(statistics.variance(values), rel=1e-9)


@pytest.mark.parametrize("value", [0.1, 1e12 + 0.1, -1e300])
@pytest.mark.parametrize("n", [1, 2, 30, 31])
def test_equal_samples_have_their_value_and_no_variance(value, n):
    tally = tally_rows(ONE, np.full((1, n), value))
    nothing = Tally(ONE, np.array([0]), np.zeros(1), np.zeros(1))
    for each in (tally, merge(tally, tally), merge(nothing, tally), merge(tally, nothing)):
        assert (each.mean[0], each.variance[0]) == (value, 0)


def test_any_layout_and_number_type_will_do():
    table = np.arange(40).reshape(5, 8) ** 2
    tally = tally_rows(np.arange(8), table.T)
    np.testing.assert_allclose(tally.variance, table.var(axis=0, ddof=1))
