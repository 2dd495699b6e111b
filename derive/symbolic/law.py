"""A component's density, tails and hazard, whichever of them the spec states."""

from dataclasses import dataclass

import numpy as np
import sympy as sp

from derive.spec.functions import complement
from derive.spec.records import ComponentSpec, Spec
from derive.symbolic import probe
from derive.symbolic.antiderivatives import survival_of_density, survival_of_hazard, value_at_end
from derive.symbolic.canonical import factored
from derive.symbolic.conjugate.component import Component


@dataclass(frozen=True)
class Law:
    """What has no closed form is None, and is integrated at run time."""

    stated: ComponentSpec
    pdf: sp.Expr | None = None
    survival: sp.Expr | None = None
    cdf: sp.Expr | None = None
    hazard: sp.Expr | None = None
    conjugate: Component | None = None


def derive_law(spec: Spec, stated: ComponentSpec, conjugate: Component | None) -> Law:
    if stated.never_fails:
        return Law(stated)
    if conjugate:
        own = conjugate
        return Law(stated, own.pdf, own.survival, own.cdf, own.hazard, own)
    x, expression, where = spec.variable, stated.expression, probe.moderate_points(spec)
    _check_signs(spec, stated, where)
    if stated.form == "pdf":
        survival = survival_of_density(spec, expression, where)
    elif stated.form == "hazard":
        survival = survival_of_hazard(spec, expression, where)
    else:
        survival = expression if stated.form == "survival" else complement(expression)
    if survival is None:
        _check_integral(spec, stated, where)
        return (
            Law(stated, pdf=expression) if stated.form == "pdf" else Law(stated, hazard=expression)
        )
    _check_ends(spec, stated, survival, where)
    if stated.form == "hazard":
        return Law(stated, expression * survival, survival, 1 - survival, expression)
    pdf = expression if stated.form == "pdf" else factored(-sp.diff(survival, x))
    if pdf.has(sp.Derivative):
        spec.fail(stated.key, f"{x} may enter a special function through its last argument only")
    cdf = expression if stated.form == "cdf" else complement(survival)
    return Law(stated, pdf, survival, cdf, factored(pdf / survival))


def _check_signs(spec: Spec, stated: ComponentSpec, where: list[probe.Point]) -> None:
    x, expression = spec.variable, stated.expression
    if None in probe.signs(expression, where):
        spec.fail(stated.key, f"it is not a real number everywhere on {spec.support}")
    if stated.form in ("cdf", "survival"):
        wrong, verb, other = (
            (-1, "falls", "survival") if stated.form == "cdf" else (1, "rises", "cdf")
        )
        if wrong in probe.signs(sp.diff(expression, x), where):
            spec.fail(
                stated.key,
                f"this {stated.form} function {verb} as {x} grows; check its signs and the "
                f"domains, or give it as `{other}`",
            )
    elif -1 in probe.signs(expression, where):
        spec.fail(stated.key, "it is negative somewhere; check its signs and the domains")


def _fail_on_mass(spec: Spec, stated: ComponentSpec, point: probe.Point, mass: float) -> None:
    setting = ", ".join(
        f"{s} = {float(v):.3g}"
        for s, v in point.items()
        if s != spec.variable and stated.expression.has(s)
    )
    spec.fail(
        stated.key,
        f"the density does not integrate to one over {spec.support}: it gives {mass:.6g} at "
        f"{setting or 'all values'}. Check it and the domains. Units that never fail are a "
        'component of their own, with survival = "1"',
    )


def _check_ends(
    spec: Spec, stated: ComponentSpec, survival: sp.Expr, where: list[probe.Point]
) -> None:
    for point in where:
        first, last = (value_at_end(spec, survival, point, upper) for upper in (False, True))
        if not (abs(first - 1) < 1e-9 and abs(last) < 1e-9):
            if abs(first - last - 1) < 1e-9:
                spec.fail(
                    stated.key, f"it runs between {first:g} and {last:g}, not between 0 and 1"
                )
            _fail_on_mass(spec, stated, point, first - last)


def _check_integral(spec: Spec, stated: ComponentSpec, where: list[probe.Point]) -> None:
    """By quadrature, on a scale that is logarithmic towards each end."""
    for point in where[:2]:
        known = {symbol: value for symbol, value in point.items() if symbol != spec.variable}
        low, high = (end.xreplace(known) for end in spec.support.ends)
        y, expression = sp.Dummy(real=True), stated.expression.xreplace(known)
        time = (
            sp.sinh(y)
            if not (low.is_finite or high.is_finite)
            else low + sp.exp(y)
            if not high.is_finite
            else high - sp.exp(-y)
            if not low.is_finite
            else low + (high - low) / (1 + sp.exp(-y))
        )
        integrand = expression.xreplace({spec.variable: time}) * sp.diff(time, y)

        def at(place: float, integrand: sp.Expr = integrand, y: sp.Symbol = y) -> float:
            return float(
                np.nan_to_num(float(probe.value(integrand, {y: sp.Float(place, probe.DIGITS)})))
            )

        if stated.form == "hazard":
            if at(-60) > 0.9 * at(-20) > 0:
                spec.fail(
                    stated.key, f"its integral diverges at {spec.variable} = {spec.support.low}"
                )
            if at(8) < 1e3 and at(12) < 0.5 * at(8):
                spec.fail(
                    stated.key, "its integral is finite, so the density does not integrate to one"
                )
            continue
        # The walk outwards stops early, since far out a double exponential takes any time.
        ends = [
            next((side * k for k in (3, 5, 8, 14, 25, 50) if at(side * k) < 1e-10), side * 100)
            for side in (-1, 1)
        ]
        places = np.sinh(np.linspace(np.arcsinh(ends[0]), np.arcsinh(ends[1]), 241))
        heights = np.array([*map(at, places)]) * np.hypot(1, places)
        mass, cruder = (float(np.trapezoid(heights[::k], np.arcsinh(places[::k]))) for k in (1, 2))
        if abs(mass - 1) > 1e-5 + 10 * abs(mass - cruder) + 100 * sum(map(at, ends)):
            _fail_on_mass(spec, stated, point, mass)
