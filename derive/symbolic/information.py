"""Jeffreys' prior, where the Fisher information of one observation has a closed form."""

from collections.abc import Iterator

import sympy as sp

from derive.spec.records import Spec
from derive.symbolic import probe
from derive.symbolic.canonical import factored, factors, inverted, linear_form
from derive.symbolic.law import Law


def jeffreys(spec: Spec, laws: tuple[Law, ...], key: str) -> sp.Expr:
    """The product over the components, flat on the weights."""
    density, seen = sp.S.One, set[sp.Symbol]()
    for law in laws:
        own = [symbol for symbol in spec.parameters if law.stated.expression.has(symbol)]
        if spec.thresholds or spec.covariates or seen & {*own}:
            spec.fail(
                key,
                "Jeffreys' prior is not derived for a model with a threshold, covariates or shared "
                "parameters; state a density instead",
            )
        seen |= {*own}
        root = _root_determinant(spec, law, own) if own else sp.S.One
        if root is None:
            spec.fail(
                key,
                f"the Fisher information of {law.stated.key} has no closed form that could be "
                "found, so Jeffreys' prior cannot be derived; state a density instead",
            )
        density *= root
    return density.as_independent(*spec.parameters, as_Add=False)[1]


def _root_determinant(spec: Spec, law: Law, own: list[sp.Symbol]) -> sp.Expr | None:
    if law.conjugate and len(law.conjugate.rates) == 1:
        return 1 / own[0]  # a power of a scale
    if law.pdf is None:
        return None
    x, where = spec.variable, list(probe.points(spec.domains))
    log_pdf = sp.Add(*(e * sp.log(b) for b, e in (f.as_base_exp() for f in factors(law.pdf))))
    curvature = sp.Matrix([[factored(-sp.diff(log_pdf, a, b)) for a in own] for b in own])
    candidates = (
        _by_pivot(law, own, x, where)
        if curvature.has(x)
        else iter([sp.sqrt(factored(curvature.det()))])
    )
    found = next(candidates, None)
    if found is None and law.survival is not None:
        found = _by_exponential(law.survival, curvature, x, where)
    if found is None:
        return None
    return -found if probe.signs(found, where) == {-1} else found


def _in_terms_of(
    w: sp.Symbol, inner: sp.Expr, expression: sp.Expr, x: sp.Symbol, where: list[probe.Point]
) -> sp.Expr | None:
    """The expression with x written through w = inner."""
    time = inverted(inner, x, w)
    if time is None:
        return None
    rewritten = sp.expand(
        sp.powdenest(sp.expand_log(expression.subs(x, time), force=True), force=True), force=True
    )
    return rewritten if probe.agree(rewritten.subs(w, inner), expression, where) else None


def _by_pivot(
    law: Law, own: list[sp.Symbol], x: sp.Symbol, where: list[probe.Point]
) -> Iterator[sp.Expr]:
    """If the law is a fixed one for w(x), whose derivatives are A(theta) times as many functions
    of w, then the information is A M A' for a constant M."""
    w = sp.Dummy(positive=True)
    parts = sp.preorder_traversal(law.survival or ())
    for inner in (side for part in parts if isinstance(part, sp.Expr) for side in (part, -part)):
        if not (inner.has(x) and inner.count(x) == 1):
            continue
        if law.survival is None or law.survival.subs(inner, w).has(x, *own):
            continue
        slopes = [_in_terms_of(w, inner, sp.diff(inner, theta), x, where) for theta in own]
        if None not in slopes:
            forms = [linear_form(slope, [w]) for slope in slopes]
            functions = list(dict.fromkeys(function for form in forms for function in form))
            if len(functions) == len(own):
                yield factored(
                    sp.Matrix([[form.get(f, 0) for f in functions] for form in forms]).det()
                )


def _by_exponential(
    survival: sp.Expr, curvature: sp.Matrix, x: sp.Symbol, where: list[probe.Point]
) -> sp.Expr | None:
    """The cumulative hazard y is exponential, and E[y**n exp(-c y)] is known."""
    y, means = sp.Dummy(positive=True), []
    for entry in curvature:
        rewritten = (
            _in_terms_of(y, -sp.expand_log(sp.log(survival), force=True), entry, x, where)
            if entry.has(x)
            else entry
        )
        if rewritten is None:
            return None
        means.append(sp.S.Zero)
        for function, coefficient in linear_form(rewritten, [y]).items():
            # The logarithmic derivative of y**n exp(-c y) is n / y - c.
            slope = sp.expand(y * sp.diff(function, y) / function)
            n, c = slope.coeff(y, 0), -slope.coeff(y, 1)
            if (slope - n + c * y).expand() != 0 or probe.signs(1 + c, where) != {1}:
                return None
            means[-1] += coefficient * sp.gamma(n + 1) / (1 + c) ** (n + 1)
    return sp.sqrt(factored(sp.Matrix(*curvature.shape, means).det()))
