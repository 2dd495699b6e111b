"""Estimating a model from data."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from derive import catalog
from derive._assignments import named_with_values
from derive._errors import DeriveError
from derive._files import MARK
from derive.codegen.loader import estimators
from derive.data.reader import Data
from derive.fitting.source import as_data, posterior_of
from derive.generated import EstimationError, ImproperPosteriorError, Posterior, Sample
from derive.generated._runtime.toolkit import checks


@dataclass
class Fit:
    """Each list holds the rows that `derive fit --format json` prints under the same name."""

    model: str
    settings: dict[str, float]
    level: float
    data: Data
    posterior: Posterior
    estimates: list[dict[str, Any]] = field(default_factory=list)
    intervals: list[dict[str, Any]] = field(default_factory=list)
    covariance: list[dict[str, Any]] = field(default_factory=list)
    reliability: list[dict[str, Any]] = field(default_factory=list)
    predictions: list[dict[str, Any]] = field(default_factory=list)
    refused: list[dict[str, Any]] = field(default_factory=list)
    log_evidence: float | None = None

    @property
    def reading(self) -> dict[str, Any]:
        _, cause, count = self.data.sample
        weights = self.posterior.weights or [None] * len(self.data.causes)
        failures = [
            {
                "component": number,
                "cause": name,
                "weight": weight,
                "failures": int(count[cause == number].sum()),
            }
            for number, (name, weight) in enumerate(zip(self.data.causes, weights, strict=False), 1)
        ]
        counts = {"units": int(count.sum()), "censored": int(count[cause == 0].sum())}
        return {
            "source": self.data.source,
            **counts,
            "components": failures,
            "notes": list(self.data.notes),
        }

    def as_dict(self) -> dict[str, Any]:
        head = {"about": MARK, "format": 1, "model": self.model, "prior": self.posterior.prior}
        names = (
            "settings",
            "level",
            "estimates",
            "intervals",
            "covariance",
            "log_evidence",
            "reliability",
            "predictions",
            "refused",
        )
        return {**head, "data": self.reading, **{name: getattr(self, name) for name in names}}

    def _attempt(
        self, what: str, compute: Callable[..., Any], *arguments: Any, **keywords: Any
    ) -> Any:
        """None for what cannot be had, with the reason kept, so that the rest is not lost."""
        try:
            return compute(*arguments, **keywords)
        except EstimationError as error:
            reason = str(error)
        except (ValueError, ArithmeticError, RuntimeError) as error:  # from within SciPy
            reason = f"the computation failed ({error}); please report this"
        self.refused.append({"what": what, "reason": reason})
        return None


def fit(
    model: catalog.Source,
    data: Data | Sample | str | os.PathLike[str],
    prior: str | None = None,
    *,
    settings: Mapping[str, float] | None = None,
    losses: Sequence[str] = (),
    level: float = 0.95,
    at: Sequence[float] = (),
    predict: Sequence[str | int] = (),
    **reading: Any,
) -> Fit:
    """Without `losses`, every loss that has no constant is used. `reading` goes to `read_data`.

    `at` lists times for reliability and hazard. `predict` holds "new", "survivor", or k for the
    k-th remaining failure.
    """
    named, settings = estimators(model), dict(settings or {})
    prior = prior or named.default_prior
    try:
        data = as_data(data, named.population(prior, settings), reading)
        result = Fit(
            named.name,
            settings,
            checks.level(level),
            data,
            posterior_of(named, data, prior, settings),
        )
        standard = [
            name
            for name, loss in named.model.losses.items()
            if not loss.constants and name not in catalog.LOSS_ALIASES
        ]
        losses, at, predict = map(_listed, (losses, at, predict))
        for text in losses:
            checks.loss_and_constants(named.model, *named_with_values(text))
        _estimate(result, losses or standard)
        _describe(result)
        result.reliability = [_at_time(result, checks.number("at", time)) for time in at]
        result.predictions = [_prediction(result, str(target)) for target in predict]
    except EstimationError as error:
        raise DeriveError(str(error)) from error
    return result


def _listed(values: Any) -> list[Any]:
    return [values] if np.ndim(values) == 0 else list(values)


def _estimate(result: Fit, losses: Sequence[str]) -> None:
    posterior = result.posterior
    for name in posterior.parameters:
        for text in losses:
            loss, constants = named_with_values(text)
            if estimate := result._attempt(
                f"{name}, {text} loss", posterior.estimate, name, loss, **constants
            ):
                stated = {
                    key: value for key, value in constants.items() if key not in estimate._fields
                }
                result.estimates.append(
                    {"parameter": name, "loss": loss, **stated, **estimate._asdict()}
                )


def _describe(result: Fit) -> None:
    posterior, level = result.posterior, result.level
    for name in dict.fromkeys(posterior.parameters + posterior.weights):
        if equal := result._attempt(f"{name}, interval", posterior.interval, name, level):
            shortest = result._attempt(f"{name}, HDI", posterior.hdi, name, level) or (None, None)
            row = {
                "parameter": name,
                "median": result._attempt(
                    f"{name}, median", posterior.marginal(name).quantile, 0.5
                ),
            }
            result.intervals.append(
                row
                | dict(zip(("low", "high", "hdi_low", "hdi_high"), equal + shortest, strict=True))
            )
    matrix = (
        result._attempt("covariance", posterior.covariance_matrix)
        if len(posterior.parameters) > 1
        else None
    )
    matrix = np.zeros((0, 0)) if matrix is None else matrix
    for first, second in zip(*np.triu_indices(len(matrix), 1), strict=True):
        correlation = (
            matrix[first, second] / np.sqrt(matrix[first, first]) / np.sqrt(matrix[second, second])
        )
        pair = {"first": posterior.parameters[first], "second": posterior.parameters[second]}
        result.covariance.append(
            {**pair, "covariance": float(matrix[first, second]), "correlation": float(correlation)}
        )
    result.log_evidence = result._attempt("evidence", _evidence, posterior)


def _evidence(posterior: Posterior) -> float | None:
    try:
        return posterior.log_evidence()
    except ImproperPosteriorError:
        return None


def _at_time(result: Fit, time: float) -> dict[str, Any]:
    posterior, row = result.posterior, dict[str, Any](time=time)
    for name in ("hazard", "reliability")[::-1]:
        what = f"{name} at {time:g}"
        row[name] = result._attempt(what, getattr(posterior, name), time)
        row[f"plug_in_{name}"] = result._attempt(
            f"plug-in {what}", getattr(posterior, f"plug_in_{name}"), time
        )
        band = result._attempt(
            f"band of {what}", getattr(posterior, f"{name}_band"), time, result.level
        )
        row |= dict(
            zip(
                (f"{name}_low", f"{name}_high", f"{name}_band_error"),
                band or [None] * 3,
                strict=True,
            )
        )
    return row


def _prediction(result: Fit, target: str) -> dict[str, Any]:
    posterior = result.posterior
    if target == "new":
        what, predict = "a new unit", posterior.predict_new
    elif target == "survivor":
        what, predict = "a survivor", posterior.predict_survivor
    elif target == "next" or (target.isascii() and target.isdigit() and target.strip("0")):
        rank = 1 if target == "next" else int(target[:12])
        what, predict = f"remaining failure {rank}", partial(posterior.predict, rank)
    else:
        raise DeriveError(
            f"cannot predict {target!r}; give new, survivor, next, or the number of a "
            "remaining failure"
        )
    if (predictive := result._attempt(what, predict)) is None:
        return {"of": what, **dict.fromkeys(("mean", "median", "low", "high"))}
    low, high = result._attempt(f"interval for {what}", predictive.interval, result.level) or (
        None,
        None,
    )
    centres = {
        name: result._attempt(f"{name} for {what}", getattr(predictive, name))
        for name in ("mean", "median")
    }
    return {"of": what, **centres, "low": low, "high": high}
