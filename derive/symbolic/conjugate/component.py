"""Recognising a component, however it is written, as exp(-sum of rate * exposure(x))."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.spec.records import ComponentSpec, Spec
from derive.symbolic import probe
from derive.symbolic.canonical import exponent_of, linear_form, power_of


@dataclass(frozen=True)
class Rate:
    """One term of the exponent: parameter**power * exposure(x)."""

    parameter: sp.Symbol
    power: sp.Expr
    exposure: sp.Expr
    slope: sp.Expr  # the absolute value of the exposure's derivative

    @property
    def value(self) -> sp.Expr:
        return self.parameter**self.power


@dataclass(frozen=True)
class Component:
    rates: tuple[Rate, ...]
    gives_cdf: bool  # the exponential is the cdf, not the survival function
    weight: sp.Expr

    @cached_property
    def exponential(self) -> sp.Expr:
        return sp.exp(-sp.Add(*(rate.value * rate.exposure for rate in self.rates)))

    @property
    def survival(self) -> sp.Expr:
        return 1 - self.exponential if self.gives_cdf else self.exponential

    @property
    def cdf(self) -> sp.Expr:
        return 1 - self.survival

    @property
    def pdf(self) -> sp.Expr:
        return sp.Add(*(rate.value * rate.slope for rate in self.rates)) * self.exponential

    @property
    def hazard(self) -> sp.Expr:
        return self.pdf / self.survival


def recognise(spec: Spec, stated: ComponentSpec) -> Component | None:
    """Propose exponents from the expression's shape, and keep the one that reproduces it."""
    where = list(probe.points({**spec.constants, **spec.parameters, spec.variable: spec.support}))
    for exponent in _exponents(spec, stated):
        terms = _terms(spec, exponent)
        component = _component(spec, stated, terms, where) if terms else None
        if component and probe.agree(getattr(component, stated.form), stated.expression, where):
            return component if _runs_from_zero_to_infinity(spec, component) else None
    return None


def _exponents(spec: Spec, stated: ComponentSpec) -> Iterator[sp.Expr]:
    if stated.form == "hazard":
        yield from _cumulative_hazard(spec, stated)
    seen = set()
    for form in (stated.expression, sp.together(stated.expression)):
        for part in sp.preorder_traversal(form):
            exponent = exponent_of(part, spec.parameters)
            if exponent != 0 and exponent not in seen:
                seen.add(exponent)
                yield from (-exponent, exponent)


def _cumulative_hazard(spec: Spec, stated: ComponentSpec) -> Iterator[sp.Expr]:
    x, total = spec.variable, sp.S.Zero
    terms = linear_form(stated.expression, spec.parameters)
    if any(unknown == 1 or unknown.has(x) for unknown in terms):
        return
    for unknown, known in terms.items():
        primitive = sp.integrate(known, x, conds="none", meijerg=False)
        if primitive.has(sp.Integral, sp.Piecewise):
            return
        start = _limit(primitive, x, spec.support.low, "+")
        if start.has(sp.oo, -sp.oo, sp.zoo, sp.nan, sp.Limit):
            return
        total += unknown * _real_logarithms(spec, primitive - start)
    yield total


def _real_logarithms(spec: Spec, expression: sp.Expr) -> sp.Expr:
    """SymPy integrates 1/(1 - x) to -log(x - 1), which is complex on the support."""
    where = list(probe.points({**spec.constants, spec.variable: spec.support}))
    flipped = {
        log: sp.log(-log.args[0]) + sp.I * sp.pi
        for log in expression.atoms(sp.log)
        if probe.signs(log.args[0], where) == {-1}
    }
    return sp.expand_mul(expression.xreplace(flipped)) if flipped else expression


def _terms(spec: Spec, exponent: sp.Expr) -> list[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """(parameter, power, exposure) for each term, or none if one has no such form."""
    terms = {}
    for unknown, known in linear_form(exponent, spec.parameters).items():
        if unknown == 1:
            continue
        present = [name for name in spec.parameters if unknown.has(name)]
        power = power_of(unknown, present[0])
        if power is None or power.has(spec.variable, *spec.parameters) or present[0] in terms:
            return []
        terms[present[0]] = (present[0], power, known)
    return [terms[name] for name in spec.parameters if name in terms]


def _component(
    spec: Spec,
    stated: ComponentSpec,
    terms: list[tuple[sp.Symbol, sp.Expr, sp.Expr]],
    where: list[probe.Point],
) -> Component | None:
    rates, directions = [], set()
    for parameter, power, exposure in terms:
        exposure = _tidy(exposure, where)
        derivative = _tidy(sp.diff(exposure, spec.variable), where)
        directions |= probe.signs(derivative, where)
        rates.append(
            Rate(parameter, power, exposure, -derivative if -1 in directions else derivative)
        )
    if directions != {1} and (directions != {-1} or len(rates) > 1):
        return None
    return Component(tuple(rates), directions == {-1}, stated.weight)


def _tidy(expression: sp.Expr, where: list[probe.Point]) -> sp.Expr:
    merged = sp.powsimp(expression, combine="exp")
    options = [merged, sp.logcombine(merged, force=True), sp.factor_terms(sp.expand_log(merged))]
    valid = [option for option in options if probe.agree(option, expression, where)]
    # -log(x) is preferred to log(1/x), which rounds x first.
    return min(valid or [expression], key=lambda e: (e.count(sp.Pow), sp.count_ops(e)))


def _limit(expression: sp.Expr, x: sp.Symbol, end: sp.Expr, side: str) -> sp.Expr:
    direct = expression.subs(x, end)
    if direct.is_finite:
        return direct
    try:
        return sp.limit(expression, x, end, side)
    except (NotImplementedError, ValueError, TypeError):
        return sp.nan


def _runs_from_zero_to_infinity(spec: Spec, component: Component) -> bool:
    ends = [(spec.support.low, "+"), (spec.support.high, "-")]
    (start, start_side), (stop, stop_side) = ends[::-1] if component.gives_cdf else ends
    for point in probe.points(spec.constants, 2 if spec.constants else 1):
        exact = {name: sp.Rational(round(float(v) * 64), 64) for name, v in point.items()}
        for rate in component.rates:
            exposure = rate.exposure.xreplace(exact)
            first = _limit(exposure, spec.variable, start.xreplace(exact), start_side)
            last = _limit(exposure, spec.variable, stop.xreplace(exact), stop_side)
            if not (first.equals(0) and last == sp.oo):
                return False
    return True
