"""A parameter's distribution, by Gauss's rule between the nodes of its curves."""

from functools import cached_property

import numpy as np

from ..errors import AccuracyError
from ..numerics import Array, Value
from ..quadrature.line import integrate, locate
from .moments import CurveMoments


class PanelDistribution:
    def __init__(self, moments: CurveMoments) -> None:
        self._moments, self.scale = moments, moments.scale

    def density(self, u: Array) -> Array:
        parts = (share * np.exp(c.log_density(u.ravel())) for share, c, _ in self._moments.parts)
        return np.maximum(sum(parts), 0.0).reshape(u.shape)

    @cached_property
    def _gauss(self) -> tuple[Array, Array]:
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return (nodes + 1) / 2, weights / 2

    def _mass(self, start: Array, stop: Array) -> Array:
        nodes, weights = self._gauss
        densities = self.density(start[..., None] + (stop - start)[..., None] * nodes)
        mass: Array = densities @ weights * (stop - start)
        return mass

    @cached_property
    def _panels(self) -> tuple[Array, Array, Array]:
        """The panels' edges, and the mass below and above each edge."""
        edges = np.unique(np.concatenate([c.rule().nodes for _, c, _ in self._moments.parts]))
        mass = self._mass(edges[:-1], edges[1:])
        if not abs(mass.sum() - 1) < 1e-8:
            raise AccuracyError(f"the distribution of {self.scale.name} could not be integrated")
        mass = mass / mass.sum()
        return edges, np.append(0.0, np.cumsum(mass)), np.append(np.cumsum(mass[::-1])[::-1], 0.0)

    def _tail(self, u: Array, upper: Value) -> Array:
        edges, below, above = self._panels
        u = np.clip(u, edges[0], edges[-1])
        panel = np.clip(np.searchsorted(edges, u) - 1, 0, len(edges) - 2)
        part = self._mass(np.where(upper, u, edges[panel]), np.where(upper, edges[panel + 1], u))
        return np.asarray(np.clip(np.where(upper, above[panel + 1], below[panel]) + part, 0.0, 1.0))

    def tail(self, u: Array, upper: bool) -> Array:
        """The panels leave out about 1e-19, so a smaller tail is integrated by itself."""
        tails = np.where(np.isfinite(u), self._tail(u, upper), (u < 0) == upper)
        for place in map(tuple, np.argwhere((tails < 1e-7) & np.isfinite(u))):
            tails[place] = self._far_tail(float(u[place]), 1.0 if upper else -1.0)
        return tails

    def _far_tail(self, start: float, direction: float) -> float:
        def log_integrand(log_distance: Array) -> Array:
            density = self.density(start + direction * np.exp(np.minimum(log_distance, 30.0)))
            return np.where(density > 0, np.log(density) + log_distance, -np.inf)

        if not self.density(np.array([start]))[0] > 1e-290:
            return 0.0
        centre, _ = locate(log_integrand, 0.0, 1.0)
        return float(np.exp(integrate(log_integrand, centre, 0.6).log_total))

    def solve(self, tails: Array, upper: Array, checked: bool = True) -> Array:
        """Newton's method on the nearer tail, kept within the panel that holds the answer."""
        edges, below, above = self._panels
        tail = np.maximum(tails, 1e-13)
        after = np.where(upper, np.searchsorted(-above, -tail), np.searchsorted(below, tail))
        low, high = edges[after - 1], edges[after]
        u, width = (low + high) / 2, high - low
        for _ in range(60):
            excess = (self._tail(np.asarray(u), upper) - tail) * np.where(upper, -1.0, 1.0)
            low, high = np.where(excess < 0, u, low), np.where(excess < 0, high, u)
            step = excess / self.density(np.asarray(u))
            # A root on the panel's edge may lie a rounding error outside it.
            is_close = np.abs(step) < 1e-7 * width
            is_inside = (u - step >= low) & (u - step <= high)
            u = np.where(is_inside | is_close, u - step, (low + high) / 2)
            if is_close.all():
                break
        return np.asarray(u)

    def sketch(self, tails: Array, upper: Array) -> Array:
        edges, below, _ = self._panels
        return np.asarray(np.interp(np.where(upper, 1 - tails, tails), below, edges))
