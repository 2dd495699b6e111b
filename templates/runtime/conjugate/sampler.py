"""Simulated lifetimes from a law with known parameters."""

import numpy as np

from ..model.domain import Domain
from ..model.values import Values
from ..numerics import Array, Value
from .description import Rate, RateComponent, RateLaw


def lifetimes(law: RateLaw, values: Values, causes: Array, rng: np.random.Generator) -> Array:
    """One lifetime from the component that each entry of `causes` names."""
    times = np.empty(causes.shape)
    for number, component in enumerate(law.components):
        own = causes == number + 1
        log_rates = [
            np.broadcast_to(r.power * values[f"log({r.parameter})"], causes.shape)[own]
            for r in component.rates
        ]
        times[own] = _first_failure(component, log_rates, law.support, rng)
    return times


def _first_failure(
    component: RateComponent, log_rates: list[Array], support: Domain, rng: np.random.Generator
) -> Value:
    """Each term of a hazard is a competing risk, whose exposure at failure is exponential."""
    times = []
    for rate, u in zip(component.rates, log_rates, strict=True):
        exposure = rng.exponential(size=len(u)) * np.exp(-u)
        if rate.inverse is None:
            times.append(_invert(rate, component.gives_cdf, support, exposure))
        else:
            times.append(rate.inverse(exposure))
    return np.min(times, axis=0)


def _invert(rate: Rate, falls: bool, support: Domain, exposure: Array) -> Value:
    low, high = np.full(len(exposure), -700.0), np.full(len(exposure), 700.0)
    for _ in range(64):
        middle = (low + high) / 2
        early = (rate.exposure(support.point(middle)) < exposure) != falls
        low, high = np.where(early, middle, low), np.where(early, high, middle)
    return support.point(high)
