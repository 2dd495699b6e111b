"""The simulated, censored data sets of one task."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from derive.codegen.loader import Estimators
from derive.generated import Observations, observed
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import Array, Population, Values, quiet
from derive.simulation.plan import Cell


@dataclass(frozen=True)
class Samples:
    """One row for each replication."""

    data: tuple[Array, Array, Array]  # time, cause and count
    population: Population
    truth: Values | None  # None where every unit has parameters of its own
    next_failure: Array  # NaN where no unit is left
    survivor: Array  # the lifetime of one of the survivors, chosen at random
    # For a design in groups, the sample's number and the covariates of each column of the data.
    sample_numbers: Array | None = None
    covariates: dict[str, Array] = field(default_factory=dict)

    def records(self, count: Array) -> list[Observations]:
        time, cause, _ = self.data
        labels = (
            cause
            if self.sample_numbers is None
            else np.broadcast_to(self.sample_numbers, cause.shape)
        )
        return [
            observed(
                time[k, own],
                np.where(cause[k, own], time[k, own], np.inf),
                labels[k, own],
                count[k, own],
                covariates={name: column[own] for name, column in self.covariates.items()},
            )
            for k, own in enumerate(count > 0)
        ]


@quiet
def draw(named: Estimators, cell: Cell, size: int, rng: np.random.Generator) -> Samples:
    constants, shape = dict(cell.constants), (size, cell.n)
    if cell.truth:
        population, values = toolkit.known_population(named.model, constants | dict(cell.truth))
    else:
        prior = cell.priors[0]
        settings = constants | dict(prior.settings)
        population = named.population(prior.name, settings)
        belief = toolkit.before_data(named.model, prior.name, settings)
        if cell.sampling == "metropolis":
            times = _metropolis(belief.predict_new().pdf, cell, size, rng)
            return _censored(cell, population, None, times, np.ones(shape, int), rng)
        draws = belief.draws(1 if cell.sampling == "prior" else cell.n, rng, chains=size)
        values = Values(population.known | {name: draws[name] for name in named.model.parameters})
    truth = None if cell.sampling == "prior_predictive" else values
    numbers = range(1, len(population.parts) + 1) if population.has_samples else [0]
    design, groups = list(itertools.product(numbers, cell.covariates or [()])), []
    for number, level in design:
        at = values.replaced({name: np.float64(value) for name, value in level})
        causes = (
            np.full(shape, number)
            if number
            else _causes(cell, toolkit.log_weights(population, at), shape, rng)
        )
        groups.append(
            _censored(cell, population, truth, *toolkit.lifetimes(population, at, causes, rng), rng)
        )
    if design == [(0, ())]:
        return groups[0]
    widths = [group.data[0].shape[1] for group in groups]
    time, cause, count = (
        np.hstack(parts) for parts in zip(*(group.data for group in groups), strict=True)
    )
    return replace(
        groups[0],
        data=(time, cause, count),
        sample_numbers=np.repeat([number for number, _ in design], widths)
        if population.has_samples
        else None,
        covariates={
            name: np.repeat([dict(level)[name] for _, level in design], widths)
            for name in named.model.covariates
        },
    )


def _causes(
    cell: Cell, log_weights: Array, shape: tuple[int, int], rng: np.random.Generator
) -> Array:
    if cell.sampling == "fixed_allocation":
        counts = _allocation(np.exp(log_weights), cell.n)
        return np.broadcast_to(np.repeat(np.arange(len(counts)), counts) + 1, shape)
    chance, below = rng.random(shape), np.cumsum(np.exp(log_weights), axis=0)
    return 1 + sum((chance > bound for bound in below[:-1]), np.zeros(shape, int))


def _allocation(weights: Array, n: int) -> Array:
    """By largest remainders."""
    counts = np.floor(weights * n + 1e-9).astype(int)
    counts[np.argsort(counts - weights * n, kind="stable")[: n - counts.sum()]] += 1
    return np.asarray(counts)


def _metropolis(
    density: Callable[[Array], Array], cell: Cell, size: int, rng: np.random.Generator
) -> Array:
    """An independence sampler with exponential proposals. A sample is n successive states."""
    from scipy import interpolate  # slow to import

    chain = dict(cell.metropolis)
    burn_in, stride = int(chain["burn_in"]), cell.n + int(chain["gap"])
    proposals = rng.exponential(chain["proposal_mean"], burn_in + size * stride)
    knots = np.linspace(np.log(proposals.min()), np.log(proposals.max()), 120)
    log_target = interpolate.make_interp_spline(knots, np.log(density(np.exp(knots))), k=5)(
        np.log(proposals)
    )
    merits = (log_target + proposals / chain["proposal_mean"]).tolist()
    states, current = [], 0
    for step, slack in enumerate(rng.exponential(size=len(proposals)).tolist()):
        current = step if merits[step] + slack > merits[current] else current
        states.append(current)
    return np.asarray(proposals[states[burn_in:]].reshape(size, stride)[:, : cell.n])


def _censored(
    cell: Cell,
    population: Population,
    truth: Values | None,
    times: Array,
    causes: Array,
    rng: np.random.Generator,
) -> Samples:
    order = np.argsort(times, axis=1)
    times, causes = np.take_along_axis(times, order, 1), np.take_along_axis(causes, order, 1)
    if cell.failures is None:
        end = np.full((len(times), 1), cell.censoring[1])
        failures = (times <= end).sum(axis=1, keepdims=True)
    else:
        end, failures = times[:, cell.failures - 1, None], np.full((len(times), 1), cell.failures)
    width, left = int(failures.max()), cell.n - failures
    counts = np.hstack([np.arange(width) < failures, left])
    data = np.hstack([times[:, :width], end]), np.hstack([causes[:, :width], 0 * left]), counts
    padded = np.hstack([times, np.full(end.shape, np.nan)])
    chosen = failures + (rng.random(end.shape) * left).astype(int)
    next_failure, survivor = (np.take_along_axis(padded, at, 1)[:, 0] for at in (failures, chosen))
    return Samples(data, population, truth, next_failure, survivor)
