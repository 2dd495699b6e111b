"""Simulated lifetimes from a law with known parameters."""

from collections.abc import Mapping

import numpy as np

from ..errors import InputError
from ..model import checks
from ..model.description import Component, Domain, Law, Model, Point, Rate
from ..numerics import Array, Value, quiet


@quiet
def simulate(
    model: Model,
    size: int | tuple[int, ...],
    rng: np.random.Generator | int | None,
    values: Mapping[str, float],
) -> tuple[Array, Array]:
    law, point = known_law(model, values)
    generator = np.random.default_rng(rng)
    shape = tuple(checks.whole("size", n, 0) for n in np.atleast_1d(size))
    causes = generator.choice(len(law.components), shape, p=np.exp(point.log_weights)) + 1
    return lifetimes(law, point, causes, generator), causes


@quiet
def known_law(model: Model, values: Mapping[str, float]) -> tuple[Law, Point]:
    domains = {**model.constants, **model.parameters}
    checked = [np.float64(v) for v in checks.settings(model.name, domains, values)]
    law = checks.law_of(model, checked)
    point = law.point(values)
    if np.isnan(point.log_weights).any():
        raise InputError("the weights sum to more than 1")
    return law, point


@quiet
def lifetimes(law: Law, point: Point, causes: Array, rng: np.random.Generator) -> Array:
    """One lifetime from the component that each entry of `causes` names."""
    times = np.empty(causes.shape)
    for number, component in enumerate(law.components):
        own = causes == number + 1
        log_rates = [np.broadcast_to(u, causes.shape)[own] for u in point.log_rates[number]]
        times[own] = _first_failure(component, log_rates, law.support, rng)
    return times


def _first_failure(
    component: Component, log_rates: list[Array], support: Domain, rng: np.random.Generator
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
