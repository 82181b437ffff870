"""Any mix of options, ordinary or extreme, keeps `exact`, the kernel and the plan together."""

import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dmsms_dask.model.plan import plan
from tests.model.cost_support import exact_moments
from tests.support import part, scenario

CHOICES = {
    "escalation": [-0.9, 0.05],
    "demand_growth": [-0.9, 0.05],
    "demand_cv": [1e-6, 0.05, 0.8],
    "price_cv": [1e-6, 0.05, 0.8],
    "buffer": [0.1, 2, "optimal"],
    "min_order": [1e-3, 80, 1e6],
    "holding": [0.1, 1],
    "stockout_penalty": [2, 20],
    "salvage": [-1, 0.5, 1],
    "substitute_cost": [0, 4000, 1e15],
}
BUYS = st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in CHOICES.items()})
LIFETIMES = [
    {"dist": "weibull", "shape": 0.3, "scale": 1},
    {"dist": "gamma", "mean": 0.4, "sd": 0.1},
    {"dist": "uniform", "low": 0, "high": 0.9},
    {"dist": "empirical", "values": [0, 0.1, 0.5, 1, 2]},
    {"dist": "fixed", "value": 1000},
]


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    buy=BUYS,
    lifetime=st.sampled_from(LIFETIMES),
    step=st.sampled_from([0.25, 0.7, 1, 2, 20]),
    rate=st.sampled_from([0, 0.1, 0.99]),
    demand=st.sampled_from([0, 100, 1e9]),
    strategy=st.sampled_from(["00", "01", "10", "11"]),
)
def test_the_plan_agrees_with_exact(buy, lifetime, step, rate, demand, strategy):
    parts = [part(lifetime=lifetime, demand=demand)]
    study = scenario(horizon=3 * step, step=step, discount_rate=rate, buy=buy, parts=parts)
    result, (mean, std) = plan(study, strategy, 20_000), exact_moments(study, strategy)
    json.dumps(result.to_json(), allow_nan=False)
    # A draw is good to about 1e-7 of its scale, which bounds the agreement without noise.
    assert abs(result.mean - mean) <= 5 * std / np.sqrt(20_000) + 1e-5 * mean + 1e-9 * demand
    if rate == 0:
        assert result.years.mean.sum() == pytest.approx(result.mean, abs=1e-9 * demand)
