"""What a fit says of failures still to come."""

import itertools
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from derive._errors import DeriveError
from derive.fitting.digits import counted
from derive.fitting.result import Fit, Row, Subject, numbers
from derive.generated import AccuracyError, InfiniteMomentError, InputError, Posterior, Predictive
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import checks

_LIMITS = ("median", "low", "high")


class Outlook(NamedTuple):
    units: list[str | int]  # "new", "survivor", or the rank of a remaining failure
    horizon: float | None
    ages: list[float]

    @classmethod
    def parse(
        cls, predict: Sequence[str | int], horizon: float | None, ages: Sequence[float]
    ) -> "Outlook":
        if horizon is not None:
            horizon = checks.number("forecast", horizon, toolkit.Domain(0, math.inf))
        units = [_unit(str(text)) for text in predict]
        return cls(units, horizon, [checks.number("age", age) for age in ages])


def _unit(text: str) -> str | int:
    if text in ("new", "survivor"):
        return text
    if text == "next" or (text.isascii() and text.isdigit() and text.strip("0")):
        return 1 if text == "next" else int(text.lstrip("0")[:12])
    raise DeriveError(
        f"cannot predict {text!r}; give new, survivor, next, or the number of a remaining failure"
    )


def add_outlook(result: Fit, posterior: Posterior, outlook: Outlook) -> None:
    for subject, unit in itertools.product(result.subjects, outlook.units):
        result.predictions.append(_prediction(result, posterior, subject, unit) | subject.fields)
    for subject, age in itertools.product(result.subjects, outlook.ages):
        what = subject.naming(f"remaining life at {age:g}")
        found = result._attempt(what, _remaining_life, result, posterior, subject, age)
        result.remaining_life.append(
            {"age": age, **(found or dict.fromkeys(_LIMITS)), **subject.fields}
        )
    if outlook.horizon is not None:
        found = result._attempt("forecast", posterior.forecast, outlook.horizon, result.level)
        counts = found._asdict() if found else dict.fromkeys(("expected", "low", "high"))
        result.forecast = {"horizon": outlook.horizon, **counts}


def _survivors(result: Fit, subject: Subject) -> tuple[toolkit.Array, toolkit.Array]:
    data = result.observations
    own = data.is_survivor & (data.count > 0)
    for name, value in subject.covariates.items():
        own &= data.covariates[name] == value
    if subject.sample is not None:
        own &= data.cause == subject.sample
    return data.low[own], data.count[own]


def _prediction(result: Fit, posterior: Posterior, subject: Subject, unit: str | int) -> Row:
    own = subject.seen_by(posterior)
    predict: Callable[[], Predictive]
    if isinstance(unit, int):
        of, predict = f"remaining failure {unit}", partial(own.predict, unit)
    elif unit == "new":
        of, predict = "a new unit", own.predict_new
    else:
        of, predict = "a survivor", own.predict_survivor
    what = subject.naming(of)
    if (predictive := result._attempt(what, predict)) is None:
        return {"of": of, **dict.fromkeys(("mean", *_LIMITS))}
    interval = result._attempt(f"interval for {what}", predictive.interval, result.level)
    row: Row = {"of": of}
    row["mean"] = result._attempt(f"mean for {what}", _mean, predictive)
    row["median"] = result._attempt(f"median for {what}", predictive.median)
    row["low"], row["high"] = interval or (None, None)
    if unit != "new":
        ages, counts = _survivors(result, subject)
        oldest, total = int(counts[ages == ages.max()].sum()), int(counts.sum())
        row["counts"] = (
            f"one unit aged {ages.max():g}, the oldest of {counted(total, 'survivor')}"
            if unit == "survivor"
            else f"the {counted(oldest, 'unit')} still on test at {ages.max():g}"
            + (f", of {total} survivors; --forecast counts them all" if total > oldest else "")
        )
    return row


def _mean(predictive: Predictive) -> float:
    try:
        return predictive.mean()
    except InfiniteMomentError:
        return math.inf


def _remaining_life(result: Fit, posterior: Posterior, subject: Subject, age: float) -> Row:
    own, tail = subject.seen_by(posterior), (1 - result.level) / 2
    chances, domain = np.array([0.5, tail, 1 - tail]), result.population.times.domain
    if not min(domain.low, 0.0) <= age < domain.high:
        raise InputError(f"no unit is alive at {age:g}; the support is {domain}")
    if age in _survivors(result, subject)[0]:
        of, ends = "a survivor in the data", own.predict_survivor(age).quantile(chances)
    else:
        # That it has lived so long is news, which the posterior does not hold yet.
        new = own.predict_new()
        if (alive := float(new.sf(age))) < 1e-6:
            raise AccuracyError(f"fewer than one unit in a million reaches the age {age:g}")
        of, ends = "a further unit", new.quantile(1 - alive * (1 - chances))
    left = toolkit.carrying(np.asarray(ends) - age, toolkit.error_of(ends))
    return {**dict(zip(_LIMITS, numbers(left), strict=True)), "of": of}
