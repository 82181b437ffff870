import math

import numpy as np
import pytest
from scipy import stats

from dmsms_dask.model.plan import plan
from tests.model.cost_support import exact_moments, simulated
from tests.support import part, scenario

RISKY = {"demand_cv": 0.4, "stockout_penalty": 5, "salvage": 0.2}


def bought_at(year, buffer, rate=0.1, **buy):
    keys = RISKY | buy | {"buffer": buffer}
    return scenario(discount_rate=rate, parts=[part(remaining_life=year, buy=keys)])


def units(study):
    return plan(study, "00000", replications=2).parts.units_per_buy[0]


def test_without_holding_or_discount_it_is_the_newsvendors_quantile():
    demand = stats.lognorm(math.log(1.16) ** 0.5, scale=600 / 1.16**0.5)
    assert units(bought_at(0, "optimal", rate=0)) == pytest.approx(demand.ppf(5 / 5.8), rel=1e-5)


@pytest.mark.parametrize("year", [0, 3.3, 5.8])
def test_no_fixed_buffer_is_cheaper(year):
    def cost(buffer):
        return exact_moments(bought_at(year, buffer, holding=0.15), "00000")[0]

    best = units(bought_at(year, "optimal", holding=0.15)) / (100 * (6 - year)) - 1
    assert cost("optimal") == pytest.approx(cost(best), rel=1e-9)
    assert cost("optimal") < min(cost(best - 0.002), cost(best + 0.002))


@pytest.mark.parametrize("buy", [{"demand_cv": 0}, {"demand_cv": 1e-200}, {"stockout_penalty": 0}])
def test_there_is_no_buffer_where_none_pays(buy):
    assert units(bought_at(1, "optimal", **buy)) == 500


def test_simulation_agrees_with_exact():
    study = scenario(buy=RISKY | {"buffer": "optimal", "holding": 0.1, "demand_growth": 0.05})
    costs, (mean, std) = simulated(study, "00100", 200_000), exact_moments(study, "00100")
    assert abs(costs.mean() - mean) < 4 * std / np.sqrt(len(costs))
    assert costs.std() == pytest.approx(std, rel=0.01)
