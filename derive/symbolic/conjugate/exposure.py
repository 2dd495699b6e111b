"""What generated code needs to know of an exposure g(x): its log slope and its inverse."""

import sympy as sp

from derive.spec.records import Spec
from derive.symbolic import probe
from derive.symbolic.canonical import factors
from derive.symbolic.conjugate.component import Rate


def _points(spec: Spec) -> list[probe.Point]:
    return list(probe.points({**spec.constants, spec.variable: spec.support}))


def log_slope(spec: Spec, rate: Rate) -> sp.Expr:
    """As a sum of logarithms, since the slope itself can overflow."""
    total, where = sp.S.Zero, _points(spec)
    for factor in factors(rate.slope):
        base, exponent = factor.as_base_exp()
        signs = probe.signs(base, where)
        total += exponent * sp.log(base if signs == {1} else -base if signs == {-1} else abs(base))
    return total


def inverse(spec: Spec, rate: Rate, exposure: sp.Symbol) -> sp.Expr | None:
    """By undoing one operation after another, which works where x appears once."""
    x, inner, outer = spec.variable, rate.exposure, exposure
    while inner != x:
        holders = [part for part in inner.args if part.has(x)]
        if len(holders) != 1:
            return None
        [holder] = holders
        if inner.is_Add:
            outer -= inner - holder
        elif inner.is_Mul:
            outer /= inner / holder
        elif inner.is_Pow:
            outer = outer ** (1 / inner.exp) if holder == inner.base else sp.log(outer, inner.base)
        elif isinstance(inner, sp.exp | sp.log):
            outer = sp.log(outer) if isinstance(inner, sp.exp) else sp.exp(outer)
        else:
            return None
        inner = holder
    return outer if probe.agree(outer.subs(exposure, rate.exposure), x, _points(spec)) else None
