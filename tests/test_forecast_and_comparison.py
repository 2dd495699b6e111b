"""Forecasts and leave-one-out scores, against closed forms and direct integration."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, special, stats

import derive
from derive import generated
from derive.generated import exponential, lognormal, pareto, rayleigh, suspended, weibull_2p

TIMES = np.array([31.0, 44, 52, 60, 67, 75, 81, 96, 110, 135])


def predictive(weights, chances, counts):
    """The mean and 95 % limits of a mixture of sums of binomials, by convolution."""
    total = 0.0
    for weight, own in zip(weights, chances, strict=True):
        law = [1.0]
        for chance, count in zip(own, counts, strict=True):
            law = np.convolve(law, stats.binom.pmf(np.arange(count + 1), count, chance))
        total = total + weight * law
    return total @ np.arange(len(total)), *np.searchsorted(total.cumsum(), [0.025, 0.975])


@pytest.mark.parametrize("horizon", [1, 40, 400])
def test_a_forecast_counts_each_survivor_from_its_own_age(horizon):
    ages, counts = np.array([5.0, 30, 90]), np.array([500, 300, 1])
    posterior = rayleigh.posterior([*TIMES, *ages], [1] * 10 + [0] * 3, [1] * 10 + [*counts])
    exposure, shapes = (TIMES**2).sum() + counts @ ages**2, np.linspace(0.2, 45, 400)
    chances = -np.expm1(-np.outer(shapes / exposure, (ages + horizon) ** 2 - ages**2))
    wanted = predictive(special.softmax(stats.gamma.logpdf(shapes, 10)), chances, counts)
    assert posterior.forecast(horizon) == approx((*wanted, 801), rel=1e-6)


def test_a_forecast_from_draws_carries_its_error():
    posterior = exponential.posterior(suspended(TIMES, [100.0] * 20))
    found = posterior.sampled(above=0).forecast(50)
    exposure = TIMES.sum() + 2000
    wanted = 20 * (1 - (exposure / (exposure + 50)) ** 10)
    assert 0 < found.expected.error < 0.01 and found.expected == approx(wanted, abs=0.03)


def test_scores_of_an_exponential_with_survivors():
    scores = exponential.posterior([1, 2, 4, 5], [1, 1, 1, 0], [2, 1, 1, 3]).leave_one_out()
    failures = [stats.lomax.logpdf(t, 3, scale=23 - t) for t in (1, 2, 4)]
    assert scores == approx([*failures, stats.lomax.logsf(5, 4, scale=18)])


def lognormal_scores(times):
    logs, size = np.log(times), len(times) - 1
    others = np.array([np.delete(logs, k) for k in range(len(logs))])
    scale = others.std(axis=1, ddof=1) * np.sqrt(1 + 1 / size)
    return stats.t.logpdf(logs, size - 1, others.mean(axis=1), scale) - logs


def test_scores_of_a_lognormal_with_an_outlier():
    times = np.append(TIMES, 5000)
    assert lognormal.posterior(times).leave_one_out() == approx(lognormal_scores(times))


def test_scores_where_a_unit_bounds_the_threshold():
    def log_evidence(times):
        size, excess = len(times), np.log(times / times.min()).sum()
        return special.gammaln(size - 1) - (size - 1) * np.log(excess) - np.log(size * times.prod())

    wanted = [log_evidence(TIMES) - log_evidence(np.delete(TIMES, k)) for k in range(10)]
    assert pareto.posterior(TIMES).leave_one_out() == approx(wanted)


def test_scores_where_the_threshold_may_pass_a_survivor():
    logs, failed = np.log(np.append(TIMES, [35, 40, 90])), np.arange(13) < 10

    def log_evidence(logs, failed):
        size, top = failed.sum(), logs[failed].min()
        area, _ = integrate.quad(
            lambda u: np.maximum(logs - u, 0).sum() ** -float(size),
            *(top - 40, top),
            points=[top - 1, *logs[logs < top]],
            epsabs=0,
        )
        return np.log(area) + special.gammaln(size) - logs[failed].sum()

    without = [log_evidence(np.delete(logs, k), np.delete(failed, k)) for k in range(13)]
    scores = pareto.posterior(np.exp(logs), failed * 1).leave_one_out()
    assert scores == approx(log_evidence(logs, failed) - np.array(without), abs=1e-6)


def test_a_family_that_needs_every_failure_is_reported_and_not_ranked():
    data = suspended([3, 7], [9, 9, 9])
    with pytest.raises(generated.ImproperPosteriorError, match="without the failure at 3"):
        weibull_2p.posterior(data).leave_one_out()
    found = derive.compare(data, ["weibull", "exponential"])
    assert [row["model"] for row in found.models + found.refused] == ["exponential", "weibull_2p"]
    assert "Not ranked: weibull_2p" in derive.render_comparison(found)


def test_compare_ranks_with_the_error_of_each_difference(run):
    data, arguments = "\n".join(map(str, TIMES)), ["compare", "-", "exponential", "lognormal"]
    best, other = json.loads(run(*arguments, "--format", "json", input=data).stdout)["models"]
    wanted = lognormal_scores(TIMES)
    gaps = stats.lomax.logpdf(TIMES, 9, scale=TIMES.sum() - TIMES) - wanted
    assert (best["model"], best["score"], best["error"]) == ("lognormal", approx(wanted.sum()), 0)
    assert (other["difference"], other["error"]) == approx((gaps.sum(), 10 * stats.sem(gaps)))
    assert other["b10"]["median"] == approx(-np.log(0.9) * TIMES.sum() / stats.gamma.median(10))
    for format in ("text", "csv", "html"):
        assert "lognormal" in run(*arguments, "--format", format, input=data).stdout
    close = run("compare", "-", "gamma", "lognormal", input=data).stdout
    assert "the data cannot tell it from" in close


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"models": ["weibull_2p", "weibull_competing"]}, "predict different data"),
        ({"settings": {"gamma": 2}}, "none of these models takes gamma"),
        ({"at": ["5"]}, "no time"),
    ],
)
def test_compare_refuses_what_it_cannot_use(keywords, message):
    with pytest.raises(derive.DeriveError, match=message):
        derive.compare(TIMES, **keywords)
