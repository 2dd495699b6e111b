"""Numerical probes of expressions: quick and certain to end, where `simplify` is neither."""

import random
from collections.abc import Iterator

import sympy as sp

from derive.spec.records import Domains, PriorSpec, Spec

Point = dict[sp.Symbol, sp.Expr]
DIGITS = 50


def points(domains: Domains, count: int = 4) -> Iterator[Point]:
    """Seeded inner points. A domain's ends may use the symbols that come before it."""
    rng = random.Random(20)
    for number in range(count):
        point: Point = {}
        for position, (symbol, interval) in enumerate(domains.items()):
            # Each symbol visits both halves of its domain, in differing company.
            upper = (number + position * (number // 2)) % 2
            fraction = sp.Float(rng.uniform(0.25, 0.45) + 0.3 * upper, DIGITS)
            point[symbol] = sp.N(interval.at(fraction).xreplace(point), DIGITS)
        yield point


def moderate_points(spec: Spec, count: int = 4) -> list[Point]:
    """Points at which the laws are not extreme, as one in kelvin would be at 1 K."""

    def extremity(point: Point) -> float:
        slopes = (value(sp.diff(c.expression, spec.variable), point) for c in spec.components)
        return float(sum(abs(sp.log(abs(slope))) for slope in slopes if slope not in (0, sp.nan)))

    def rescaled(point: Point, symbols: Domains, factor: float) -> Point:
        moved = {s: point[s] * factor for s in symbols if symbols[s].contains(point[s] * factor)}
        return point | moved

    coefficients = {
        s: domain
        for s, domain in spec.parameters.items()
        if domain.low.is_infinite and s not in spec.thresholds
    }
    found = []
    for point in points(spec.domains, count):
        if spec.covariates and extremity(point) > 30:
            options = [
                rescaled(rescaled(point, spec.covariates, up), coefficients, down)
                for up in (1, 300, 1e5)
                for down in (1, 0.01)
            ]
            point = next(
                (option for option in options if extremity(option) < 30),
                min(options, key=extremity),
            )
        found.append(point)
    return found


def corners(domains: Domains) -> Iterator[Point]:
    """Points close to the ends of the domains."""
    rng = random.Random(21)
    for _ in range(16):
        point: Point = {}
        for symbol, interval in domains.items():
            fraction = sp.Float(rng.choice(["0.001", "0.999"]), DIGITS)
            point[symbol] = sp.N(interval.at(fraction).xreplace(point), DIGITS)
        yield point


def prior_points(
    spec: Spec, prior: PriorSpec, simplex: list[sp.Symbol], count: int = 12
) -> list[Point]:
    where = list(points({**spec.constants, **prior.hyperparameters, **spec.parameters}, count))
    return [point | {p: point[p] / len(simplex) for p in simplex} for point in where]


def value(expression: sp.Expr, point: Point) -> sp.Expr:
    """A real number, or NaN where the expression has none."""
    number = sp.N(expression.xreplace(point), DIGITS)
    return number if number.is_Number and number.is_finite else sp.nan


def signs(expression: sp.Expr, where: list[Point]) -> set[int | None]:
    values = (value(expression, point) for point in where)
    return {None if number is sp.nan else int(sp.sign(number)) for number in values}


def agree(left: sp.Expr, right: sp.Expr, where: list[Point]) -> bool:
    for point in where:
        first, second = value(left, point), value(right, point)
        if sp.nan in (first, second) or abs(first - second) > 1e-25 * abs(second):
            return False
    return True
