"""A mixture of two components with several censoring times, integrated over all three parameters.

A point is (log of the first rate, log of the second, logit of the first weight).
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import special

from ..errors import AccuracyError
from ..model.description import Law, Point
from ..numerics import Array, Function, chunks, log_binomial
from ..quadrature.line import Rule
from .component_posterior import ComponentPosterior
from .engine import Side, Slot, Watch
from .lattice import Axes, Lattice, LogDensity, find_modes, first_axes, fit

_MAX_POINTS = 6_000_000
_MAX_WORK = 2_000_000_000  # points times censoring times


def _point(points: Array) -> Point:
    weights = [special.log_expit(points[2]), special.log_expit(-points[2])]
    return Point([[points[0]], [points[1]]], weights)


class StaggeredSurvivors:
    least_tail = 2.5

    def __init__(
        self,
        law: Law,
        branches: list[ComponentPosterior],
        concentrations: list[float],
        times: Array,
        counts: Array,
    ) -> None:
        if len(branches) != 2 or any(len(branch.kernels) > 1 for branch in branches):
            raise AccuracyError(
                f"the data have {len(times)} different censoring times, which can be integrated "
                "only for two components with one unknown parameter each. Merge causes, or censor "
                "every unit at one common time"
            )
        self._law, self._branches, self._concentrations = law, branches, concentrations
        self._times, self._counts = times, counts
        self._budget = min(_MAX_POINTS, _MAX_WORK // len(times))
        self._modes = find_modes(self._log_density, [self._start(s) for s in (0.0, 0.5, 1.0)])
        self.lattice = self.fit(self._log_density, self._modes)
        self.log_total = self.lattice.log_total

    def fit(self, log_density: LogDensity, modes: list[Array], axes: Axes | None = None) -> Lattice:
        return fit(log_density, modes, axes or first_axes(log_density, modes), self._budget)

    def _start(self, fraction: float) -> Array:
        """The mode if this fraction of the survivors belonged to the first component."""
        shares = (fraction * self._counts, (1 - fraction) * self._counts)
        given = [b.surviving(self._times, s) for b, s in zip(self._branches, shares, strict=True)]
        first, second = np.add(self._concentrations, np.sum(shares, axis=1))
        return np.array([*(b.rows(0).peak()[0][0] for b in given), np.log(first / second)])

    def _log_density(self, points: Array) -> Array:
        point, total = _point(points), np.zeros(points.shape[1])
        survivals = []
        for number, branch in enumerate(self._branches):
            rates, place = np.unique(points[number], return_inverse=True)
            total += branch.rows(0).log_density(rates[None])[0, place]
            total += self._concentrations[number] * point.log_weights[number]
            logs = branch.component.log_survival([rates[:, None]], self._times)
            survivals.append((np.exp(logs), place, np.exp(point.log_weights[number])))
        for part in chunks(len(total), len(self._times), 1 << 15):
            first, second = (
                table[at[part]] * weight[part, None] for table, at, weight in survivals
            )
            first += second
            if first.min() > 1e-290:
                total[part] += np.log(first, out=first) @ self._counts
            else:
                exact = self._law.log_survival(_point(points[:, part, None]), self._times)
                total[part] += exact @ self._counts
        return total

    def weighted(self, log_factor: LogDensity, floor: float = 0.0) -> Lattice:
        """A lattice for the posterior times a factor, whose `log_total` is the log expectation.

        An expectation below `floor` is held to the absolute error that `floor` would have.
        """
        logs = self.lattice.log_weights + log_factor(self.lattice.points)
        logs = np.where(np.isnan(logs), -np.inf, logs)
        peak = max(float(logs.max()), -1e300)
        weights = np.exp(logs - peak)
        total = weights.sum()
        errors, rim = self.lattice.errors(weights)
        allowed = 1e-10 * max(total, floor * np.exp(-peak) if floor else 0.0)
        if total == 0 or (errors.max() ** 2 <= 1e-2 * allowed * total and rim <= allowed):
            log_total = float(np.log(total) + peak)
            return Lattice(self.lattice.axes, self.lattice.index, logs - log_total, log_total)

        def log_product(points: Array) -> Array:
            return np.asarray(self._log_density(points) + log_factor(points) - self.log_total)

        starts = [*self._modes, self.lattice.points[:, logs.argmax()]]
        return self.fit(log_product, find_modes(log_product, starts))

    def refined(self, lattice: Lattice, axis: int) -> Lattice:
        step = lattice.axes.step * np.where(np.arange(3) == axis, 0.6, 1.0)[:, None]
        axes = Axes(lattice.axes.centre, lattice.axes.width, step)
        return self.fit(self._log_density, self._modes, axes)

    def curve(self, slot: Slot) -> "_AxisCurve":
        if slot.rate is None:
            return _AxisCurve(self, 2, 1 - 2 * slot.component)
        return _AxisCurve(self, slot.component, 1)

    def _log_value(self, slot: Slot, points: Array) -> Array:
        if slot.rate is None:
            return np.asarray(_point(points).log_weights[slot.component])
        return np.asarray(
            points[slot.component] / self._law.components[slot.component].rates[0].power
        )

    def cross_moment(self, first: tuple[Slot, float], second: tuple[Slot, float]) -> float:
        def log_bound(points: Array) -> Array:
            sizes = (
                np.logaddexp(self._log_value(s, points), np.log(c)) for s, c in (first, second)
            )
            return sum(sizes, np.zeros(points.shape[1]))

        lattice = self.weighted(log_bound)
        x, y = (
            np.tanh((self._log_value(s, lattice.points) - np.log(c)) / 2)
            for s, c in (first, second)
        )
        return float(np.exp(lattice.log_weights + lattice.log_total) @ (x * y))

    def _expect(self, log_factor: Callable[[Point], Array], floor: float = 0.0) -> float:
        return float(np.exp(self.weighted(lambda p: log_factor(_point(p)), floor).log_total))

    def hazard(self, time: float) -> float:
        return self._expect(lambda point: self._law.log_hazard(point, np.float64(time)))

    def chance(self, watch: Watch, time: float, side: Side) -> float:
        failed, left = watch.rank - 1, watch.units - watch.rank + 1

        def log_factor(point: Point) -> Array:
            if side is Side.BEFORE and watch.start is None:
                return np.asarray(self._law.log_cdf(point, np.float64(time)))
            log_chance: Array = self._law.log_survival(point, np.float64(time))
            if watch.start is not None:
                log_chance = np.minimum(log_chance - self._law.log_survival(point, watch.start), 0)
            if side is Side.BEFORE:
                return np.log(-np.expm1(log_chance))
            if side is Side.AT:
                ways = log_binomial(watch.units, failed) + np.log(left)
                earlier = special.xlogy(failed, -np.expm1(log_chance))
                hazard = self._law.log_hazard(point, np.float64(time))
                return np.asarray(ways + earlier + left * log_chance + hazard)
            if failed == 0:
                return left * log_chance
            return np.log(special.betainc(left, watch.rank, np.exp(log_chance)))

        return self._expect(log_factor, floor=1e-6)

    def draw(self, size: int, rng: np.random.Generator) -> Point:
        """By rejection from a flattened histogram; if a draw breaks the bound, start again."""
        lattice = self.lattice
        flattened = 0.8 * lattice.log_weights
        chances, log_bound = special.softmax(flattened), -np.inf
        kept: list[Array] = []
        while sum(part.shape[1] for part in kept) < size:
            cells = rng.choice(len(chances), min(max(4 * size, 4000), 1 << 16), p=chances)
            index = lattice.index[:, cells] + rng.uniform(-0.5, 0.5, (3, len(cells)))
            points = lattice.axes.points(index)
            logs = np.concatenate(
                [self._log_density(points[:, p]) for p in chunks(len(cells), len(self._times))]
            )
            excess = logs + lattice.axes.log_volumes(index).sum(axis=0) - flattened[cells]
            if excess.max() > log_bound:
                kept, log_bound = [], excess.max() + 0.2
                continue
            kept.append(points[:, rng.exponential(size=len(cells)) > log_bound - excess])
        return _point(np.concatenate(kept, axis=1)[:, :size])


class _AxisCurve:
    """A lattice summed over two axes. `sign` -1 turns the first weight's axis into the second's."""

    def __init__(self, engine: StaggeredSurvivors, axis: int, sign: int) -> None:
        self._engine, self._axis, self._sign = engine, axis, sign

    def _summed(self, lattice: Lattice) -> tuple[Array, Array]:
        index = lattice.index[self._axis]
        weights = np.bincount(index - index.min(), np.exp(lattice.log_weights))
        return index.min() + np.arange(len(weights)), np.log(np.maximum(weights, 1e-300))

    def rule(self, log_factor: Function | None = None) -> Rule:
        lattice, log_total = self._engine.lattice, 0.0
        if log_factor is not None:
            lattice = self._engine.weighted(lambda p: log_factor(self._sign * p[self._axis]))
            log_total = lattice.log_total
        index, logs = self._summed(lattice)
        nodes = self._sign * lattice.axes.along(self._axis).points(index)
        return Rule(nodes[:: self._sign], logs[:: self._sign] + log_total, log_total)

    @cached_property
    def _table(self) -> tuple[Axes, int, Array]:
        """Log weights along an axis so fine that two orders of interpolation agree."""
        lattice = self._engine.lattice
        while True:
            index, logs = self._summed(lattice)
            used = np.flatnonzero(logs > logs.max() - 32)
            logs, first = logs[used[0] : used[-1] + 1], int(index[used[0]])
            between = np.arange(len(logs) - 1) + 0.5
            if len(logs) > 12:
                coarse, fine = (np.exp(_interpolate(logs, between, order)) for order in (8, 10))
                if np.abs(coarse - fine).sum() < 2e-9:
                    return lattice.axes.along(self._axis), first, logs
            lattice = self._engine.refined(lattice, self._axis)

    def log_density(self, u: Array) -> Array:
        axis, first, logs = self._table
        index = axis.index(self._sign * u)
        place = np.clip(index - first, 0, len(logs) - 1)
        inside = _interpolate(logs, place, 10) - axis.log_volumes(index)
        return np.where(place == index - first, inside, -np.inf)


def _interpolate(values: Array, places: Array, order: int) -> Array:
    """Lagrange's formula through the nearest `order` values, which lie at 0, 1, 2, ..."""
    first = np.clip(np.floor(places).astype(int) - order // 2 + 1, 0, len(values) - order)
    total, nodes = np.zeros(len(places)), np.arange(order)
    for node in nodes:
        others = np.delete(nodes, node)
        basis = (((places - first)[:, None] - others) / (node - others)).prod(axis=1)
        total += values[first + node] * basis
    return total
