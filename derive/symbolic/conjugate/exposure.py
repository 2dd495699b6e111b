"""What generated code needs to know of an exposure g(x): its log slope and its inverse."""

import sympy as sp

from derive.spec.records import Spec
from derive.symbolic import probe
from derive.symbolic.canonical import factors, inverted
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
    x = spec.variable
    if (outer := inverted(rate.exposure, x, exposure)) is None:
        return None
    return outer if probe.agree(outer.subs(exposure, rate.exposure), x, _points(spec)) else None
