"""Posterior draws as curves, for the checks and plots that need many places but few digits."""

from collections.abc import Mapping

import numpy as np

from derive.fitting.result import Fit, Subject
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import Array, Lifetime, Values

_LIKELIHOOD_CELLS = 1_000_000  # draws times rows


class Draws:
    def __init__(self, fit: Fit, size: int) -> None:
        self._fit, self.population = fit, fit.population
        self.parameters = {name: own[0] for name, own in fit.posterior.draws(size, 0).items()}

    def _values(self, rows: slice | int) -> Values:
        names = self._fit.posterior.parameters
        return Values(self.population.known | {n: self.parameters[n][rows] for n in names})

    def values(self, covariates: Mapping[str, float | Array]) -> Values:
        """With a row for each draw."""
        return self._values(slice(None)).with_axis().replaced(_arrays(covariates))

    @toolkit.quiet
    def best(self) -> Values:
        """Of the draws and their medians, the parameters that fit the data best."""
        data, names = self._fit.observations, self._fit.posterior.parameters
        size = _LIKELIHOOD_CELLS // len(data)
        options = {
            n: np.append(np.median(self.parameters[n]), self.parameters[n][:size]) for n in names
        }
        log_likelihood, _ = toolkit.log_likelihood(self.population, data)
        heights = log_likelihood(Values(self.population.known | options))
        best = np.where(np.isfinite(heights), heights, -np.inf).argmax()
        return Values(self.population.known | {n: own[best] for n, own in options.items()})

    def lifetime(self, subject: Subject) -> Lifetime:
        population = self.population
        return population.whole if subject.sample is None else population.parts[subject.sample - 1]


def _arrays(covariates: Mapping[str, float | Array]) -> dict[str, Array]:
    return {name: np.asarray(value, float) for name, value in covariates.items()}


@toolkit.quiet
def log_survival(lifetime: Lifetime, values: Values, times: Array) -> Array:
    """Also at and beyond the ends of the support."""
    domain = lifetime.times.domain
    logs = np.where(times >= domain.high, -np.inf, lifetime.log_sf(values.at(times)))
    return np.where(times <= domain.low, 0.0, logs)


@toolkit.quiet
def life(lifetime: Lifetime, values: Values, failed: float | Array) -> Array:
    """The time by which this share has failed."""
    times, log_odds = lifetime.times, np.log(failed) - np.log1p(-failed)
    return np.asarray(times.axis.value(times.position(values, lifetime.quantile(values, log_odds))))
