"""The simulated, censored data sets of one task."""

from dataclasses import dataclass

import numpy as np

from derive.codegen.loader import Estimators
from derive.generated._runtime.conjugate import sampler
from derive.generated._runtime.model import checks
from derive.generated._runtime.model.description import Law, Point
from derive.generated._runtime.numerics import Array, quiet
from derive.generated._runtime.results.posterior import before_data
from derive.simulation.plan import Cell


@dataclass(frozen=True)
class Samples:
    """One row for each replication."""

    data: tuple[Array, Array, Array]  # time, cause and count
    law: Law
    truth: Point | None  # None where every unit has parameters of its own
    next_failure: Array  # NaN where no unit is left
    survivor: Array  # the lifetime of one of the survivors, chosen at random


@quiet
def draw(named: Estimators, cell: Cell, size: int, rng: np.random.Generator) -> Samples:
    constants, shape = dict(cell.constants), (size, cell.n)
    if cell.truth:
        law, point = sampler.known_law(named.model, constants | dict(cell.truth))
    else:
        prior = cell.priors[0]
        settings = constants | dict(prior.settings)
        law, belief = (
            checks.law_and_settings(named.model, prior.name, settings)[0],
            before_data(named.model, prior.name, settings),
        )
        if cell.sampling == "metropolis":
            return _censored(
                cell,
                law,
                None,
                _metropolis(belief.predict_new().pdf, cell, size, rng),
                np.ones(shape, int),
                rng,
            )
        draws = belief.draws(1 if cell.sampling == "prior" else cell.n, rng, chains=size)
        point = law.point({name: draws[name] for name in named.model.parameters})
    if cell.sampling == "fixed_allocation":
        causes = np.broadcast_to(
            np.repeat(
                np.arange(len(law.components)), _allocation(np.exp(point.log_weights), cell.n)
            )
            + 1,
            shape,
        )
    else:
        chance, below = (
            rng.random(shape),
            np.cumsum(np.exp(np.broadcast_arrays(*point.log_weights)), axis=0),
        )
        causes = 1 + sum((chance > bound for bound in below[:-1]), np.zeros(shape, int))
    times = sampler.lifetimes(law, point, causes, rng)
    return _censored(
        cell, law, None if cell.sampling == "prior_predictive" else point, times, causes, rng
    )


def _allocation(weights: Array, n: int) -> Array:
    """By largest remainders."""
    counts = np.floor(weights * n + 1e-9).astype(int)
    counts[np.argsort(counts - weights * n, kind="stable")[: n - counts.sum()]] += 1
    return np.asarray(counts)


def _metropolis(density: object, cell: Cell, size: int, rng: np.random.Generator) -> Array:
    """An independence sampler with exponential proposals. A sample is n successive states."""
    from scipy import interpolate  # slow to import

    assert callable(density)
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
    cell: Cell, law: Law, truth: Point | None, times: Array, causes: Array, rng: np.random.Generator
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
    return Samples(
        data, law, truth, *(np.take_along_axis(padded, at, 1)[:, 0] for at in (failures, chosen))
    )
