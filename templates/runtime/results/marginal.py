"""The marginal posterior distribution of a parameter or another target."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import AccuracyError, InputError
from ..model import checks
from ..model.questions import Distribution, Target
from ..numerics import Array, Recipe, Value, quiet
from ..quadrature.rows import roots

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

    def __init__(self, ask: Callable[[Callable[[Distribution], Any]], Any], recipe: Recipe) -> None:
        self._ask, self._recipe = quiet(ask), recipe

    def __reduce__(self) -> Recipe:
        return self._recipe

    def pdf(self, x: ArrayLike) -> Value:
        values = checks.floats("x", x)
        return self._ask(lambda own: checks.like_input(_pdf(own, values)))

    def cdf(self, x: ArrayLike) -> Value:
        return self._tail(x, upper=False)

    def sf(self, x: ArrayLike) -> Value:
        return self._tail(x, upper=True)

    def _tail(self, x: ArrayLike, upper: bool) -> Value:
        values = checks.floats("x", x)

        def tail(own: Distribution) -> Value:
            u = np.asarray(own.scale.position(np.clip(values, own.scale.low, own.scale.high)))
            return checks.like_input(own.tail(u, upper != own.scale.falls))

        return self._ask(tail)

    def quantile(self, q: ArrayLike) -> Value:
        chances = probabilities(q)
        return self._ask(lambda own: checks.like_input(quantiles(own, chances)))

    ppf = quantile

    def interval(self, level: float = 0.95) -> tuple[float, float]:
        """The credible interval with equal tails."""
        tail = (1 - checks.level(level)) / 2
        chances = probabilities([tail, 1 - tail])
        low, high = self._ask(lambda own: tuple(quantiles(own, chances).tolist()))
        return low, high

    def hdi(self, level: float = 0.95) -> tuple[float, float]:
        """The shortest credible interval, which has the highest density if there is one mode."""
        probabilities((1 - checks.level(level)) / 2)
        low, high = self._ask(lambda own: _shortest(own, level))
        return low, high


class Certain:
    """The distribution of a target that has one value, at an end of its range."""

    def __init__(self, target: Target) -> None:
        self.scale = target.axis
        self._position = np.inf if target.fixed == target.axis.high else -np.inf

    def density(self, u: Array) -> Array:
        return np.zeros(u.shape)

    def tail(self, u: Array, upper: bool) -> Array:
        return np.asarray((self._position > u) == upper, float)

    def solve(self, tails: Array, upper: Array, checked: bool = True) -> Array:
        return np.full(tails.shape, self._position)

    def sketch(self, tails: Array, upper: Array) -> Array:
        return self.solve(tails, upper)


def _pdf(own: Distribution, values: Array) -> Array:
    scale = own.scale
    # At an end of the domain, the value just inside stands for the limit.
    inner = np.clip(
        values,
        np.nextafter(scale.low, np.inf) if scale.low else 1e-300,
        np.nextafter(scale.high, -np.inf),
    )
    u = np.asarray(scale.position(inner))
    density = np.exp(np.log(own.density(u)) - scale.log_slope(u))
    return np.where((values < scale.low) | (values > scale.high), 0.0, density)


def _sides(own: Distribution, q: Array) -> tuple[Array, Array]:
    return np.minimum(q, 1 - q), (q > 0.5) != own.scale.falls


def quantiles(own: Distribution, q: Array, checked: bool = True) -> Array:
    """Infinite where the target itself is, with that chance."""
    values, is_inner = np.where(q == 0, own.scale.low, own.scale.high), (q > 0) & (q < 1)
    positions = own.solve(*_sides(own, q[is_inner]), checked)
    values[is_inner] = own.scale.value(positions)
    if checked and not (np.isfinite(values[is_inner]) | np.isinf(positions)).all():
        checks.finite("the quantile", np.inf)
    return values


def _shortest(own: Distribution, level: float) -> tuple[float, float]:
    spare = 1 - level

    def ends(below: float, checked: bool = True) -> Array:
        return quantiles(own, np.array([below, 1.0 if below == spare else below + level]), checked)

    def imbalance(_: Array, y: Array) -> Array:
        """It rises through 0 where the interval is shortest. `y` moves the split of the tails."""
        odds = start + y.item()
        if abs(odds) > 20:
            return np.zeros((1, 1))  # as good as an end, which is tried anyway
        u = own.solve(*_sides(own, spare / (1 + np.exp(-odds)) + np.array([0, level])), False)
        low, high = np.log(np.maximum(own.density(u), 1e-300)) - own.scale.log_slope(u)
        return np.full((1, 1), low - high)

    shares = np.linspace(0.02, 0.98, 25)
    rough = own.scale.value(own.sketch(*_sides(own, spare * shares + np.array([[0], [level]]))))
    start = float(
        np.log(shares / (1 - shares))[np.nan_to_num(rough[1] - rough[0], nan=np.inf).argmin()]
    )
    odds = start + float(roots(imbalance, 1, 1e-9)[0])
    # Equal tails come first, so that they win where the density is flat.
    options = [spare / 2, 0.0, spare] + ([spare / (1 + np.exp(-odds))] if abs(odds) < 20 else [])
    widths = np.nan_to_num(
        [np.diff(ends(below, False))[0] for below in options], nan=np.inf, posinf=np.inf
    )
    low, high = ends(options[int(np.argmax(widths <= widths.min() * (1 + 1e-12)))])
    return float(low), float(high)
