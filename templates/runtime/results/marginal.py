"""The marginal posterior distribution of one parameter."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..conjugate.moments import Moments
from ..errors import AccuracyError, InputError
from ..model import checks
from ..numerics import Array, Recipe, Value, quiet
from ..quadrature.line import integrate, locate

SMALLEST_TAIL = 1e-9


def probabilities(q: ArrayLike) -> Array:
    values = checks.floats("q", q)
    if ((values < 0) | (values > 1)).any():
        raise InputError("a quantile's probability must be in [0, 1]")
    tail = np.minimum(values, 1 - values)
    if ((tail > 0) & (tail < SMALLEST_TAIL * 0.99)).any():
        raise AccuracyError(f"quantiles are computed for tails down to {SMALLEST_TAIL:g} only")
    return values


class Marginal:
    """Methods take a number or an array, and return the same."""

    def __init__(self, moments: Moments, recipe: Recipe) -> None:
        self._moments, self._scale, self._recipe = moments, moments.scale, recipe
        self._top = 1.0 if self._scale.power is None else np.inf
        self._falls = (self._scale.power or 1.0) < 0  # the position falls as the parameter grows

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _density(self, u: Array) -> Array:
        parts = (share * np.exp(c.log_density(u.ravel())) for share, c, _ in self._moments.parts)
        return np.maximum(sum(parts), 0.0).reshape(u.shape)

    @cached_property
    def _gauss(self) -> tuple[Array, Array]:
        nodes, weights = np.polynomial.legendre.leggauss(8)
        return (nodes + 1) / 2, weights / 2

    def _mass(self, start: Array, stop: Array) -> Array:
        nodes, weights = self._gauss
        densities = self._density(start[..., None] + (stop - start)[..., None] * nodes)
        mass: Array = densities @ weights * (stop - start)
        return mass

    @cached_property
    def _panels(self) -> tuple[Array, Array, Array]:
        """The panels' edges, and the mass below and above each edge."""
        edges = np.unique(np.concatenate([c.rule().nodes for _, c, _ in self._moments.parts]))
        mass = self._mass(edges[:-1], edges[1:])
        if not abs(mass.sum() - 1) < 1e-8:
            raise AccuracyError(f"the distribution of {self._scale.name} could not be integrated")
        mass = mass / mass.sum()
        return edges, np.append(0.0, np.cumsum(mass)), np.append(np.cumsum(mass[::-1])[::-1], 0.0)

    def _tail(self, u: Array, upper: Value) -> Array:
        edges, below, above = self._panels
        u = np.clip(u, edges[0], edges[-1])
        panel = np.clip(np.searchsorted(edges, u) - 1, 0, len(edges) - 2)
        part = self._mass(np.where(upper, u, edges[panel]), np.where(upper, edges[panel + 1], u))
        return np.asarray(np.clip(np.where(upper, above[panel + 1], below[panel]) + part, 0.0, 1.0))

    def _own_tail(self, x: ArrayLike, upper: bool) -> Value:
        """The panels leave out about 1e-19, so a smaller tail is integrated by itself."""
        u = self._position(x)[1]
        tails = np.where(np.isfinite(u), self._tail(u, upper), (u < 0) == upper)
        for place in map(tuple, np.argwhere((tails < 1e-7) & np.isfinite(u))):
            tails[place] = self._far_tail(float(u[place]), 1.0 if upper else -1.0)
        return checks.like_input(tails)

    def _far_tail(self, start: float, direction: float) -> float:
        def log_integrand(log_distance: Array) -> Array:
            density = self._density(start + direction * np.exp(np.minimum(log_distance, 30.0)))
            return np.where(density > 0, np.log(density) + log_distance, -np.inf)

        if not self._density(np.array([start]))[0] > 1e-290:
            return 0.0
        centre, _ = locate(log_integrand, 0.0, 1.0)
        return float(np.exp(integrate(log_integrand, centre, 0.6).log_total))

    def _position(self, x: ArrayLike) -> tuple[Array, Array]:
        values = checks.floats("x", x)
        return values, np.asarray(self._scale.position(np.clip(values, 0.0, self._top)))

    @quiet
    def pdf(self, x: ArrayLike) -> Value:
        values, _ = self._position(x)
        # At an end of the domain, the value just inside stands for the limit.
        inner = np.clip(values, 1e-300, np.nextafter(self._top, 0))
        u = np.asarray(self._scale.position(inner))
        density = np.exp(np.log(self._density(u)) + self._scale.log_stretch(inner))
        return checks.like_input(np.where((values < 0) | (values > self._top), 0.0, density))

    @quiet
    def cdf(self, x: ArrayLike) -> Value:
        return self._own_tail(x, self._falls)

    @quiet
    def sf(self, x: ArrayLike) -> Value:
        return self._own_tail(x, not self._falls)

    @quiet
    def quantile(self, q: ArrayLike) -> Value:
        return checks.like_input(self._quantile(probabilities(q)))

    ppf = quantile

    def _quantile(self, q: Array) -> Array:
        values = np.exp(self._scale.log_value(self._solve(q)))
        return np.where(q == 0, 0.0, np.where(q == 1, self._top, values))

    def _solve(self, q: Array) -> Array:
        """Newton's method on the nearer tail, kept within the panel that holds the answer."""
        edges, below, above = self._panels
        tail, upper = np.maximum(np.minimum(q, 1 - q), 1e-13), (q > 0.5) != self._falls
        after = np.where(upper, np.searchsorted(-above, -tail), np.searchsorted(below, tail))
        low, high = edges[after - 1], edges[after]
        u, width = (low + high) / 2, high - low
        for _ in range(60):
            excess = (self._tail(np.asarray(u), upper) - tail) * np.where(upper, -1.0, 1.0)
            low, high = np.where(excess < 0, u, low), np.where(excess < 0, high, u)
            step = excess / self._density(np.asarray(u))
            # A root on the panel's edge may lie a rounding error outside it.
            is_close = np.abs(step) < 1e-7 * width
            is_inside = (u - step >= low) & (u - step <= high)
            u = np.where(is_inside | is_close, u - step, (low + high) / 2)
            if is_close.all():
                break
        return np.asarray(u)

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The credible interval with equal tails."""
        tail = (1 - checks.level(level)) / 2
        low, high = self.quantile([tail, 1 - tail])
        return float(low), checks.finite("the upper limit", high)

    @quiet
    def hdi(self, level: float = 0.95) -> tuple[float, float]:
        """The shortest credible interval, which has the highest density if there is one mode."""
        from scipy import optimize  # slow to import

        spare = 1 - checks.level(level)
        self.interval(level)

        def imbalance(below: float) -> float:
            low, high = self.pdf(self._quantile(np.array([below, below + level])))
            return float(low - high)

        fractions = np.concatenate([10.0 ** -np.arange(11, 1, -1), np.linspace(0.05, 0.5, 10)])
        belows = spare * np.concatenate([fractions, 1 - fractions[-2::-1]])
        signs = self.pdf(self._quantile(belows)) > self.pdf(self._quantile(belows + level))
        # Equal tails come first, so that they win where the density is flat.
        options = [spare / 2, 0.0, spare]
        for turn in np.flatnonzero(~signs[:-1] & signs[1:]):
            start, stop = belows[turn : turn + 2]
            if imbalance(start) < 0 < imbalance(stop):
                options.append(optimize.brentq(imbalance, start, stop, xtol=1e-15))
            else:  # the root is an end of the bracket, and rounding chose its sign
                options += [start, stop]
        ends = self._quantile(np.array([(b, 1.0 if b == spare else b + level) for b in options]))
        widths = ends[:, 1] - ends[:, 0]
        low, high = ends[np.argmax(widths <= widths.min() * (1 + 1e-12))]
        return float(low), checks.finite("the upper limit", high)
