"""A law as sums of rate * exposure(x), and a prior as products of kernels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..model.domain import Domain
from ..model.values import Values
from ..numerics import Function, Value, log_rise
from .kernel import Kernel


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
class RateComponent:
    """A lifetime whose survival function, or else its cdf, is exp(-sum of its rates' terms)."""

    rates: Sequence[Rate]
    gives_cdf: bool = False
    weight: tuple[str, ...] = ()  # the names by which its weight can be asked for

    def log_survival(self, log_rates: list[Value], time: Value) -> Value:
        terms = [u + np.log(r.exposure(time)) for u, r in zip(log_rates, self.rates, strict=True)]
        return log_rise(terms[0]) if self.gives_cdf else -sum(map(np.exp, terms))

    def log_hazard(self, log_rates: list[Value], time: Value) -> Value:
        total = -np.inf
        for u, rate in zip(log_rates, self.rates, strict=True):
            total = np.logaddexp(total, u + rate.log_slope(time))
        if not self.gives_cdf:
            return total
        log_z = log_rates[0] + np.log(self.rates[0].exposure(time))
        return total - np.exp(log_z) - log_rise(log_z)


class Slot(NamedTuple):
    """Where a parameter sits: its component, and its rate there, or None for the weight."""

    component: int
    rate: int | None


class Point(NamedTuple):
    """Parameter values, in logarithms: each component's rates, and its weight."""

    log_rates: list[list[Value]]
    log_weights: list[Value]


@dataclass(frozen=True)
class RateLaw:
    """The distribution of a lifetime, once the known constants are given."""

    support: Domain
    components: Sequence[RateComponent]

    def values(self, point: Point) -> Values:
        found = Values()
        for component, rates, weight in zip(self.components, *point, strict=True):
            logs = {r.parameter: u / r.power for r, u in zip(component.rates, rates, strict=True)}
            for name, log_value in (logs | dict.fromkeys(component.weight, weight)).items():
                found[name], found[f"log({name})"] = np.exp(log_value), log_value
        return found


@dataclass(frozen=True)
class Term:
    """One product of kernels in the prior times the failures' likelihood."""

    kernels: Mapping[str, Kernel]
    concentrations: tuple[Value, ...] = (1.0,)  # Dirichlet's, one for each component
    factor: float = 1.0
    log_factor: float = 0.0
