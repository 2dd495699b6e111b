"""Posterior moments of one parameter, in the form that Bayes rules and risks are printed in.

A risk is a small difference of large moments. So each moment is also given as its Jensen gap,
its log ratio to the same function of the mean, and is computed without that subtraction.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from ..errors import AccuracyError, InfiniteMomentError
from ..model.questions import describe_moment
from ..numerics import Array, Function, Value, exp_remainder
from .curve import MixtureCurve


@dataclass(frozen=True)
class Tails:
    """A rate z has a density like z**(low - 1) at 0, and z**(high - 1) exp(-rate z) far out."""

    low: Value
    rate: Value = np.inf
    high: Value = 0.0


@dataclass(frozen=True)
class PowerScale:
    """How a parameter is measured on the real line: u = power * log(theta), or a weight's logit."""

    name: str
    power: float | None
    low = 0.0

    @property
    def high(self) -> float:
        return 1.0 if self.power is None else np.inf

    @property
    def falls(self) -> bool:
        return (self.power or 1.0) < 0

    def log_value(self, u: Value) -> Value:
        return special.log_expit(u) if self.power is None else u / self.power

    def position(self, value: Value) -> Value:
        return special.logit(value) if self.power is None else self.power * np.log(value)

    def value(self, u: Value) -> Value:
        return np.exp(self.log_value(u))

    def log_slope(self, u: Value) -> Value:
        """log |dtheta / du|."""
        return self.log_value(u) + (
            special.log_expit(-u) if self.power is None else -np.log(abs(self.power))
        )

    def margin(self, tails: Tails, order: float, decay: float) -> Value:
        """Positive where E[theta**order exp(-decay theta)] is finite, and small where barely so."""
        q = self.power or 1.0
        size = max(abs(order / q), 1e-300)
        at_zero = (tails.low + order / q) / size
        if not decay and isinstance(tails.rate, float) and tails.rate > 0:
            return at_zero
        if q < 0 and decay != 0:
            at_zero = np.sign(decay) + 0 * at_zero
        rate = tails.rate + (decay if q == 1 else 0.0)
        far = np.where(
            rate == 0, -(tails.high + order / q) / size, rate / max(abs(decay) * (q == 1), 1e-300)
        )
        if self.power is not None and q > 0 and q != 1 and decay != 0:
            far = np.where((q < 1) | (rate == 0), np.sign(decay), far)
        return np.minimum(at_zero, far)


class CurveMoments:
    """Of theta**order * exp(-decay * theta), over a signed mixture of curves."""

    def __init__(self, scale: PowerScale, parts: list[tuple[float, MixtureCurve, Tails]]) -> None:
        self.scale, self.parts = scale, parts
        self._known: dict[tuple[float, float], tuple[float, float]] = {}

    def margin(self, order: float, decay: float = 0.0) -> float:
        return min(float(self.scale.margin(tails, order, decay)) for _, _, tails in self.parts)

    def _require(self, order: float, decay: float) -> None:
        margin = self.margin(order, decay)
        if margin <= 1e-14:
            raise InfiniteMomentError(
                f"{describe_moment(self.scale.name, order, decay)} is infinite under this posterior"
            )
        if margin < 1e-5:
            raise AccuracyError(
                f"{describe_moment(self.scale.name, order, decay)} is so nearly infinite that "
                "rounding in the hyperparameters decides its value; use a less extreme prior or "
                "loss constant"
            )

    def _measure(self, log_factor: Function | None) -> tuple[Array, Array, Value]:
        """log(theta) at the nodes, the log weights times a factor of log(theta), and the signs."""
        log_value = self.scale.log_value
        of_position = None if log_factor is None else lambda u: log_factor(log_value(u))
        rules = [curve.rule(of_position) for _, curve, _ in self.parts]
        if len(rules) == 1:
            return log_value(rules[0].nodes), rules[0].log_weights, 1.0
        shares = np.repeat([share for share, _, _ in self.parts], [len(r.nodes) for r in rules])
        logs = np.concatenate([rule.log_weights for rule in rules]) + np.log(np.abs(shares))
        return log_value(np.concatenate([rule.nodes for rule in rules])), logs, np.sign(shares)

    def _tilted(self, order: float, decay: float) -> tuple[Array, Array, float]:
        """log(theta), the normalised weights under the tilt, and the log moment."""

        def log_tilt(log_theta: Array) -> Array:
            return order * log_theta - (decay * np.exp(log_theta) if decay else 0.0)

        log_theta, logs, signs = self._measure(log_tilt if order or decay else None)
        weights = signs * np.exp(logs - logs.max())
        total = weights.sum()
        if not total * 1e4 >= np.abs(weights).sum():
            raise AccuracyError("the prior's terms cancel; write it as a sum of positive terms")
        return log_theta, weights / total, float(np.log(total) + logs.max())

    @cached_property
    def _has_mean(self) -> bool:
        return self.margin(1.0) >= 1e-5

    @cached_property
    def _location(self) -> tuple[float, float]:
        """The logarithm of the centre, and the spread of log(theta) about it."""
        log_theta, weights, log_mean = self._tilted(float(self._has_mean), 0.0)
        log_centre = log_mean if self._has_mean else float(weights @ log_theta)
        return log_centre, float(abs(weights @ (log_theta - log_centre) ** 2)) ** 0.5

    @property
    def centre(self) -> Value:
        """The mean; where that is infinite, the geometric mean."""
        return np.exp(self._location[0])

    @property
    def mean(self) -> Value:
        if not self._has_mean:
            self._require(1.0, 0.0)
        return self.centre

    def moment(self, order: float, decay: float = 0.0) -> float:
        return float(np.exp(self.log_moment(order, decay)))

    def log_moment(self, order: float, decay: float = 0.0) -> Value:
        """log E[theta**order exp(-decay theta)]."""
        return np.float64(self._moment(order, decay)[0])

    def gap(self, order: float, decay: float = 0.0) -> Value:
        """`log_moment`, less its value if theta were known to be the centre."""
        return np.float64(self._moment(order, decay)[1])

    def _moment(self, order: float, decay: float) -> tuple[float, float]:
        if (order, decay) not in self._known:
            self._require(order, decay)
            log_centre, spread = self._location
            scaled = decay * self.centre if decay else 0.0
            at_centre = order * log_centre - scaled
            gap = np.nan
            if (abs(order) + abs(scaled)) * spread < 1:
                gap = self._small_gap(order, scaled)
            log_moment = at_centre + gap
            if not gap < 1:
                log_moment = self._tilted(order, decay)[2]
                gap = log_moment - at_centre
                gap = self._small_gap(order, scaled) if abs(gap) < 0.01 else gap
            self._known[order, decay] = (log_moment, gap)
        return self._known[order, decay]

    def _small_gap(self, order: float, scaled_decay: float) -> float:
        """Average exp(z) - 1 without its part linear in theta, whose mean is 0."""
        log_centre, linear = self._location[0], (order - scaled_decay) * self._has_mean

        def exponent(offset: Array) -> Array:
            return order * offset - (scaled_decay * np.expm1(offset) if scaled_decay else 0.0)

        def log_bound(log_theta: Array) -> Array:
            offset = log_theta - log_centre
            bound = np.logaddexp(0.0, exponent(offset))
            return np.logaddexp(bound, offset) if self._has_mean else bound

        log_theta, logs, signs = self._measure(log_bound)
        offset, logs = log_theta - log_centre, logs - log_bound(log_theta)
        z, weights = exponent(offset), np.exp(logs)
        near = exp_remainder(z) - order * exp_remainder(offset) if self._has_mean else np.expm1(z)
        terms = weights * near
        if not np.isfinite(terms).all():
            far = np.exp(logs + z) - weights
            far -= linear * (np.exp(logs + offset) - weights) if linear else 0.0
            terms = np.where(np.isfinite(terms), terms, np.nan_to_num(far))
        return float(np.log1p((signs * terms).sum()))

    def log_deviation(self, logs: int, order: float = 0.0, decay: float = 0.0) -> Value:
        """E[log(theta / centre)**logs], under the posterior tilted as in `log_moment`."""
        self._require(order, decay)
        log_centre, spread = self._location
        log_theta, weights, _ = self._tilted(order, decay)
        offset = log_theta - log_centre
        if logs == 1 and not (order or decay) and self._has_mean and spread < 0.01:
            return -weights @ exp_remainder(np.minimum(offset, 700.0))
        return weights @ offset**logs
