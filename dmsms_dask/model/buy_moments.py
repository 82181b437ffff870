"""The mean and variance of one part's cost, given when it goes obsolete."""

import numpy as np

from dmsms_dask.arrays import FloatArray, IntArray
from dmsms_dask.model.options import point_times
from dmsms_dask.model.terms import Terms
from dmsms_dask.scenario.schema import Scenario


class BuyMoments:
    def __init__(self, scenario: Scenario, terms: Terms) -> None:
        if not terms.is_plain:
            raise NotImplementedError
        self._rate, self._times = scenario.discount_rate, point_times(scenario)
        self.kinks = np.empty(0)

    def given(self, obsolete: FloatArray, end: IntArray) -> tuple[FloatArray, FloatArray]:
        cost = np.exp(-self._rate * obsolete) * (self._times[end] - obsolete)
        return cost, np.zeros_like(cost)
