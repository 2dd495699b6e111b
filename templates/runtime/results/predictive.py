"""The predictive distribution of a time of failure."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..conjugate.engine import Side
from ..errors import AccuracyError, InfiniteMomentError
from ..model import checks
from ..model.description import Domain
from ..numerics import Array, Recipe, Value, quiet
from ..quadrature.line import integrate
from .marginal import probabilities


class Predictive:
    """Methods take a number or an array, and return the same."""

    def __init__(
        self,
        support: Domain,
        chance: Callable[[float, Side], float],
        tail_index: Callable[[], float],
        least_tail: float,
        units: int,
        recipe: Recipe,
    ) -> None:
        """The tails fall like |t|**-tail_index; beyond `least_tail` the mean can be integrated."""
        self._support, self._chance, self._units, self._recipe = support, chance, units, recipe
        self._tail_index, self._least_tail = tail_index, least_tail

    def __reduce__(self) -> Recipe:
        return self._recipe

    def _at(self, time: float, side: Side) -> float:
        low, high = self._support.low, self._support.high
        if side is Side.AT:
            inside = low <= time <= high and np.isfinite(time)
            inner = np.clip(time, np.nextafter(low, high), np.nextafter(high, low))
            return self._chance(float(inner), side) if inside else 0.0
        if not low < time < high:
            return float((time <= low) == (side is Side.AFTER))
        if side is Side.BEFORE and self._units > 1:
            rest = 1 - self._at(time, Side.AFTER)
            if rest > 1e-4:
                return rest
            return _area(Domain(low, time), lambda t: self._each(t, Side.AT), 0.0, 1.0)
        return min(max(checks.finite("the chance", self._chance(time, side)), 0.0), 1.0)

    def _each(self, times: Array, side: Side = Side.AFTER) -> Array:
        return np.reshape([self._at(float(time), side) for time in times.flat], times.shape)

    @quiet
    def sf(self, time: ArrayLike) -> Value:
        """The chance that the failure comes after `time`."""
        return checks.like_input(self._each(checks.floats("time", time)))

    @quiet
    def cdf(self, time: ArrayLike) -> Value:
        return checks.like_input(self._each(checks.floats("time", time), Side.BEFORE))

    @quiet
    def pdf(self, time: ArrayLike) -> Value:
        return checks.like_input(self._each(checks.floats("time", time), Side.AT))

    @quiet
    def quantile(self, q: ArrayLike) -> Value:
        values = probabilities(q)
        ends = {0.0: self._support.low, 1.0: self._support.high}
        times = [ends[p] if p in ends else self._support.point(self._solve(p)) for p in values.flat]
        return checks.like_input(np.reshape(times, values.shape))

    ppf = quantile

    def _solve(self, q: float, tolerance: float = 1e-12) -> float:
        from scipy import optimize  # slow to import

        def excess(y: float) -> float:
            time = float(self._support.point(y))
            if q < 1e-3:
                return self._at(time, Side.BEFORE) - q
            return 1 - q - self._at(time, Side.AFTER)

        start = self._support.low
        near = float(np.log(start)) if 0 < start < np.inf == self._support.high else 0.0
        step = -1.0 if excess(near) > 0 else 1.0
        while (excess(far := float(np.clip(near + step, -705, 705))) > 0) == (step < 0):
            if abs(far) == 705:
                raise AccuracyError(f"the {q:g} quantile is beyond the range of floating point")
            near, step = far, 2 * step
        return float(optimize.brentq(excess, near, far, xtol=tolerance))

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The prediction interval with equal tails."""
        tail = (1 - checks.level(level)) / 2
        low, high = self.quantile([tail, 1 - tail])
        return float(low), float(high)

    def median(self) -> float:
        return float(self.quantile(0.5))

    @quiet
    def mean(self) -> float:
        """The Bayes predictor under squared error loss."""
        if (index := self._tail_index()) <= 1 + 1e-9:
            pace = f"only like t^-{index:g}" if index else "more slowly than any power of t"
            raise InfiniteMomentError(
                f"the predictive mean is infinite: the tail falls {pace}"
                "; use the median or an interval"
            )
        if not index > self._least_tail:
            raise AccuracyError("the predictive tail is too heavy to integrate; use the median")
        support = self._support
        first, third = self._solve(0.25, 1e-4), self._solve(0.75, 1e-4)
        centre, scale = (first + third) / 2, float(np.clip((third - first) / 1.35, 1e-4, 1.0))
        if np.isfinite(support.low):
            return support.low + _area(support, self._each, centre, scale)
        middle = float(support.point(centre))
        width = float(np.log(support.point(third) - support.point(first)))
        above = Domain(middle, support.high)
        return (
            middle
            + _area(above, self._each, width if np.isinf(above.high) else 0.0, 1.0)
            - _area(
                Domain(-np.inf, middle), lambda t: (middle - t) * self._each(t, Side.AT), -width, 1
            )
        )


def _area(domain: Domain, function: Callable[[Array], Array], centre: float, scale: float) -> float:
    def log_integrand(y: Array) -> Array:
        logs = np.log(function(domain.point(y))) + domain.log_stretch(y)
        return np.where(np.isnan(logs), -np.inf, logs)

    rule = integrate(log_integrand, centre, scale)
    # A tail so heavy that it still counts where times overflow would be cut off unseen.
    if (rule.log_weights[np.abs(rule.nodes - centre) > 200] > rule.log_total - 25).any():
        raise AccuracyError("the predictive tail is too heavy to integrate; use the median")
    return float(np.exp(rule.log_total))
