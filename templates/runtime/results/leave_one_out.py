"""How well each unit is predicted from all the others."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..data.observations import Observations
from ..errors import AccuracyError, ImproperPosteriorError, InfiniteMomentError
from ..model.domain import POSITIVE
from ..model.population import Population
from ..model.questions import Target
from ..model.values import Values
from ..numerics import Array, Value
from .approximate import carrying, error_of
from .dispatch import Dispatcher


def rows_of(data: Observations, rows: Array) -> Observations:
    columns = (data.low, data.high, data.cause, data.count, data.entry, data.cutoff)
    covariates = {name: column[rows] for name, column in data.covariates.items()}
    low, high, cause, count, entry, cutoff = (column[rows] for column in columns)
    return Observations(low, high, cause, count, entry, cutoff, covariates, data.has_causes)


def log_likelihood(
    population: Population, data: Observations
) -> tuple[Callable[[Values], Value], frozenset[str]]:
    """Of validated data, with the names that it depends on."""
    from ..general.likelihood import Likelihood  # closed forms alone start sooner

    likelihood = Likelihood(population, data)
    weights = [
        (component.log_weight, members)
        for component, members in zip(population.law.components, likelihood.members, strict=True)
        if component.log_weight and members
    ]

    def total(values: Values) -> Value:
        return sum(term(values) for term in likelihood.terms) + sum(
            members * weight(values) for weight, members in weights
        )

    names = [term.names for term in likelihood.terms] + [weight.names for weight, _ in weights]
    return total, frozenset[str]().union(*names)


def leave_one_out(dispatcher: Dispatcher, refit: Callable[[Observations], Dispatcher]) -> Array:
    """For each row, log p(one of its units | all other units). `refit` takes other data."""
    data = dispatcher.observations
    columns = (data.low, data.high, data.cause, data.entry, data.cutoff, *data.covariates.values())
    used = np.flatnonzero(data.count > 0)
    _, first, group = np.unique(
        np.column_stack(columns)[used], axis=0, return_index=True, return_inverse=True
    )
    found = [_score(dispatcher, refit, row) for row in used[first]]
    scores, errors = np.zeros((2, len(data)))
    scores[used] = np.array(found, float)[group.ravel()]
    errors[used] = np.array([*map(error_of, found)])[group.ravel()]
    marked: Array = carrying(scores, errors)
    return marked


def _score(dispatcher: Dispatcher, refit: Callable[[Observations], Dispatcher], row: int) -> Value:
    if not _bounds_a_threshold(dispatcher, row):
        # Where the expectation is infinite or out of reach, the evidences settle it.
        with suppress(InfiniteMomentError, AccuracyError):
            return _by_expectation(dispatcher, row)
    data = dispatcher.observations
    others = replace(data, count=data.count - (np.arange(len(data)) == row))
    try:
        without = refit(others).log_total(use_closed=False)
    except ImproperPosteriorError as error:
        time = data.low[row] if data.is_survivor[row] else data.high[row]
        unit = "survivor" if data.is_survivor[row] else "failure"
        raise ImproperPosteriorError(
            f"without the {unit} at {time:g} the posterior is improper, so the other units cannot "
            "predict that one",
            error.parameter,
        ) from None
    whole = dispatcher.log_total(use_closed=False)
    return carrying(whole - without, np.hypot(error_of(whole), error_of(without)))


def _bounds_a_threshold(dispatcher: Dispatcher, row: int) -> bool:
    """Without such a row the posterior reaches further, where no reweighting can follow it."""
    data, times = dispatcher.observations, dispatcher.population.times
    if len(dispatcher.population.parts) > 1:
        return bool(times.thresholds)
    used = data.count > 0
    return bool(
        (isinstance(times.low, str) and data.high[row] == data.high[used].min())
        or (isinstance(times.high, str) and data.low[row] == data.low[used].max())
    )


def _by_expectation(dispatcher: Dispatcher, row: int) -> Value:
    """The predictive chance is 1/E[1/likelihood], a moment whose existence is checked."""
    unit = replace(rows_of(dispatcher.observations, np.array([row])), count=np.ones(1))
    log_chance, names = log_likelihood(dispatcher.population, unit)
    if names.isdisjoint(dispatcher.model.parameters):
        return float(log_chance(dispatcher.population.known))
    inverse = Target("1/likelihood", names, POSITIVE, lambda values: -log_chance(values))
    return dispatcher.numerically(
        lambda own: -float(np.log(own.moments(inverse).moment(1.0))), names
    )
