import math

import numpy as np
import pytest

from dmsms_dask.model.costs.options import (
    is_plain,
    nearest_additive,
    nonadditive_reasons,
    objective,
    refresh_charges,
)
from dmsms_dask.model.kernels.full_kernel import FullKernel
from dmsms_dask.model.kernels.kernel import PlainKernel
from tests.model.cost_options import ADDITIVE, ALL, NONADDITIVE, two_parts
from tests.model.cost_support import KEY

PLAIN = ["plain", "obsolete today, aged", "refresh costs"]


def test_only_the_papers_buy_is_plain():
    assert [name for name, study in ALL.items() if is_plain(study)] == PLAIN
    assert is_plain(two_parts({"holding": 0.1}, None, *[{"buy": {"holding": 0}}] * 2))
    assert is_plain(two_parts(first={"demand": [4] * 6}, budget={"limit": 1, "penalty": 1}))


@pytest.mark.parametrize("common", [False, True])
@pytest.mark.parametrize("name", PLAIN)
def test_both_kernels_give_the_same_samples(name, common):
    rows = np.random.default_rng(1).integers(0, 2, (9, 5), dtype=np.uint8)
    request = rows, np.arange(9) * 11, np.full(9, 50), KEY, common
    full, fast = (kernel(ALL[name]).sample(*request) for kernel in (FullKernel, PlainKernel))
    np.testing.assert_allclose(full, fast, rtol=2e-6, atol=0.02)


def test_refresh_charges_are_escalated_and_discounted():
    expected = [0, *((1000 * t + 700) * math.exp(-0.07 * t) for t in range(1, 7))]
    np.testing.assert_allclose(refresh_charges(ALL["refresh costs"]), expected)
    partial = [0, *(3000 * math.exp(-0.1 * t) for t in range(1, 6)), 0]
    np.testing.assert_allclose(refresh_charges(ALL["partial"]), partial)


def test_the_nearest_additive_model_is_additive_and_changes_no_other():
    assert all(nearest_additive(study) == study for study in ADDITIVE.values())
    for study in (*NONADDITIVE.values(), two_parts(budget={"limit": 1, "penalty": 1})):
        assert nonadditive_reasons(study)
        assert not nonadditive_reasons(nearest_additive(study))


def test_the_budget_penalty_counts_only_the_excess():
    costs = np.array([0.0, 100.0, 130.0])
    assert objective(two_parts(budget={"limit": 100, "penalty": 2}), costs).tolist() == [
        0,
        100,
        190,
    ]
    assert objective(two_parts(budget={"limit": 100}), costs).tolist() == [0, 100, 130]
