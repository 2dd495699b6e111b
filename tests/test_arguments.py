"""Every argument is used or refused, and no cause is invented."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import derive
from derive import DeriveError
from derive.generated import (
    InputError,
    exponential,
    exponential_mixture,
    progressive_type_ii,
    suspended,
    type_i,
    type_ii,
)

STUDY = {"model": "exponential", "n": 5, "truth": {"theta": 1}, "replications": 4}


def test_survivors_are_added_to_data_in_memory():
    assert derive.fit("exponential", [1, 2, 3], n=10, end=5).posterior.mean("theta") == approx(
        3 / 41
    )
    assert derive.fit("exponential", [1, 2, 3], n=5).posterior.mean("theta") == approx(3 / 12)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: derive.fit("exponential", [1, 2], loses=["k"]), "did you mean 'losses'"),
        (lambda: derive.fit("exponential", "missing.csv", shet="a"), "did you mean 'sheet'"),
        (lambda: derive.fit("exponential", [1, 2], status="s"), "how to read a file"),
        (lambda: derive.fit("exponential", [1, 2], end=5), "needs"),
        (lambda: derive.show("exponential", loss="squared:c=1"), "no constant 'c'"),
        (lambda: derive.show("exponential", loss="linex:c=0"), "cannot take c = 0"),
        (lambda: derive.generate([], "nowhere"), "at least one model"),
        (lambda: derive.audit_tables("aslam2018", replications=5), "prints no simulation"),
        (lambda: derive.simulate(STUDY, workers=1, scheduler="tcp://127.0.0.1:1"), "not both"),
        (lambda: derive.simulate(STUDY, metropolis={"gap": 1}), "no use"),
        (lambda: derive.simulate(STUDY, intervals=False, level=0.9), "no use"),
    ],
)
def test_an_argument_with_no_use_is_refused(call, message):
    with pytest.raises(DeriveError, match=message):
        call()


def test_a_keyword_replaces_the_key_of_a_grid():
    assert derive.simulate(STUDY | {"grid": [{"n": 7}]}, n=9, workers=1).rows[0]["n"] == 9


def test_show_puts_in_the_constant_of_a_loss():
    assert "exp(3 d - 3 theta)" in str(derive.show("exponential", "gamma", "linex:c=3"))


@pytest.mark.parametrize(
    "sample",
    [
        type_i([1, 2, 3], 5, 4),
        type_ii([1, 2, 3], 5),
        progressive_type_ii([1, 2], [1, 1]),
        suspended([1, 2], [3]),
        suspended([1, 2], [3], cause=[True, True]),
    ],
)
def test_a_mixture_refuses_a_sample_without_causes(sample):
    assert exponential.posterior(sample).mean("theta") > 0
    for call in (
        lambda: exponential_mixture.posterior(sample, prior="uniform"),
        lambda: exponential_mixture.posterior(*sample, prior="uniform"),
        lambda: exponential_mixture.batch(*([column] for column in sample), prior="uniform"),
        lambda: derive.fit("exponential_mixture", sample, "uniform"),
    ):
        with pytest.raises(ValueError, match="each row's cause"):
            call()


@pytest.mark.parametrize(
    "cause",
    [
        None,
        [True, True, False],
        pd.Series([True, True, False], dtype="boolean"),
        [1, 3, 0],
        [1, 1.5, 0],
    ],
)
def test_a_batch_refuses_the_causes_that_a_posterior_refuses(cause):
    with pytest.raises(InputError) as single:
        exponential_mixture.posterior([1, 2, 3], cause)
    with pytest.raises(InputError) as many:
        exponential_mixture.batch(np.array([[1, 2, 3]]), cause)
    assert str(many.value).replace("[0, ", "[") == str(single.value)
