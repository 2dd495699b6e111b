"""CurveMoments and quantiles of a block's marginal densities, for all its data sets at once."""

from collections.abc import Sequence
from functools import cache, reduce

import numpy as np

from ..model.description import Loss
from ..numerics import Array, Value
from .moments import PowerScale, Tails
from .shared_grids import Profile, resolved

_LEAST_SQUARE = 1e-9  # of a spread: below it, exp(z) - 1 - z has lost too many digits


@cache
def _ones(size: int) -> Array:
    """A product with these is the cheapest sum over the first axis."""
    return np.ones(size)


class GridMoments:
    """As `CurveMoments`. It marks the data sets for which an answer is infinite, or in doubt.

    The nodes are on the first axis, and the weights are already known to be resolved.
    """

    def __init__(self, nodes: Array, weights: Array, scale: PowerScale, tails: list[Tails]) -> None:
        self._scale, self._tails, self._ones = scale, tails, _ones(len(nodes))
        self._weights = weights / self._ones.dot(weights)
        log_theta = scale.log_value(nodes)
        by_value = self._weights * np.exp(log_theta)
        self.centre = self.mean = self._ones.dot(by_value)
        self._offsets = log_theta - np.log(self.centre)
        self._excess = np.expm1(self._offsets)
        self._spread = self._average(self._excess - self._offsets)  # about half a variance
        self._infinite: Value = np.False_
        self._sure = resolved(by_value) & (self._spread > _LEAST_SQUARE)
        self._sure = self._sure & (self._margin(1, 0) >= 1e-5)

    def solved(self, loss: Loss, constants: Sequence[float]) -> tuple[Value, Value, Value, Value]:
        """The estimate and its risk, whether they are right, and whether they do not exist."""
        sure, self._infinite = self._sure, np.False_
        value, risk = loss.solve(self, *constants)
        sound = self._sure & (value > 1e-300) & (risk > 1e-300) & (value + risk < np.inf)
        self._sure = sure
        return value, risk, sound, self._infinite

    def _average(self, values: Array) -> Value:
        return self._ones.dot(self._weights * values)

    def _margin(self, order: float, decay: float) -> Value:
        return reduce(np.minimum, [self._scale.margin(t, order, decay) for t in self._tails])

    def _tilted(self, order: float, decay: float) -> tuple[Array, Array]:
        """The tilt's logarithm less its value at the centre, and the weights times the tilt."""
        margin, z = self._margin(order, decay), order * self._offsets
        z = z - decay * self.centre * self._excess if decay else z
        weights = self._weights * np.exp(z)
        self._infinite = self._infinite | (margin <= 1e-14)
        self._sure = self._sure & (margin >= 1e-5) & resolved(weights)
        return z, weights

    def gap(self, order: float, decay: float = 0.0) -> Value:
        z, _ = self._tilted(order, decay)
        size = abs(order) + abs(decay) * self.centre
        self._sure = self._sure & (size**2 * self._spread > _LEAST_SQUARE)
        return np.log1p(self._average(np.expm1(z) - z) - order * self._spread)

    def log_moment(self, order: float, decay: float = 0.0) -> Value:
        at_centre = order * np.log(self.centre) - decay * self.centre
        logarithm = at_centre + self.gap(order, decay)
        if decay:
            self._sure = self._sure & (np.abs(logarithm) >= 1e-3 * np.abs(at_centre))
        return logarithm

    def log_deviation(self, logs: int, order: float = 0.0, decay: float = 0.0) -> Value:
        if logs == 1 and not (order or decay):
            return -self._spread
        weights = self._tilted(order, decay)[1]
        return self._ones.dot(weights * self._offsets**logs) / self._ones.dot(weights)


def quantiles(profile: Profile, chances: Array) -> Array:
    """Positions on the profile's scale, one row for each chance; NaN where they are in doubt."""
    offsets, gauss = np.polynomial.legendre.leggauss(5)

    def mass(start: Array, stop: Array) -> Array:
        points = start + (stop - start) * (offsets[:, None, None] + 1) / 2
        values = profile.density(points.reshape(-1, start.shape[-1])).reshape(points.shape)
        return np.asarray(np.tensordot(gauss / 2, values, 1) * (stop - start))

    edges = profile.nodes
    below = np.cumsum(np.vstack([0 * edges[0], mass(edges[:-1], edges[1:])]), axis=0)
    panel = np.clip((below < chances[:, None, None]).sum(axis=1) - 1, 0, len(edges) - 2)
    start, stop, before, after = (
        np.take_along_axis(a, panel + k, 0) for a in (edges, below) for k in (0, 1)
    )
    wanted = chances[:, None] - before
    u = start + (stop - start) * wanted / (after - before)
    for _ in range(5):
        step = (mass(start, u) - wanted) / profile.density(u)
        u = np.clip(u - step, start, stop)
    settled = (np.abs(step) < 1e-6 * (stop - start)) & (np.abs(below[-1] - 1) < 1e-10)
    return np.where(settled & resolved(profile.weights), u, np.nan)
