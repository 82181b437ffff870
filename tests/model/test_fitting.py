import numpy as np
import pytest
from scipy import stats

from dmsms_dask.model.fitting import fit_lifetimes


def frozen(fit):
    """The distribution that a scenario would make of the fitted keys."""
    p = fit.parameters
    if fit.dist == "exponential":
        return stats.expon(scale=p["mean"])
    if fit.dist == "weibull":
        return stats.weibull_min(p["shape"], scale=p["scale"])
    ratio = (p["sd"] / p["mean"]) ** 2
    if fit.dist == "gamma":
        return stats.gamma(1 / ratio, scale=p["mean"] * ratio)
    return stats.lognorm(np.log1p(ratio) ** 0.5, scale=p["mean"] / (1 + ratio) ** 0.5)


def censored(law, size, seed):
    rng = np.random.default_rng(seed)
    lives, watched = law.rvs(size, random_state=rng), rng.uniform(0, 2.5 * law.mean(), size)
    return lives[lives <= watched], watched[lives > watched]


@pytest.mark.parametrize("shape", [0.6, 2.5, 12])
def test_fits_agree_with_scipy(shape):
    ended, ongoing = censored(stats.weibull_min(shape, scale=7), 60, seed=1)
    data = stats.CensoredData(uncensored=ended, right=ongoing)
    fits = fit_lifetimes(ended, ongoing)
    assert len(fits) == 4
    assert [fit.aic for fit in fits] == sorted(fit.aic for fit in fits)
    for fit in fits:
        ours = frozen(fit)
        theirs = ours.dist(*ours.dist.fit(data, floc=0))
        assert (ours.mean(), ours.std()) == pytest.approx((theirs.mean(), theirs.std()), rel=1e-3)
        assert fit.mean == pytest.approx(ours.mean())
        log_likelihood = ours.logpdf(ended).sum() + ours.logsf(ongoing).sum()
        assert fit.aic == pytest.approx(
            2 * (1 if fit.dist == "exponential" else 2) - 2 * log_likelihood
        )


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("weibull", stats.weibull_min(3, scale=9)),
        ("lognormal", stats.lognorm(0.6, scale=5)),
        ("gamma", stats.gamma(4, scale=2)),
    ],
)
def test_the_true_family_wins_and_censoring_does_not_bias_it(name, law):
    best = fit_lifetimes(*censored(law, 5000, seed=2))[0]
    assert best.dist == name
    assert best.mean == pytest.approx(law.mean(), rel=0.03)


def test_equal_lifetimes_fit_only_the_exponential():
    (fit,) = fit_lifetimes([2, 2, 2], [0, 1.5])
    assert (fit.dist, fit.parameters) == ("exponential", {"mean": 2.5})


@pytest.mark.parametrize(
    ("ended", "ongoing"),
    [([5, 5.02, 5.04], []), ([0.003, 0.006, 0.01], [100] * 5000), ([0.003, 1, 120], [0.003])],
)
def test_extreme_data_give_finite_fits_no_worse_than_the_exponential(ended, ongoing):
    fits = {fit.dist: fit for fit in fit_lifetimes(ended, ongoing)}
    for name, fit in fits.items():
        assert np.isfinite([fit.aic, fit.mean, *fit.parameters.values()]).all()
        if name != "lognormal":  # the others include the exponential
            assert fit.log_likelihood >= fits["exponential"].log_likelihood - 1e-9
