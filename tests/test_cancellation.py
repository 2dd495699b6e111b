"""Users' families whose exponent cancels in floating point, against 400 digits."""

import mpmath
import numpy as np
import pytest
from mpmath import exp, log, mpf
from pytest import approx

from derive.codegen.loader import estimators
from derive.generated import AccuracyError, inverted_weibull_mixture

K = 0.75
FAMILIES = [
    ('cdf = "(1 - exp(-k*x))^theta"', "(0, inf)", lambda x: -log(1 - exp(-K * x)), (-30, 2.7)),
    ('cdf = "(1 + exp(-k*x))^(-theta)"', "(-inf, inf)", lambda x: log(1 + exp(-K * x)), (-3, 2.7)),
    ('survival = "(1 + exp(k*x))^(-theta)"', "(-inf, inf)", lambda x: log(1 + exp(K * x)), (0, 6)),
    (
        'pdf = "theta*k^theta/(x + k)^(theta + 1)"',
        "(0, inf)",
        lambda x: log(1 + x / K),
        (-60, 60),
    ),
    (
        'survival = "(2/(1 + exp(x/k)))^theta"',
        "(0, inf)",
        lambda x: log((1 + exp(x / K)) / 2),
        (-40, 5),
    ),
    (
        'survival = "((1 + k*x)*exp(-k*x))^theta"',
        "(0, inf)",
        lambda x: K * x - log(1 + K * x),
        (-50, 9),
    ),
    (
        'survival = "exp(-theta*(exp(k*x) - 1 - k*x - (k*x)^2/2))"',
        "(0, inf)",
        lambda x: exp(K * x) - 1 - K * x - (K * x) ** 2 / 2,
        (-40, 2),
    ),
    (
        'survival = "exp(-theta*((x + k)^(1/3) - k^(1/3)))"',
        "(0, inf)",
        lambda x: mpmath.cbrt(x + K) - mpmath.cbrt(K),
        (-40, 9),
    ),
]


@pytest.mark.parametrize(("component", "support", "exponent", "decades"), FAMILIES)
def test_estimates_and_hazards_keep_their_digits(spec, component, support, exponent, decades):
    module = estimators(spec(component, support=support, constants="k")).module
    for time in np.logspace(*decades, 23):
        with mpmath.workdps(400):
            x = mpf(time)
            total, slope = exponent(x), mpmath.diff(exponent, x)
            # After three failures at x, theta is gamma with shape 3 and rate 3 * total.
            ratio = 3 * mpmath.zeta(4, 4) * 27 if slope < 0 else 1
            mean, hazard = float(1 / total), float(ratio * abs(slope) / total)
        post = module.posterior([time] * 3, k=K)
        assert post.mean("theta") == approx(mean, rel=1e-11, abs=0)
        assert post.hazard(time) == approx(hazard, rel=1e-10, abs=0)


def test_a_hazard_beyond_floating_point_is_refused(spec):
    own = estimators(spec(FAMILIES[0][0], constants="k")).module.posterior([1, 2, 3], k=1)
    mixed = inverted_weibull_mixture.posterior([1, 2, 1.5, 3], [1, 1, 2, 2], beta=40)
    assert own.hazard(600) == approx(1, rel=1e-10)
    for post in (own, mixed):
        with pytest.raises(AccuracyError, match="earlier time"):
            post.hazard(1e9)
    for hazard in (own.plug_in_hazard, own.hazard_band):
        with pytest.raises(AccuracyError, match="earlier time"):
            hazard(1e9)
    assert mixed.plug_in_hazard(1e9) == approx(40 / 1e9, rel=1e-10)
