"""Simulated lifetimes from a law with known parameters."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..numerics import Array, Value, quiet
from . import checks
from .description import Model, Structure
from .population import Population
from .values import TIME, Values


@quiet
def simulate(
    model: Model,
    size: int | tuple[int, ...],
    rng: np.random.Generator | int | None,
    given: Mapping[str, Value],
) -> tuple[Array, Array]:
    shape = tuple(checks.whole("size", n, 0) for n in np.atleast_1d(size))
    population, values = known_population(
        model, {k: v for k, v in given.items() if k not in model.covariates}
    )
    for name, domain in model.covariates.items():
        column = checks.floats(name, given.get(name, np.nan), allow_gaps=True)
        if not domain.contains(column).all() or column.shape not in ((), shape, shape[-1:]):
            raise InputError(f"give {name} in {domain}, as one number or one for each unit")
        values[name] = column
    generator, count = np.random.default_rng(rng), len(population.parts)
    if population.has_samples:
        causes = np.resize(np.arange(count), shape[-1:]) + np.ones(shape, int)
    else:
        weights = np.exp(log_weights(population, values))
        causes = generator.choice(count, shape, p=weights) + 1
    return lifetimes(population, values, causes, generator)


@quiet
def known_population(model: Model, given: Mapping[str, float]) -> tuple[Population, Values]:
    domains = {**model.constants, **model.parameters}
    values = Values(
        zip(domains, map(np.float64, checks.settings(model.name, domains, given)), strict=True)
    )
    population = Population(model, Values({name: values[name] for name in model.constants}))
    if np.isnan(log_weights(population, values)).any():
        raise InputError("the weights sum to more than 1")
    return population, values


def log_weights(population: Population, values: Values) -> Array:
    """Equal where the components have none."""
    equal = -np.log(len(population.parts))
    logs = (c.log_weight(values) if c.log_weight else equal for c in population.law.components)
    return np.array(np.broadcast_arrays(*logs))


@quiet
def lifetimes(
    population: Population, values: Values, causes: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """A lifetime from the component that each cause names. Competing risks choose their own."""
    if population.model.conjugacy:
        return population.model.conjugacy.lifetimes(values, causes, rng), causes
    is_competing = population.law.structure is Structure.COMPETING
    times = np.full((len(population.parts), *causes.shape), np.inf)
    for number, part in enumerate(population.parts):
        own = is_competing | (causes == number + 1)
        if own.any() and not part.component.never_fails:
            at = Values(
                {
                    k: np.broadcast_to(v, causes.shape)[own] if np.ndim(v) else v
                    for k, v in values.items()
                }
            )
            position = part.quantile(at, rng.logistic(size=int(own.sum())))
            times[number][own] = population.times.inside(at, position)[0][TIME]
    return times.min(axis=0), times.argmin(axis=0) + 1 if is_competing else causes
