"""Symmetric, flat and monotone densities, and chances near 0 and 1, against closed forms."""

import json

import numpy as np
import pytest
from pytest import approx
from scipy import special, stats

import derive
from derive.codegen.loader import estimators
from derive.generated import (
    InfiniteMomentError,
    exponential,
    exponential_mixture,
    general_failure_rate,
    power,
    type_i,
)

GAMMAS = {"prior": "gamma", "a1": 2, "b1": 1, "a2": 2, "b2": 1}


def weight_after(first, second):
    return exponential_mixture.posterior([1, 2], [1, 2], [first, second], **GAMMAS)


@pytest.mark.parametrize("level", [0.5, 0.9, 0.95, 0.99])
@pytest.mark.parametrize("failures", [0, 1, 2, 3, 5, 8, 20, 100])
def test_a_symmetric_or_flat_density_has_its_central_interval(failures, level):
    post, wanted = weight_after(failures, failures), stats.beta(failures + 1, failures + 1)
    assert post.hdi("p", level) == approx(wanted.interval(level), abs=1e-8)
    assert post.interval("p", level) == approx(wanted.interval(level), abs=1e-10)
    assert post.marginal("p").quantile(0.5) == approx(0.5)


def test_a_monotone_density_has_its_interval_at_an_end():
    assert weight_after(3, 0).hdi("p") == approx((0.05**0.25, 1))
    assert weight_after(0, 3).hdi("p") == approx((0, 1 - 0.05**0.25))
    assert exponential.posterior([2.0]).hdi("theta") == approx((0, -np.log(0.05) / 2))


def test_a_root_on_the_first_point_of_its_search():
    assert exponential.posterior([1.0]).predict_new().median() == approx(1)
    many = exponential_mixture.batch([[1, 2]] * 2, [1, 2], [[5, 5], [0, 0]], **GAMMAS)
    wanted = [stats.beta(k, k).interval(0.95) for k in (6, 1)]
    assert np.transpose(many.interval("p")) == approx(np.array(wanted))


def test_a_fit_keeps_the_rest_when_a_quantity_fails(run, monkeypatch):
    data = "time,cause\n" + "".join(f"{k + 1},{'ab'[k % 2]}\n" for k in range(10))
    arguments = ["fit", "exponential_mixture", "-", "--format", "json", "--predict", 3, "--at", -1]
    found = json.loads(run(*arguments, input=data).stdout)
    row = found["intervals"][2]
    assert (row["hdi_low"], row["hdi_high"]) == approx((0.23379, 0.76621), abs=1e-5)
    assert {"remaining failure 3", "hazard at -1"} <= {row["what"] for row in found["refused"]}
    monkeypatch.setattr(derive.generated.Marginal, "hdi", lambda *_: 1 / 0)
    assert json.loads(run(*arguments, input=data).stdout)["estimates"] == found["estimates"]
    fit = derive.fit("exponential", [2.0], losses=["entropy"])
    assert not fit.estimates and fit.intervals[0]["median"] == approx(np.log(2) / 2)


@pytest.mark.parametrize("chance", [1e-3, 1e-5, 1e-12, 1e-30])
def test_elicitation_matches_small_chances_on_either_side(chance):
    early = derive.elicit("exponential", "gamma", [(0, 100, chance)], {"a": 2})
    assert early.hyperparameters["b"] == approx(100 / np.expm1(-np.log1p(-chance) / 2), rel=1e-6)
    late = derive.elicit("exponential", "gamma", [(100, np.inf, chance)], {"a": 2})
    assert late.hyperparameters["b"] == approx(100 / (chance**-0.5 - 1), rel=1e-6)
    assert not early.unidentified and not late.unidentified


def test_elicitation_calls_a_fit_poor_by_its_ratio():
    found = derive.elicit("exponential", "gamma", [(0, 1, 1e-7), (1, 2, 1e-4)], {"a": 2})
    assert "poor" in str(found)


@pytest.mark.parametrize("time", [1e-3, 1e-8, 1e-17])
def test_a_study_of_a_reliability_near_one(time):
    """For so early a time, 1 - R is the time times the estimate of theta."""
    study = {"model": "exponential", "n": 50, "truth": {"theta": 1}, "reliability_at": time}
    theta, chance = derive.simulate(study, workers=1, replications=1500).rows
    for measure, power_of_time in (("variance", 2), ("mse", 2), ("length", 1), ("coverage", 0)):
        for key in (measure, f"{measure}_se"):
            assert chance[key] == approx(
                theta[key] * time**power_of_time, rel=4 * time + 1e-9, abs=0
            )
    assert chance["bias"] == approx(-theta["bias"] * time, rel=4 * time + 1e-9, abs=0)


def test_the_errors_of_a_study_scale_with_its_unit():
    from derive.simulation.summary import merged, summarised

    values = np.random.default_rng(0).gamma(2, size=900)
    for unit, shift in ((1e-150, 0), (1e150, 0), (1, 1e8)):
        whole = merged([summarised(part) for part in np.split(values * unit + shift, [1, 400])])
        assert whole.spread == approx(values.std() * unit, rel=1e-7, abs=0)
        assert whole.skewness == approx(stats.skew(values), rel=1e-6)
        assert whole.kurtosis == approx(stats.kurtosis(values, fisher=False), rel=1e-6)
    error = summarised(values).root_mean_square_with_error()[1]
    assert error == approx(stats.sem(values**2) / 2 / np.sqrt(np.mean(values**2)))


def test_each_tail_of_a_prediction_is_accurate():
    post = exponential.posterior(type_i([1, 2, 3], 6, 4))
    assert post.predict_new().cdf(1.8e-17) == approx(3e-18, rel=1e-9, abs=0)
    assert post.predict_new().quantile(1e-9) == approx(6e-9, rel=1e-8, abs=0)
    step = 2.0**-30
    assert post.predict_survivor().cdf(4 + step) == approx(step / 6, rel=1e-8, abs=0)
    assert post.predict(1).cdf(4 + step) == approx(step / 2, rel=1e-8, abs=0)
    step = 2.0**-20
    assert post.predict(3).cdf(4 + step) == approx(60 * (step / 18) ** 3, rel=1e-5, abs=0)
    wanted = (1 + 300 / (2 * 0.5)) ** -2
    assert power.posterior(np.exp([-0.5, -0.5])).predict_new().cdf(np.exp(-300)) == approx(wanted)
    two_terms = general_failure_rate.batch([[1, 2]], theta=2, lambda1=1, lambda2=1, rho=0)
    rate = two_terms[0].mean("a")
    assert two_terms.unreliability(1e-20) == approx([1e-20 * rate], rel=1e-9, abs=0)
    assert two_terms[0].predict_new().cdf(1e-20) == approx(1e-20 * rate, rel=1e-9, abs=0)


def test_each_tail_of_a_marginal_is_accurate():
    marginal = exponential.posterior([1, 2, 3]).marginal("theta")
    x = np.array([1e-30, 1e-7, 1e-3, 5, 30, 100])
    assert marginal.cdf(x) == approx(special.gammainc(3, 6 * x), rel=1e-8, abs=0)
    assert marginal.sf(x) == approx(special.gammaincc(3, 6 * x), rel=1e-8, abs=0)
    assert (marginal.cdf(0), marginal.sf(np.inf)) == (0, 0)


@pytest.mark.parametrize(
    ("survival", "is_finite"),
    [
        ("(1 + x)^(-theta)", False),
        ("exp(-theta*sqrt(x))", False),
        ("exp(-theta*x^0.51)", True),
        ("exp(-theta*(exp(x) - 1))", True),
    ],
)
def test_a_predictive_mean_exists_by_the_tail_and_not_by_a_clock(
    spec, monkeypatch, survival, is_finite
):
    """After two failures the tail is the exposure to the power -2."""
    path = spec(f'survival = "{survival}"')
    source = estimators(path).source

    def too_slow(*_, **__):
        raise TimeoutError

    from derive.codegen.package import module_source
    from derive.symbolic.model import load_model

    model = load_model(path)
    with monkeypatch.context() as slow_machine:
        slow_machine.setattr("sympy.limit", too_slow)
        assert module_source(model) == source
    lifetime = estimators(path).module.posterior([1, 2]).predict_new()
    try:
        lifetime.mean()
    except ValueError as error:
        assert isinstance(error, InfiniteMomentError) != is_finite
    else:
        assert is_finite


def test_work_at_the_limits_stays_bounded(spec, monkeypatch):
    """Counted, not timed: a marginal has one member for each number of failures."""
    path = spec('hazard = "u + v*x + w*x^2"', parameters="u v w", prior="exp(-u - v - w)")
    times = np.random.default_rng(0).weibull(1.5, 150)
    post, sizes, exp = estimators(path).module.posterior(times, prior="own"), [], np.exp
    monkeypatch.setattr(np, "exp", lambda x, **k: sizes.append(np.size(x)) or exp(x, **k))
    low, high = post.interval("v")
    assert low < post.mean("v") < high and sum(sizes) < 3e6


def test_covariances_with_many_components_and_survivors():
    """With equal, known rates the survivors say nothing, so the weights are Dirichlet."""
    from derive.generated import inverse_rayleigh_mixture

    settings = {f"{letter}{k}": 1e9 for letter in "ab" for k in (1, 2, 3)} | dict.fromkeys("abc", 1)
    post = inverse_rayleigh_mixture.posterior(
        [1] * 4, [1, 2, 3, 0], [2, 4, 1, 900], "gamma", **settings
    )
    assert post.covariance("p1", "p2") == approx(stats.dirichlet([3, 5, 2]).cov()[0, 1], rel=1e-3)
