"""Ranking models by how well each predicts a unit from all the others."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from derive import catalog
from derive._errors import DeriveError
from derive._files import MARK
from derive.codegen.loader import Estimators, estimators
from derive.data.record import Data
from derive.fitting.conditions import Conditions
from derive.fitting.estimates import limits
from derive.fitting.result import FAILURES, Row, plain, reason_of
from derive.fitting.shape import meant_model
from derive.fitting.source import as_data, posterior_of
from derive.generated import EstimationError, InputError, Observations, Sample
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import Array, checks

_CLEAR_ERRORS = 2.0  # a smaller difference, in standard errors, may be chance
_CLEAR_DIFFERENCE = 2.0  # below this the standard error itself is not to be trusted


@dataclass
class Comparison:
    """`models` are ranked, best first. Those in `refused` could not be, each for its `reason`."""

    data: Data
    level: float
    models: list[Row] = field(default_factory=list)
    refused: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def tied(self) -> list[str]:
        """The best model, and those that the data cannot tell from it."""
        return [row["model"] for row in self.models if not row["is_worse"]]

    def as_dict(self) -> Row:
        seen = self.data.observations
        data = {
            "source": self.data.source,
            "units": int(seen.count.sum()),
            "censored": int(seen.count[seen.is_survivor].sum()),
            "notes": list(self.data.notes),
        }
        body = {
            name: getattr(self, name) for name in ("level", "models", "tied", "refused", "notes")
        }
        return {"about": MARK, "format": 1, "data": data, **plain(body)}


@dataclass(frozen=True)
class _Candidate:
    label: str
    named: Estimators
    settings: dict[str, float]

    @property
    def population(self) -> toolkit.Population:
        return self.named.population(self.named.default_prior, self.settings)

    @property
    def predicted(self) -> tuple[object, ...]:
        """What a score is the chance of, and given what. Only like scores can be compared."""
        population = self.population
        causes = len(toolkit.failing_components(population))
        return causes, population.has_samples, frozenset(self.named.model.covariates)


def compare(
    data: Data | Sample | Observations | str | os.PathLike[str],
    models: Sequence[catalog.Source] = (),
    *,
    settings: Mapping[str, float] | None = None,
    level: float = 0.95,
    at: Sequence[str] = (),
    **reading: Any,
) -> Comparison:
    """Ranks `models`, by default the catalogue's suitable families, each under its default prior.

    A score is the sum over the units of log p(unit | all other units). `settings` go to the models
    that take them, `at` gives the covariates for B10, and `reading` goes to `read_data`.
    """
    models = [models] if isinstance(models, str | os.PathLike) else list(models)
    at, settings = [at] if isinstance(at, str) else list(at), dict(settings or {})
    try:
        level = checks.level(level)
        candidates = _candidates(models or _families(data, settings, reading), settings)
        data = as_data(data, candidates[0].population, reading)
        conditions = Conditions.parse(at, candidates[0].population, data)
    except EstimationError as error:
        raise DeriveError(str(error)) from error
    if conditions.times or (at and len(conditions.levels) > 1):
        raise DeriveError("compare takes --at NAME=VALUE once for each covariate, and no time")
    result, scores = Comparison(data, level), []
    for candidate in candidates:
        if not models and not _has_room(candidate, data):
            continue
        try:
            row, units = _scored(candidate, result, conditions)
        except FAILURES as error:
            reason = str(error) if isinstance(error, DeriveError) else reason_of(error)
            result.refused.append({"model": candidate.label, "reason": reason})
        else:
            scores.append((row, units))
    if not scores:
        reasons = (f"{row['model']}: {row['reason']}" for row in result.refused)
        raise DeriveError(
            f"no model can be scored. {next(reasons, 'None has these times in its support')}"
        )
    scores.sort(key=lambda pair: -pair[0]["score"])
    counts = data.observations.count
    result.models = [row | _against_best(units, scores[0][1], counts) for row, units in scores]
    return result


def _families(data: object, settings: Mapping[str, float], reading: Mapping[str, Any]) -> list[str]:
    """Those with one component, the data's covariates, and no constant left open."""
    if isinstance(data, Data):
        data = data.observations
    covariates = {*getattr(data, "covariates", ())} | _stated_covariates(reading)
    names = []
    for name in catalog.names("models"):
        named = estimators(name)
        model, takes = named.model, _takes(named)
        if {*model.covariates} == covariates and takes <= settings.keys():
            own = {key: settings[key] for key in takes}
            if len(named.population(named.default_prior, own).parts) == 1:
                names.append(name)
    if not names:
        raise DeriveError(
            f"no family has the covariates {', '.join(sorted(covariates))}; name the models"
        )
    return names


def _stated_covariates(reading: Mapping[str, Any]) -> set[str]:
    stated = reading.get("covariate") or ()
    return {
        name.partition("=")[0].strip() for name in ([stated] if isinstance(stated, str) else stated)
    }


def _takes(named: Estimators) -> set[str]:
    return {*named.model.constants, *named.model.priors[named.default_prior].hyperparameters}


def _candidates(models: Sequence[catalog.Source], settings: dict[str, float]) -> list[_Candidate]:
    candidates: list[_Candidate] = []
    for model in dict.fromkeys(models):
        named = meant_model(model, settings)
        own = {name: value for name, value in settings.items() if name in _takes(named)}
        label = named.name if named.source is None else os.fspath(model)
        if label not in [other.label for other in candidates]:
            candidates.append(_Candidate(label, named, own))
    if unused := [name for name in settings if not any(name in c.settings for c in candidates)]:
        raise DeriveError(f"none of these models takes {unused[0]} under its default prior")
    for other in candidates:
        if other.predicted != candidates[0].predicted:
            raise DeriveError(
                f"{candidates[0].label} and {other.label} differ in their causes, samples or "
                "covariates, so they predict different data; compare models that are alike in those"
            )
    return candidates


def _has_room(candidate: _Candidate, data: Data) -> bool:
    try:
        toolkit.validated(data.observations, candidate.population)
    except InputError as error:
        return error.row is None
    return True


def _scored(candidate: _Candidate, result: Comparison, conditions: Conditions) -> tuple[Row, Array]:
    named, counts = candidate.named, result.data.observations.count
    posterior = posterior_of(named, result.data, named.default_prior, candidate.settings).sampled()
    units = posterior.leave_one_out()
    # The rows' errors come from the same points, so they may well add up.
    score = toolkit.carrying(float(counts @ units), np.sum(counts * toolkit.error_of(units)))
    subject, b10 = conditions.subjects[0], None
    try:
        b10 = limits(subject.seen_by(posterior), "quantile(0.1)", result.level) | subject.fields
    except FAILURES as error:
        result.notes.append(f"The B10 of {candidate.label} is not given: {reason_of(error)}.")
    row = {"model": candidate.label, "score": score, "prior": named.default_prior, "b10": b10}
    return row, units


def _against_best(units: Array, best: Array, counts: Array) -> Row:
    gaps, size = np.asarray(units) - np.asarray(best), counts.sum()
    difference = float(counts @ gaps)
    error = math.sqrt(counts @ (gaps - difference / size) ** 2 * size / max(size - 1, 1))
    is_worse = -difference > max(_CLEAR_ERRORS * error, _CLEAR_DIFFERENCE)
    sampling = np.sum(counts * (toolkit.error_of(units) + toolkit.error_of(best)))
    difference = toolkit.carrying(difference, 0.0 if units is best else sampling)
    return {"error": error, "difference": difference, "is_worse": is_worse}
