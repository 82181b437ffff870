import csv
import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from dmsms_dask.errors import InputError
from dmsms_dask.selection.constants import kn_h_squared, rinott, rinott_h, screening_t
from tests.support import DATA

TABLE = list(csv.reader((DATA / "rinott.csv").read_text().splitlines()))[1:]


@pytest.mark.parametrize(("k", "n0", "confidence", "h"), TABLE)
def test_rinott_matches_the_table(k, n0, confidence, h):
    assert rinott(int(k), int(n0), float(confidence)) == pytest.approx(float(h), abs=2e-6)


@pytest.mark.parametrize("confidence", [0.6, 0.95, 0.999999])
def test_rinott_for_two_alternatives_and_two_samples_is_a_cauchy_quantile(confidence):
    # For k = 2, h is a quantile of the sum of two Student variables.
    expected = 2 * math.tan(math.pi * (confidence - 0.5))
    assert rinott(2, 2, confidence) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("k", [2, 1000, 10**9])
def test_rinott_for_a_huge_first_stage_is_a_normal_quantile(k):
    expected = math.sqrt(2) * stats.norm.isf(-math.expm1(math.log(0.95) / (k - 1)))
    assert rinott(k, 10**9, 0.95) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(("k", "n0"), [(10**9, 2), (10**9, 3), (10**9, 6), (2**24, 52), (7, 400)])
def test_rinott_solves_its_equation_by_adaptive_quadrature(k, n0):
    h, nu = rinott(k, n0, 0.95), n0 - 1
    ends = np.log([stats.chi2.ppf(1e-18, nu), stats.chi2.isf(1e-18, nu)])
    scale = nu / 2 * math.log(2) + math.lgamma(nu / 2)

    def mean(f):
        def integrand(u):
            return f(math.exp(u)) * math.exp(nu / 2 * u - math.exp(u) / 2 - scale)

        points = np.linspace(*ends, 8)[1:-1]
        return integrate.quad(integrand, *ends, points=points, epsabs=1e-18, epsrel=1e-7)[0]

    def all_behind(y):
        beaten = mean(lambda x: special.ndtr(-h / math.sqrt(nu * (1 / x + 1 / y))))
        return math.exp((k - 1) * math.log1p(-beaten))

    assert mean(all_behind) == pytest.approx(0.95, abs=1e-6)


def test_rinott_is_zero_where_a_guess_would_do():
    assert rinott(1, 30, 0.99) == 0
    assert rinott(3, 30, 0.25) == 0
    assert rinott(3, 30, 0.26) > 0


@pytest.mark.parametrize("n0", [2, 30])
def test_constants_stay_finite_for_an_absurd_alpha(n0):
    for constant in (rinott_h, screening_t, kn_h_squared):
        assert constant(10**6, n0, 1e-9) < constant(10**6, n0, 1e-300) < math.inf


@pytest.mark.parametrize(
    ("name", "value"),
    [("k", bad) for bad in (0, -1, 2.5, True, "5", None, math.nan, math.inf, 10**400)]
    + [("n0", bad) for bad in (1, 2.5, None)]
    + [("confidence", bad) for bad in (0, 1, 95, -0.1, math.nan, "0.9", None, True)],
)
def test_rinott_names_a_bad_argument(name, value):
    with pytest.raises(InputError, match=f"{name} must"):
        rinott(**{"k": 10, "n0": 20, "confidence": 0.9} | {name: value})


def test_rinott_takes_numpy_numbers_and_whole_floats():
    assert rinott(1e9, np.int32(30), np.float64(0.95)) == rinott(10**9, 30, 0.95)


@pytest.mark.parametrize("k", [2, 512, 10**9])
def test_all_rivals_stay_below_t_with_the_stated_chance(k):
    tail = stats.t.sf(screening_t(k, 30, 0.05), 29)
    assert math.exp((k - 1) * math.log1p(-tail)) == pytest.approx(0.95, rel=1e-9)


def test_kn_constant_follows_its_formula():
    eta = ((2 * 0.1 / 511) ** (-2 / 29) - 1) / 2
    assert kn_h_squared(512, 30, 0.1) == pytest.approx(2 * eta * 29)
    assert kn_h_squared(2, 30, 0.7) == 0
