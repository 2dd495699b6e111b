"""Moments and quantiles of a block's marginal densities, for all its data sets at once."""

import numpy as np

from .block import Profile, resolved
from .moments import Scale, Tails
from .numerics import Array, Value, exp_remainder


class ProfileMoments:
    """As `Moments`. It marks the data sets for which an answer is infinite, or in doubt."""

    def __init__(self, profile: Profile, scale: Scale, tails: list[Tails]) -> None:
        self._scale, self._tails = scale, tails
        self._weights = profile.weights / profile.weights.sum(axis=0)
        log_theta = scale.log_value(profile.nodes)
        by_value = self._weights * np.exp(log_theta)
        self.centre = self.mean = by_value.sum(axis=0)
        self._offsets = log_theta - np.log(self.centre)
        self._remainders = exp_remainder(self._offsets)
        self.infinite = np.zeros(len(self.centre), bool)
        self.doubtful = ~(
            resolved(self._weights) & resolved(by_value) & (self._margin(1, 0) >= 1e-5)
        )

    def _margin(self, order: float, decay: float) -> Value:
        return np.min(
            np.broadcast_arrays(*(self._scale.margin(t, order, decay) for t in self._tails)), axis=0
        )

    def _tilted(self, order: float, decay: float) -> tuple[Array, Array]:
        """The tilt's logarithm less its value at the centre, and the weights times the tilt."""
        margin, z = self._margin(order, decay), order * self._offsets
        z = z - decay * self.centre * (self._offsets + self._remainders) if decay else z
        weights = self._weights * np.exp(z)
        self.infinite |= margin <= 1e-14
        self.doubtful |= (margin < 1e-5) | ~resolved(weights)
        return z, weights

    def gap(self, order: float, decay: float = 0.0) -> Value:
        z, _ = self._tilted(order, decay)
        excess = exp_remainder(z) - order * self._remainders
        return np.log1p(np.einsum("ij,ij->j", self._weights, excess))

    def log_moment(self, order: float, decay: float = 0.0) -> Value:
        at_centre = order * np.log(self.centre) - decay * self.centre
        logarithm = at_centre + self.gap(order, decay)
        self.doubtful |= (decay != 0) & (np.abs(logarithm) < 1e-3 * np.abs(at_centre))
        return logarithm

    def log_deviation(self, logs: int, order: float = 0.0, decay: float = 0.0) -> Value:
        if logs == 1 and not (order or decay):
            return -(self._weights * self._remainders).sum(axis=0)
        weights = self._tilted(order, decay)[1]
        return (weights * self._offsets**logs).sum(axis=0) / weights.sum(axis=0)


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
