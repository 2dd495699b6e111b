"""The records in which a generated module states its model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, NamedTuple, Protocol, SupportsIndex

import numpy as np
from scipy import special

from ..conjugate.kernel import Kernel
from ..numerics import Function, Value, log_rise


@dataclass(frozen=True)
class Domain:
    low: float
    high: float
    brackets: str = "()"

    def contains(self, x: Value) -> Value:
        above = x >= self.low if self.brackets[0] == "[" else x > self.low
        return above & (x <= self.high if self.brackets[1] == "]" else x < self.high)

    def __str__(self) -> str:
        return f"{self.brackets[0]}{self.low:g}, {self.high:g}{self.brackets[1]}"

    def point(self, y: Value) -> Value:
        """A rising map from the real line onto the domain."""
        if np.isfinite(self.low) and np.isfinite(self.high):
            return self.low + (self.high - self.low) * special.expit(y)
        if np.isfinite(self.low):
            return self.low + np.exp(y)
        return self.high - np.exp(-y) if np.isfinite(self.high) else np.sinh(y)

    def log_stretch(self, y: Value) -> Value:
        """The logarithm of the derivative of `point`."""
        if np.isfinite(self.low) and np.isfinite(self.high):
            return np.log(self.high - self.low) + special.log_expit(y) + special.log_expit(-y)
        if np.isfinite(self.low):
            return y
        return -y if np.isfinite(self.high) else np.logaddexp(y, -y) - np.log(2)


@dataclass(frozen=True)
class Rate:
    """One term, parameter**power * exposure(x), of a component's exponent."""

    parameter: str
    exposure: Function
    log_slope: Function  # of the exposure, in absolute value
    inverse: Function | None = None  # of the exposure
    power: float = 1.0

    def growth(self, sign: float) -> float:
        """|k| where the exposure is like |x|**k far out on this side, up to logarithms.

        It is infinite for an exponential, and NaN where floating point ends before it shows.
        """
        x = sign * np.exp(690 * 2.0 ** (-np.arange(64) / 4))
        exposure = self.exposure(x)
        degrees = np.exp(np.log(np.abs(x)) + self.log_slope(x) - np.log(exposure))
        usable = np.flatnonzero((exposure > 1e-280) & (exposure < 1e280) & np.isfinite(degrees))
        if not len(usable) or usable[0] + 8 >= len(x):
            return np.nan
        far, middle, near = degrees[usable[0] :: 4][:3]
        if far > 1.5 * middle:
            return np.inf
        # A logarithmic factor adds a term like 1 / log(x), which is extrapolated away.
        limit = 2 * far - middle
        if limit < 0.2 * far:
            return 0.0
        return float(f"{limit:.10g}") if abs(limit - 2 * middle + near) < 0.02 * far else np.nan


@dataclass(frozen=True)
class Component:
    """A lifetime whose survival function, or else its cdf, is exp(-sum of its rates' terms)."""

    rates: Sequence[Rate]
    gives_cdf: bool = False
    weight: tuple[str, ...] = ()  # the names by which its weight can be asked for

    def log_survival(self, log_rates: list[Value], time: Value) -> Value:
        terms = [u + np.log(r.exposure(time)) for u, r in zip(log_rates, self.rates, strict=True)]
        return log_rise(terms[0]) if self.gives_cdf else -sum(map(np.exp, terms))

    def log_cdf(self, log_rates: list[Value], time: Value) -> Value:
        terms = [u + np.log(r.exposure(time)) for u, r in zip(log_rates, self.rates, strict=True)]
        return -np.exp(terms[0]) if self.gives_cdf else log_rise(reduce(np.logaddexp, terms))

    def log_hazard(self, log_rates: list[Value], time: Value) -> Value:
        total = -np.inf
        for u, rate in zip(log_rates, self.rates, strict=True):
            total = np.logaddexp(total, u + rate.log_slope(time))
        if not self.gives_cdf:
            return total
        log_z = log_rates[0] + np.log(self.rates[0].exposure(time))
        return total - np.exp(log_z) - log_rise(log_z)


class Point(NamedTuple):
    """Parameter values, in logarithms: each component's rates, and its weight."""

    log_rates: list[list[Value]]
    log_weights: list[Value]


@dataclass(frozen=True)
class Law:
    """The distribution of a lifetime, once the known constants are given."""

    support: Domain
    components: Sequence[Component]

    def _log_parts(self, point: Point, time: Value) -> list[Value]:
        paired = zip(self.components, point.log_rates, point.log_weights, strict=True)
        return [weight + c.log_survival(rates, time) for c, rates, weight in paired]

    def log_survival(self, point: Point, time: Value) -> Value:
        return np.logaddexp.reduce(np.broadcast_arrays(*self._log_parts(point, time)))

    def log_cdf(self, point: Point, time: Value) -> Value:
        paired = zip(self.components, point.log_rates, point.log_weights, strict=True)
        return reduce(np.logaddexp, [weight + c.log_cdf(u, time) for c, u, weight in paired])

    def log_hazard(self, point: Point, time: Value) -> Value:
        hazards = [c.log_hazard(u, time) for c, u in zip(self.components, point[0], strict=True)]
        if len(hazards) == 1:
            return hazards[0]
        parts = np.maximum(np.broadcast_arrays(*self._log_parts(point, time)), -1e300)
        shares = special.log_softmax(parts, axis=0)
        return np.logaddexp.reduce(shares + np.array(np.broadcast_arrays(*hazards)))

    def values(self, point: Point) -> dict[str, Value]:
        found = {}
        for component, rates, weight in zip(self.components, *point, strict=True):
            for rate, u in zip(component.rates, rates, strict=True):
                found[rate.parameter] = np.exp(u / rate.power)
            if component.weight:
                found[component.weight[0]] = np.exp(weight)
        return found

    def point(self, values: Mapping[str, Value]) -> Point:
        """From parameter values, in which the dependent weight is left out."""
        names = [c.weight[0] if c.weight else "" for c in self.components]
        rest = 1 - sum(values[name] for name in names if name in values)
        return Point(
            [[r.power * np.log(values[r.parameter]) for r in c.rates] for c in self.components],
            [np.log(values.get(name, rest)) for name in names],
        )


@dataclass(frozen=True)
class Term:
    """One product of kernels in the prior times the failures' likelihood."""

    kernels: Mapping[str, Kernel]
    concentrations: tuple[Value, ...] = (1.0,)  # Dirichlet's, one for each component
    factor: float = 1.0
    log_factor: float = 0.0


@dataclass(frozen=True)
class Prior:
    terms: Callable[..., list[Term]]  # of the failure counts, totals, constants, hyperparameters
    hyperparameters: Mapping[str, Domain] = field(default_factory=dict)


class MomentSource(Protocol):
    """What rules and risks are printed over: see `Moments`. A batch gives arrays."""

    @property
    def centre(self) -> Value: ...
    @property
    def mean(self) -> Value: ...
    def log_moment(self, order: float, decay: float = 0.0) -> Value: ...
    def gap(self, order: float, decay: float = 0.0) -> Value: ...
    def log_deviation(self, logs: int, order: float = 0.0, decay: float = 0.0) -> Value: ...


@dataclass(frozen=True)
class Loss:
    solve: Callable[..., tuple[Value, Value]]  # from moments and constants to estimate and risk
    constants: Mapping[str, Domain] = field(default_factory=dict)
    nonzero: Sequence[str] = ()


@dataclass(frozen=True)
class Model:
    name: str
    parameters: Mapping[str, Domain]
    law: Callable[..., Law]  # of the constants
    priors: Mapping[str, Prior]
    losses: Mapping[str, Loss]
    constants: Mapping[str, Domain] = field(default_factory=dict)
    # How to get this model again, for one whose module cannot be imported by name.
    reload: tuple[Callable[..., "Model"], tuple[Any, ...]] | None = None

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        return self.reload or super().__reduce_ex__(protocol)
