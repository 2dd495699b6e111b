"""A survival function in closed form, from a density or a hazard.

Candidates are read off the expression's own powers and exponentials, and one is kept only if its
derivative gives the expression back. Unlike general integration, that always ends.
"""

from collections.abc import Iterator

import sympy as sp

from derive.spec.functions import Phi, betainc, complement, gammaincc
from derive.spec.records import Spec
from derive.symbolic import probe
from derive.symbolic.canonical import factored, factors, summands


def survivals_of_density(density: sp.Expr, x: sp.Symbol) -> Iterator[sp.Expr]:
    """Candidates, each of which may turn out to be the cdf instead."""
    own = [factor for factor in factors(density) if factor.has(x)]
    exponents = [
        -f.exp * sp.log(f.base) for f in own if (f.is_Pow or isinstance(f, sp.exp)) and f.exp.has(x)
    ]
    powers = [factor.as_base_exp() for factor in own if not factor.as_base_exp()[1].has(x)]
    inner = (part for exponent in exponents for part in sp.Add.make_args(exponent))
    for w in dict.fromkeys([sp.Add(*exponents), *exponents, *inner]) if exponents else ():
        yield sp.exp(-w)
        rest = density * sp.exp(w) / sp.diff(w, x)
        if (shape := _elasticity(rest, w, x)) is not None:
            yield gammaincc(shape + 1, w)
        halves = (f.as_base_exp() for f in factors(factored(2 * w)))
        yield Phi(sp.Mul(*(base ** (exponent / 2) for base, exponent in halves)))
        rate, polynomial = sp.diff(w, x), sp.powsimp(density * sp.exp(w))
        if not rate.has(x) and polynomial.is_polynomial(x) and sp.degree(polynomial, x) <= 6:
            steps = range(sp.degree(polynomial, x) + 1)
            yield factored(
                sum(sp.diff(polynomial, x, k) / rate ** (k + 1) for k in steps)
            ) * sp.exp(-w)
    for base, exponent in powers:
        yield base ** (exponent + 1)
        for part in sp.Add.make_args(base) if base.is_Add else ():
            if not part.has(x):
                yield (base / part) ** (exponent + 1)
        if (
            other := _elasticity(density / base**exponent / sp.diff(base, x), 1 - base, x)
        ) is not None:
            yield betainc(exponent + 1, other + 1, base)


def _elasticity(expression: sp.Expr, w: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    """k, if the expression is a constant times w**k."""
    slopes = (
        sp.diff(exponent * sp.log(base), x)
        for base, exponent in (f.as_base_exp() for f in factors(expression))
    )
    found = factored(sp.Add(*slopes) * w / sp.diff(w, x))
    return None if found.has(x, sp.nan, sp.zoo) else sp.expand(found)


def survival_of_density(spec: Spec, density: sp.Expr, where: list[probe.Point]) -> sp.Expr | None:
    x = spec.variable
    for candidate in survivals_of_density(density, x):
        for survival in (candidate, complement(candidate)):
            if probe.agree(-sp.diff(survival, x), density, where):
                # A constant may still be missing, which the ends of the support show.
                ends = [value_at_end(spec, survival, where[0], upper) for upper in (False, True)]
                if all(abs(end - wanted) < 1e-6 for end, wanted in zip(ends, (1, 0), strict=True)):
                    return survival
    return None


def survival_of_hazard(spec: Spec, hazard: sp.Expr, where: list[probe.Point]) -> sp.Expr | None:
    x, total = spec.variable, sp.S.Zero
    terms = list(sp.Add.make_args(hazard))
    for term in terms:
        primitive = _primitive(term, x)
        if primitive is None and len(pieces := summands(term, [x])) > 1:
            terms += pieces
            continue
        if primitive is None:
            return None
        start = primitive.subs(x, spec.support.low)
        start = start.replace(lambda e: e.is_Pow and e.base == 0, lambda _: sp.S.Zero)
        if start.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return None
        total += sp.factor_terms(primitive - start)
    return sp.exp(-total) if probe.agree(sp.diff(total, x), hazard, where) else None


def _primitive(term: sp.Expr, x: sp.Symbol) -> sp.Expr | None:
    candidates = [x * term]
    for factor in (factor for factor in sp.Mul.make_args(term) if factor.has(x)):
        base, exponent = factor.as_base_exp()
        candidates += [factor] if exponent.has(x) else [factor * base, sp.log(base)]
    for candidate in (candidate for candidate in candidates if candidate.has(x)):
        multiple = sp.powsimp(factored(term / sp.diff(candidate, x)))
        if not multiple.has(x, sp.nan, sp.zoo):
            return sp.powsimp(multiple * candidate)
    return None


def value_at_end(spec: Spec, chance: sp.Expr, point: probe.Point, upper: bool) -> float:
    """The limit of a survival function. One that still creeps towards the right one gets there."""
    low, high = (sp.N(end.xreplace(point), probe.DIGITS) for end in spec.support.ends)
    end, inward = (high, -1) if upper else (low, 1)
    other, wanted, values = low if upper else high, float(not upper), [0.5]
    for depth in (2, 4, 8, 25, 80) if end != 0 and end.is_finite else (2, 4, 8, 25, 80, 250, 800):
        step = sp.exp(sp.Float(depth, probe.DIGITS))
        if end.is_finite:
            x = end + inward * min(abs(other - end), 1) / step
        else:
            x = (other if other.is_finite else 0) - inward * step
        values.append(float(probe.value(chance, point | {spec.variable: x})))
        if abs(values[-1] - wanted) < 1e-12:
            break
    return wanted if abs(values[-1] - wanted) < 0.9 * abs(values[-2] - wanted) else values[-1]
