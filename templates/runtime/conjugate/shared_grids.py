"""Many small posteriors at once, each parameter on one grid for all shares.

A mixture shares its survivors among the components, and a hazard with two terms shares its
failures between them. Either way a share j multiplies a parameter's kernel by step**j, so its
integrals for all j come from repeated multiplication. Arrays have the data sets on their last axis.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import special

from ..numerics import Array, Value, log_rise, log_sum
from ..quadrature.line import grid, probes
from .description import RateLaw, Slot, Term

MAX_SHARE = 400
MAX_UNITS = 10_000  # beyond it, rounding in the log densities would show
_TOLERANCE = 2e-10


@dataclass(frozen=True)
class Statistics:
    """Of data sets with at most one censoring time that matters."""

    failures: Array  # by component
    totals: Array  # by rate, over the failures
    survivors: Array
    spans: Array  # by rate: the exposure of one survivor, or their mean
    log_splits: Array  # by share, for a hazard with two terms

    def __getitem__(self, rows: Array) -> "Statistics":
        return Statistics(*(values[..., rows] for values in vars(self).values()))


@dataclass(frozen=True)
class Profile:
    """One parameter's marginal density in each data set, on the scale that `Curve` uses."""

    nodes: Array
    weights: Array
    density: Callable[[Array], Array]


def resolved(weights: Array, floor: float = 1e-16) -> Value:
    """The error check of `quadrature.integrate`, for each column."""
    sums = probes(len(weights)).T.dot(weights)
    fine = abs(sums[1]) + abs(sums[2]) < _TOLERANCE * sums[0]
    return fine & (weights[0] + weights[-1] < floor * sums[0])


def _power_sums(start: Array, step: Array, count: int) -> Array:
    sums, running, ones = np.empty((count, start.shape[1])), start.copy(), np.ones(len(start))
    for share in range(count):
        np.dot(ones, running, out=sums[share])
        running *= step
    return sums


def _series(start: Array, step: Array, coefficients: Array) -> Array:
    """The sum of coefficient * start * step**j."""
    if np.log(step.max()) * len(coefficients) < 600:
        total = np.zeros(start.shape)
        for coefficient in coefficients[::-1]:
            total *= step
            total += coefficient
        return np.asarray(total * start)
    total, running = np.zeros(start.shape), start.copy()
    for coefficient in coefficients:
        total += coefficient * running
        running *= step
    return total


def _partner(logs: Array, totals: Array) -> Array:
    """logs[totals - j] for each share j."""
    rows = totals - np.arange(len(logs))[:, None]
    return np.where(rows >= 0, np.take_along_axis(logs, np.maximum(rows, 0), axis=0), -np.inf)


def _convolve(first: Array, second: Array) -> Array:
    return np.array([log_sum(first[: j + 1] + second[j::-1], axis=0) for j in range(len(first))])


class _Factor:
    """One rate within one term of the prior."""

    def __init__(self, grids: "SharedGrids", number: int, term: Term) -> None:
        self._grids, self._number = grids, number
        self._kernel = term.kernels[grids.rates[number].parameter]
        nodes, log_volumes, centre = grids.axes[number]
        self._step_scale = self._log_step(centre)
        logs = self._log_start(nodes)
        self._start_scale = logs.max(axis=0)
        self.start, self.step = np.exp(logs - self._start_scale + log_volumes), self._step(nodes)
        self.sums = _power_sums(self.start, self.step, grids.width)
        self.log_integrals = np.log(self.sums) + self._start_scale + grids.shares * self._step_scale

    def _log_survival(self, u: Array) -> Value:
        log_z = u + np.log(self._grids.data.spans[self._number])
        return log_rise(log_z) if self._grids.gives_cdf[self._number] else -np.exp(log_z)

    def _log_start(self, u: Array) -> Array:
        logs = self._kernel.log_density(u.T).T
        if self._grids.is_mixture:
            return logs
        return np.asarray(logs + self._grids.data.survivors * self._log_survival(u))

    def _log_step(self, u: Array) -> Value:
        return self._log_survival(u) if self._grids.is_mixture else u

    def _step(self, u: Array) -> Array:
        return np.asarray(np.exp(self._log_step(u) - self._step_scale))

    def density(self, u: Array, coefficients: Array) -> Array:
        return _series(np.exp(self._log_start(u) - self._start_scale), self._step(u), coefficients)


class SharedGrids:
    """`reach` is the grid's extent and level; `accepted` says where that proved enough."""

    def __init__(
        self, law: RateLaw, data: Statistics, terms: list[Term], reach: tuple[int, int, int]
    ) -> None:
        self.law, self.data, self.terms, self.reach = law, data, terms, reach
        self.rates = [rate for component in law.components for rate in component.rates]
        self.gives_cdf = [c.gives_cdf for c in law.components for _ in c.rates]
        self.is_mixture = len(law.components) > 1
        shared = data.survivors if self.is_mixture else data.failures[0] * (len(self.rates) - 1)
        self.totals = shared.astype(np.intp)
        self.width = int(self.totals.max()) + 1
        self.shares = np.arange(self.width)[:, None]
        self.axes = [self._axis(*guess) for guess in self._guesses()]
        factors = [[_Factor(self, n, term) for n in range(len(self.rates))] for term in terms]
        logs = np.array(
            [self._log_shares(term, own) for term, own in zip(terms, factors, strict=True)]
        )
        chances = np.exp(logs - logs[:, 0].max(axis=(0, 1)))
        # By term, rate, share and data set.
        self.chances = chances / chances[:, 0].sum(axis=(0, 1))
        self._factors = factors
        self._profiles = {
            Slot(n * self.is_mixture, n * (not self.is_mixture)): self._of_rate(n)
            for n in range(len(self.rates))
        }
        # With two components, the second weight's profile is the mirror of the first's.
        for number in range(len(self.rates) - (len(self.rates) == 2)) if self.is_mixture else ():
            self._profiles[Slot(number, None)] = self._of_weight(number)
        self.accepted = np.logical_and.reduce(
            [resolved(p.weights, 1e-19) for p in self._profiles.values()]
        )

    def _axis(self, centre: Array, width: Array, even: bool = False) -> tuple[Array, Array, Array]:
        low, high, level = self.reach
        shift = (low + high) // 2 * even
        offsets, log_steps = grid(low - shift, high - shift, level)
        scale = np.minimum(width, 0.6)
        return centre + scale * offsets[:, None], log_steps[:, None] + np.log(scale), centre

    def _guesses(self) -> list[tuple[Array, Array]]:
        """Each rate's mode and width, if the shares were as they are expected to be."""
        data, term = self.data, self.terms[0]
        kernels = [term.kernels[rate.parameter] for rate in self.rates]
        shapes, rates = (
            np.array([getattr(k, name) + 0 * data.survivors for k in kernels])
            for name in ("power_at_zero", "rate")
        )
        if len(self.law.components) < len(self.rates):
            rates = rates + data.survivors * data.spans
            own = (
                special.gammaln(shapes[:, None] + self.shares)
                - self.shares * np.log(rates)[:, None]
            )
            second = special.softmax(
                _partner(own[0], self.totals) + own[1] + data.log_splits[: self.width], axis=0
            )
            share = (self.shares * second).sum(axis=0)
            shapes = shapes + np.array([self.totals - share, share])
            return list(zip(np.log(shapes / rates), shapes**-0.5, strict=True))
        falls, concentrations = (
            np.array(self.gives_cdf)[:, None],
            np.array(np.broadcast_arrays(*term.concentrations, data.survivors)[:-1]),
        )
        shares = data.survivors * concentrations / concentrations.sum(axis=0)
        z = (shapes + shares * falls) / (rates + shares * data.spans * np.where(falls, 0.5, 1))
        for _ in range(4):
            x = np.clip(z * data.spans, 1e-8, 600)
            gain = x / np.expm1(x)
            weights = (concentrations + shares) * np.where(falls, -np.expm1(-x), np.exp(-x))
            shares = data.survivors * weights / weights.sum(axis=0)
            slope = shapes - rates * z + shares * np.where(falls, gain, -x)
            curvature = rates * z + shares * np.where(falls, gain * (x + gain - 1), x)
            z = z * np.maximum(1 + slope / curvature, 0.3)
        return list(zip(np.log(z), curvature**-0.5, strict=True))

    def _log_shares(self, term: Term, factors: list[_Factor]) -> list[Array]:
        logs = [factor.log_integrals for factor in factors]
        constant = np.log(term.factor) + term.log_factor
        if self.is_mixture:
            for number, concentration in enumerate(term.concentrations):
                ways = np.log((concentration + self.shares[:-1]) / self.shares[1:])
                logs[number] = logs[number] + special.gammaln(concentration)
                logs[number][1:] += np.cumsum(ways, axis=0)
            constant = constant - special.gammaln(sum(term.concentrations) + self.totals)
        elif len(logs) == 1:
            return [logs[0] + constant]
        else:
            logs[1] = logs[1] + self.data.log_splits[: self.width]
        others = (reduce(_convolve, logs[:k] + logs[k + 1 :]) for k in range(len(logs)))
        return [
            own + _partner(rest, self.totals) + constant
            for own, rest in zip(logs, others, strict=True)
        ]

    def _of_rate(self, number: int) -> Profile:
        factors = [own[number] for own in self._factors]
        parts = [
            (f, np.where(c > 0, c / f.sums, c))
            for f, c in zip(factors, self.chances[:, number], strict=True)
        ]
        weights = sum(_series(f.start, f.step, coefficients) for f, coefficients in parts)
        return Profile(
            self.axes[number][0],
            np.asarray(weights),
            lambda u: np.asarray(sum(f.density(u, c) for f, c in parts)),
        )

    def _of_weight(self, number: int) -> Profile:
        """A mixture of beta densities, where each further share multiplies by the odds."""
        pairs = [
            (
                t.concentrations[number],
                sum(t.concentrations) - t.concentrations[number] + self.totals,
            )
            for t in self.terms
        ]
        share = (self.shares * self.chances[:, number].sum(axis=0)).sum(axis=0)
        own, rest = pairs[0][0] + share, pairs[0][1] - share
        nodes, log_volumes, centre = self._axis(
            np.log(own / rest), np.sqrt(1 / own + 1 / rest), even=True
        )
        parts = []
        for (first, second), chances in zip(pairs, self.chances[:, number], strict=True):
            at_centre = first * special.log_expit(centre) + second * special.log_expit(-centre)
            ratios = (
                np.log((first + self.shares[:-1]) / np.maximum(second - self.shares[1:], 1e-300))
                - centre
            )
            log_betas = (
                special.betaln(first, second)
                - at_centre
                + np.vstack([0 * centre, np.cumsum(ratios, axis=0)])
            )
            parts.append(
                (
                    first,
                    second,
                    at_centre,
                    np.where(chances > 0, chances * np.exp(-log_betas), chances),
                )
            )

        def density(u: Array) -> Array:
            log_rest, odds = -np.log1p(np.exp(u)), np.exp(u - centre)
            return np.asarray(
                sum(
                    _series(np.exp(a * u + (a + b) * log_rest - at), odds, c)
                    for a, b, at, c in parts
                )
            )

        weights = density(nodes) * np.exp(log_volumes)
        return Profile(
            nodes, np.where(np.abs(weights.sum(axis=0) - 1) < 1e-10, weights, np.nan), density
        )

    def profile(self, slot: Slot) -> Profile:
        return self._profiles.get(slot) or self._of_weight(slot.component)

    def chance(self, time: float, failing: bool) -> Array:
        """That a new unit outlives `time`, or fails by then. NaN where the grid is too coarse."""
        total = 0.0
        for term, factors, chances in zip(self.terms, self._factors, self.chances, strict=True):
            given = [
                self._chance_by_share(number, factor, chances[number], time, failing)
                for number, factor in enumerate(factors)
            ]
            if self.is_mixture:
                belongs = [
                    (c + self.shares) / (sum(term.concentrations) + self.totals)
                    for c in term.concentrations
                ]
                total += (chances * belongs * given).sum(axis=(0, 1))
                continue
            combined = given[0]
            if len(given) > 1:
                second = np.exp(_partner(np.log(given[1]), self.totals))
                combined = combined + (1 - combined) * second if failing else combined * second
            total += (chances[0] * combined).sum(axis=0)
        return np.asarray(total)

    def _chance_by_share(
        self, number: int, factor: _Factor, shares: Array, time: float, failing: bool
    ) -> Array:
        z = np.exp(self.axes[number][0]) * self.rates[number].exposure(np.float64(time))
        chance = np.exp(-z) if self.gives_cdf[number] == failing else -np.expm1(-z)
        sums = _power_sums(factor.start * chance, factor.step, self.width)
        is_fine = resolved(list(self._profiles.values())[number].weights * chance)
        return np.where(is_fine, np.where(shares > 0, sums / factor.sums, 0.0), np.nan)
