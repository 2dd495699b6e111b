"""What a fit says of each parameter: estimates under losses, intervals and covariances."""

from collections.abc import Sequence

import numpy as np

from derive import catalog
from derive._assignments import named_with_values
from derive._toml import read_table
from derive.fitting.result import Fit, Row, numbers
from derive.generated import ImproperPosteriorError, Posterior
from derive.generated._runtime import toolkit

EVERY_LOSS = "all"
_FIRST_LOSSES = ("squared", "entropy", "squared_log")


def chosen_losses(model: toolkit.Model, losses: Sequence[str], brief: bool) -> list[str]:
    standard = [
        name
        for name, loss in model.losses.items()
        if not loss.constants and name not in catalog.LOSS_ALIASES
    ]
    if not losses:
        return brief_losses(standard) if brief else standard
    chosen = []
    for text in losses:
        if text == EVERY_LOSS and text not in model.losses:
            chosen += standard
        else:
            toolkit.checks.loss_and_constants(model, *named_with_values(text))
            chosen.append(text)
    return chosen


def brief_losses(names: Sequence[str]) -> list[str]:
    """The commonest, and those that the spec itself states."""
    built_in = read_table(catalog.FOLDER / "losses.toml").entries["losses"]
    return [name for name in names if name in _FIRST_LOSSES or name not in built_in]


def limits(posterior: Posterior, name: str, level: float) -> Row:
    tail = (1 - level) / 2
    found = numbers(posterior.marginal(name).quantile([0.5, tail, 1 - tail]))
    return dict(zip(("median", "low", "high"), found, strict=True))


def add_estimates(result: Fit, posterior: Posterior, losses: Sequence[str], in_full: bool) -> None:
    for name in dict.fromkeys(posterior.parameters + posterior.weights):
        if row := result._attempt(f"{name}, interval", limits, posterior, name, result.level):
            shortest = in_full and result._attempt(
                f"{name}, HDI", posterior.hdi, name, result.level
            )
            low, high = shortest or (None, None)
            result.intervals.append({"parameter": name, **row, "hdi_low": low, "hdi_high": high})
    for name in posterior.parameters:
        for text in losses:
            loss, constants = named_with_values(text)
            if found := result._attempt(
                loss_entry(name, text), posterior.estimate, name, loss, **constants
            ):
                stated = {k: value for k, value in constants.items() if k not in found._fields}
                result.estimates.append(
                    {"parameter": name, "loss": loss, **stated, **found._asdict()}
                )
    if in_full and len(posterior.parameters) > 1:
        result.covariance = result._attempt("covariance", _covariances, posterior) or []
    result.log_evidence = result._attempt("evidence", _evidence, result.posterior)


def loss_entry(parameter: str, loss: str) -> str:
    """How an estimate is named among those that were refused."""
    return f"{parameter}, {loss} loss"


def _covariances(posterior: Posterior) -> list[Row]:
    matrix, names = posterior.covariance_matrix(), posterior.parameters
    errors = np.broadcast_to(toolkit.error_of(matrix), matrix.shape)
    deviations = np.sqrt(np.diag(np.asarray(matrix)))
    relative = np.diag(errors) / deviations / deviations / 2
    rows = []
    for first, second in zip(*np.triu_indices(len(names), 1), strict=True):
        value, error = float(matrix[first, second]), errors[first, second]
        correlation, own_error = np.array([value, error]) / deviations[first] / deviations[second]
        own_error += abs(correlation) * (relative[first] + relative[second])
        rows.append(
            {
                "first": names[first],
                "second": names[second],
                "covariance": toolkit.carrying(value, error),
                "correlation": toolkit.carrying(float(correlation), own_error),
            }
        )
    return rows


def _evidence(posterior: Posterior) -> float | None:
    try:
        return posterior.log_evidence()
    except ImproperPosteriorError:
        return None
