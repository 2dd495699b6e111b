"""Numerical probes of expressions: quick and certain to end, where `simplify` is neither."""

import random
from collections.abc import Iterator

import sympy as sp

from derive.spec.records import Domains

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
