"""Checking a generated module against direct integration of the spec as it was written."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import sympy as sp

from derive.codegen.direct import Array, Direct, RawModel, Row
from derive.codegen.loader import estimators
from derive.generated import (
    ImproperPosteriorError,
    Observations,
    Posterior,
    observed,
)
from derive.generated._runtime import toolkit
from derive.symbolic import probe
from derive.symbolic.model import Model

_COPIES = 12  # of each failure time: enough data for a posterior that is easy to integrate
_SURVIVORS = 7
_TETHER = 25
_LOOSEST = 0.05  # a tolerance above this would check nothing


@dataclass(frozen=True)
class Verification:
    """Posterior expectations on a simulated sample under one prior, and the laws at its times."""

    model: str
    prior: str
    difference: float  # the largest, relative to the posterior's own scale
    tolerance: float  # from the direct integration's own error

    @property
    def passed(self) -> bool:
        return self.difference <= self.tolerance


def verify(model: Model) -> Iterator[Verification]:
    runtime = estimators(model).model
    for name in model.priors:
        yield _Check(model, runtime, name).run()


class _Check:
    def __init__(self, model: Model, runtime: toolkit.Model, prior: str) -> None:
        self.model, self.spec, self.runtime, self.prior = model, model.spec, runtime, prior
        spec, hyperparameters = self.spec, self.spec.priors[prior].hyperparameters
        point = next(probe.points(hyperparameters)) | probe.moderate_points(spec, 1)[0]
        point |= dict.fromkeys(model.simplex, sp.Rational(1, len(model.laws)))
        self.known = {symbol: point[symbol] for symbol in (*spec.constants, *hyperparameters)}
        self.values = {symbol.name: float(value) for symbol, value in point.items()}
        self.truth = [self.values[symbol.name] for symbol in spec.parameters]
        self.is_closed = model.conjugate is not None and prior in model.conjugate.priors
        self.raw = RawModel(spec, self.known)

    def _conditions(self) -> list[tuple[float, ...]]:
        """The covariates at the probe, and with each in turn moved to either side."""
        centre = [self.values[symbol.name] for symbol in self.spec.covariates]
        moved = (
            (*centre[:k], centre[k] * factor, *centre[k + 1 :])
            for (k, domain), factor in itertools.product(
                enumerate(self.spec.covariates.values()), (0.7, 1.3)
            )
            if domain.contains(centre[k] * factor)
        )
        return [tuple(centre), *moved]

    def _rows(self) -> list[Row]:
        spec, rows = self.spec, []
        names = [symbol.name for symbol in (*spec.constants, *spec.parameters)]
        population, values = toolkit.known_population(
            self.runtime, {n: self.values[n] for n in names}
        )
        chances = [0.15, 0.5, 0.8] if self.is_closed else [0.03, 0.25, 0.6, 0.93]
        copies = _COPIES if self.is_closed else 5 * _COPIES
        for covariates in self._conditions():
            at = values.replaced(dict(zip(self.runtime.covariates, covariates, strict=True)))
            ends = []
            for number, part in enumerate(population.parts, 1):
                if not part.component.never_fails:
                    odds = np.log(np.array([*chances, 0.7])) - np.log1p(-np.array([*chances, 0.7]))
                    *times, end = population.times.inside(at, part.quantile(at, odds))[0][
                        "time"
                    ].tolist()
                    counts = [copies] * len(times)
                    if population.times.thresholds:  # ties beside one can leave no posterior
                        counts[0] = counts[-1] = 1
                    rows += [
                        Row(time, number, True, count, covariates)
                        for time, count in zip(times, counts, strict=True)
                    ]
                    ends.append(Row(end, number, False, _SURVIVORS, covariates))
            rows += ends if population.has_samples else [ends[0]._replace(component=0)]
        return rows

    def _posterior(self, data: Observations) -> tuple[Posterior, sp.Expr]:
        """What is not conjugate is tethered, so that a plain grid can integrate any such model.

        A prior under which even that leaves no proper posterior is tethered throughout.
        """
        prior = self.runtime.priors[self.prior]
        conjugate = {*prior.kernels, *map(str, self.model.simplex)}
        try:
            return self._tethered(data, {*self.runtime.parameters} if self.is_closed else conjugate)
        except ImproperPosteriorError:
            self.is_closed = False
            return self._tethered(data, set())

    def _tethered(self, data: Observations, free: set[str]) -> tuple[Posterior, sp.Expr]:
        prior, density = self.runtime.priors[self.prior], self.model.priors[self.prior]
        factors = list(prior.factors)
        for (symbol, domain), centre in zip(self.spec.parameters.items(), self.truth, strict=True):
            if symbol.name not in free:
                is_positive = bool(domain.low >= 0)
                middle = float(np.log(centre)) if is_positive else centre
                density *= sp.exp(
                    -_TETHER * ((sp.log(symbol) if is_positive else symbol) - middle) ** 2
                )
                key = f"log({symbol})" if is_positive else symbol.name
                factors.append(toolkit.Formula(partial(_tether, middle), key))
        prior = (
            replace(prior, factors=factors)
            if free
            else replace(prior, factors=factors, kernels={}, concentrations=())
        )
        closed = self.runtime.conjugacy if self.is_closed else None
        model = replace(self.runtime, priors={self.prior: prior}, conjugacy=closed)
        settings = {symbol.name: self.values[symbol.name] for symbol in self.known}
        return Posterior(model, (data, None, None), self.prior, settings), density

    def _questions(self) -> list[tuple[int, float, float]]:
        """Each is a parameter, an order and a decay, for which the moment is surely finite."""
        powers = (
            self.model.conjugate.space.powers if self.model.conjugate and self.is_closed else {}
        )
        questions = []
        for place, (symbol, domain) in enumerate(self.spec.parameters.items()):
            if symbol in powers:  # a scale may have no moments, but its reciprocal has
                sign = float(sp.sign(powers[symbol].xreplace(self.known)))
                questions += [(place, sign, 0.0), (place, 2 * sign, 0.0)]
            elif domain.low.is_finite and not domain.high.is_finite:
                questions += [(place, 0.0, c / (abs(self.truth[place]) or 1)) for c in (0.5, 2.0)]
            else:
                questions += [(place, 2.0, 0.0), *([(place, 1.0, 0.0)] if domain.low >= 0 else [])]
        return questions

    @toolkit.quiet
    def run(self) -> Verification:
        rows, names = self._rows(), [*self.runtime.parameters]
        times, causes, failed, counts, covariates = map(np.array, zip(*rows, strict=True))
        columns = dict(zip(self.runtime.covariates, covariates.T, strict=True))
        posterior, density = self._posterior(
            observed(times, np.where(failed, times, np.inf), causes, counts, covariates=columns)
        )
        questions = self._questions()
        fine, crude = Direct(self.raw, density, rows, self.model.simplex, self.is_closed).means(
            lambda theta: [
                np.exp(-c * theta[k]) if c else theta[k] ** order for k, order, c in questions
            ],
            self.truth,
        )
        ours = [
            posterior.laplace(names[k], c) if c else posterior.moment(names[k], order)
            for k, order, c in questions
        ]
        error = (
            np.abs(crude / fine - 1).max()
            + np.abs(np.divide([*map(toolkit.error_of, ours)], fine)).max()
        )
        difference = np.max([*np.abs(np.divide(ours, fine) - 1), *self._pointwise(rows)])
        least = 1e-8 if len(names) <= 3 else 1e-3
        return Verification(
            self.spec.name,
            self.prior,
            float(difference),
            float(min(max(least, 6 * error), _LOOSEST)),
        )

    def _pointwise(self, rows: list[Row]) -> Iterator[float]:
        """The relative differences of every printed function, also those that these data skip."""
        names = [*self.runtime.constants, *self.runtime.parameters]
        population, values = toolkit.known_population(
            self.runtime, {n: self.values[n] for n in names}
        )
        self.raw.steps = 40
        for row in (row for row in rows if row.has_failed):
            at: toolkit.Values = values.replaced(
                dict(zip(self.runtime.covariates, row.covariates, strict=True))
            )
            part, raw = (
                population.parts[row.component - 1],
                (row.time, *row.covariates, *self.truth),
            )
            pdf, alive = (
                self.raw.densities[row.component - 1](*raw),
                self.raw.survivals[row.component - 1](*raw),
            )
            logs = [
                f(at.at(np.float64(row.time)))
                for f in (part.log_pdf, part.log_sf, part.log_cdf, part.log_hazard)
            ]
            yield from np.abs(np.exp(logs) / [pdf, alive, 1 - alive, pdf / alive] - 1)
        for name, target in self.runtime.targets.items():
            wanted = self.raw.function(self.spec.targets[name])(*raw)
            yield abs(target.axis.value(target.position(at)) / wanted - 1)


def _tether(middle: float, position: Any) -> Array:
    return np.asarray(-_TETHER * (position - middle) ** 2)
