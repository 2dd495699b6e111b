"""What the plots compare: each curve of the model, with the units that bear on it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derive.fitting import nonparametric
from derive.fitting.conditions import MAX_LEVELS, level_label, tested_levels
from derive.fitting.draws import Draws, life, log_survival
from derive.fitting.nonparametric import Steps
from derive.fitting.result import Fit, Subject
from derive.generated import Observations
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import Lifetime, Values


class Series(NamedTuple):
    subject: Subject
    lifetime: Lifetime
    steps: Steps | None  # None at conditions that were not tested
    has_band: bool = True


def series_of(fit: Fit, draws: Draws, best: Values) -> list[Series]:
    data = toolkit.rows_of(fit.observations, np.flatnonzero(fit.observations.count > 0))
    levels = tested_levels(fit.data, [*fit.population.model.covariates])
    found = []
    for sample in fit.causes if fit.population.has_samples else [None]:
        own = data if sample is None else toolkit.rows_of(data, data.cause == sample)
        asked = [subject for subject in fit.subjects if subject.sample == sample]
        lifetime = draws.lifetime(asked[0])
        if len(levels) > MAX_LEVELS:
            middle = asked[len(asked) // 2]
            middle = middle._replace(label=f"{middle.label}, with all units moved there")
            moved = _moved(own, lifetime, best, middle)
            found.append(Series(middle, lifetime, _steps(moved, lifetime, best, middle)))
            continue
        for level in levels:
            name = "" if sample is None else f"sample {fit.causes[sample]!r}"
            label = ", ".join(filter(None, (name, level_label(level, fit.data))))
            marks = np.ones(len(own), bool)
            for covariate, value in level.items():
                marks &= own.covariates[covariate] == value
            subject, rows = Subject(label, level, sample), toolkit.rows_of(own, marks)
            steps = _steps(rows, lifetime, best, subject) if len(rows) else None
            is_asked = any(other.covariates == level for other in asked)
            found.append(Series(subject, lifetime, steps, is_asked))
        found += [
            Series(other, lifetime, None) for other in asked if other.covariates not in levels
        ]
    if fit.has_competing_risks and len(levels) == 1:
        found += _each_cause(fit, data, best, found[0].subject)
    return found


def _each_cause(fit: Fit, data: Observations, best: Values, whole: Subject) -> list[Series]:
    """To one cause, a failure from another is a survivor, if its time and cause are known."""
    is_clear = ((data.is_exact & (data.cause > 0)) | data.is_survivor).all()
    found = []
    for number, name in fit.causes.items():
        part, subject = fit.population.parts[number - 1], whole._replace(label=f"{name!r} alone")
        alone = replace(data, high=np.where(data.cause == number, data.high, np.inf))
        steps = _steps(alone, part, best, subject) if is_clear else None
        found.append(Series(subject, part, steps, has_band=False))
    return found


def _steps(data: Observations, lifetime: Lifetime, best: Values, subject: Subject) -> Steps:
    """The data say nothing of ages at which no unit was watched, so the model fills those in."""
    steps = nonparametric.estimate(data)
    window = np.array([data.entry.min(), data.cutoff.max()])
    first, last = np.exp(log_survival(lifetime, best.replaced(subject.covariates), window))
    return steps._replace(survival=last + (first - last) * steps.survival)


def _moved(data: Observations, lifetime: Lifetime, best: Values, subject: Subject) -> Observations:
    """With each time replaced by the one of equal reliability at the subject's covariates."""

    def equivalent(times: toolkit.Array) -> toolkit.Array:
        failed = -np.expm1(log_survival(lifetime, best.replaced(data.covariates), times))
        there = life(lifetime, best.replaced(subject.covariates), failed.clip(1e-15, 1 - 1e-15))
        return np.where(np.isfinite(times), there, times)

    low, high, entry, cutoff = map(equivalent, (data.low, data.high, data.entry, data.cutoff))
    return replace(data, low=low, high=high, entry=entry, cutoff=cutoff)
