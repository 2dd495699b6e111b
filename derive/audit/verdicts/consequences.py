"""What follows from a formula: what else it equals, how far it is off, where float64 fails it."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from typing import Any

from derive.audit.compare.comparison import Comparison
from derive.audit.compare.points import SEARCH, Design, realistic
from derive.audit.evaluate.arithmetic import FLOAT, PRECISE
from derive.audit.evaluate.errors import NoValueError, UnsupportedError
from derive.audit.evaluate.values import MEMO, evaluate, free
from derive.audit.quantities.subject import Subject
from derive.latex.from_sympy import from_sympy
from derive.latex.tree import Node

REALISTIC_UNITS = 30
FLOAT64_ERROR = 1e-3
_LADDER = (20, 30, 40, 50, 60, 70, 80, 100, 150, 200, 300)
_MAX_TERMS = 2500
_ORDERS = ("1", "2", "-1", "-2", "3")


def counterexample(comparison: Comparison, printed: Node, design: Design) -> dict[str, Any]:
    on, values = comparison.scope.on, comparison.points.exact(design, comparison.conditions)
    resolved = comparison.resolve(printed)
    used = {
        node.value
        for root in (resolved, comparison.forms[0])
        for _, node in root.walk()
        if node.kind == "var"
    }
    point = comparison.point(design, FLOAT)
    at: dict[str, Any] = {name: point[name] for name in values if name in used}
    for letter, index in sorted(comparison.bindings, key=lambda pair: pair[0]):
        at[letter] = point[f"#{index.value}"]
    for key, value in values.items():
        if isinstance(key, tuple) and on.data.name in used:
            at.setdefault("".join(map(str, key[:-1])), []).append(float(value))
    if comparison.vary:
        other = comparison.point(design, FLOAT, comparison.vary)
        at["divided by its value at"] = {
            name: other[name] for name in sorted(comparison.vary & used)
        }
    if resolved.has("expect"):
        at["E"] = "weights 0.2, 0.3, 0.5 on 10/14, 7/14 and 13/14 of the parameter"
    value, wanted = (
        comparison.value(resolved, design, PRECISE),
        comparison.wanted(design, PRECISE)[0],
    )
    return {"at": at, "printed": _quoted(value), "derived": _quoted(wanted)}


def _quoted(value: Any) -> float:
    return float(f"{max(min(float(value), 1e308), -1e308):.9g}")


def effect(
    comparison: Comparison, printed: Node, right: Node | None = None, through: str = ""
) -> str | None:
    """On a simulated sample of ordinary size, in high precision."""
    design = realistic(REALISTIC_UNITS, len(comparison.scope.on.counts))
    if comparison.scope.as_rule:
        scope = comparison.scope.varied(as_rule=False)
        subject = scope.subject
        subject = replace(
            subject, prior=subject.prior or next(iter(scope.on.model.priors)), letters=()
        )
        scope.subject = subject
        forms = scope.quantities.target(scope.quantity, subject).forms
        comparison = Comparison(
            scope, comparison.points, replace(comparison.conditions, prior=subject.prior), forms
        )
    try:
        value = comparison.value(comparison.resolve(printed), design, PRECISE)
        wanted = comparison.value(right or comparison.forms[0], design, PRECISE)
    except (NoValueError, UnsupportedError):
        return None
    if not wanted:
        return None
    change = float(min(abs(value / wanted - 1), 1e300))
    size = (
        f"{100 * change:.2g} % off"
        if 0.001 < change < 0.995
        else f"{float(min(abs(value / wanted), 1e300)):.3g} times the size"
    )
    size = size if change > 0.001 else f"off by {change:.1g} of its value"
    censored = "none" if comparison.conditions.complete else design.survivors
    units = REALISTIC_UNITS - design.survivors * comparison.conditions.complete
    uses_data = comparison.scope.quantity not in ("loss", "prior", "coverage")
    sample = f"on a sample of {units} with {censored} censored, " * uses_data
    what = "a ratio between two of its values of " if comparison.vary else ""
    if comparison.vary and comparison.scope.quantity == "likelihood":
        what = "a likelihood ratio of "
    return (
        f"{sample}{through or 'it'} gives {what}"
        f"{_quoted(value):.4g} for {_quoted(wanted):.4g}, which is {size}"
    )


def other_quantity(comparison: Comparison, printed: Node) -> tuple[str, Subject] | None:
    """A derived quantity that the formula does equal, if there is one."""
    scope = comparison.scope
    try:
        values = [
            evaluate(comparison.resolve(printed), comparison.point(d, FLOAT), FLOAT) for d in SEARCH
        ]
    except (NoValueError, UnsupportedError):
        return None
    for quantity, subject, estimate in _candidates(comparison):
        if estimate is not None and not abs(estimate - values[0]) <= 1e-7 * abs(values[0]):
            continue
        with contextlib.suppress(UnsupportedError):
            target = scope.quantities.target(quantity, subject, "rule" * scope.as_rule)
            vary = target.vary if target.proportional else frozenset()
            other = replace(comparison, forms=target.forms, vary=vary)
            # Up to a constant, every number would pass for a flat prior.
            is_flat = bool(vary) and not any(
                leaf.value in vary for leaf in free(comparison.resolve(printed))
            )
            if not is_flat and other.seems_right(printed) and other.confirms(printed):
                return quantity, subject
    return None


def _candidates(comparison: Comparison) -> Iterator[tuple[str, Subject, float | None]]:
    """Each with a quick value where one is to be had, which spares deriving it in full."""
    scope = comparison.scope
    quantities, model, claimed = scope.quantities, scope.on.model, scope.subject
    losses = [
        name
        for name, loss in model.losses.items()
        if not loss.constants and not any(m.logs for m in loss.moments.values())
    ]
    names = sorted(map(str, model.spec.parameters), key=lambda name: name not in claimed.of)
    priors = sorted(model.priors, key=lambda name: name != claimed.prior)
    quantity, anything = scope.quantity, scope.quantity == "unknown"
    if quantity == "loss":
        yield from (("loss", replace(claimed, loss=loss), None) for loss in model.losses)
    if scope.as_rule:
        parts = [(part, loss) for loss in model.losses for part in ("estimator", "risk")]
        yield from ((part, replace(claimed, loss=loss), None) for part, loss in parts)
        return
    if anything:
        forms = ("pdf", "cdf", "survival", "hazard")
        yield from (
            (f, Subject(component=k), None) for k in range(len(model.components) + 1) for f in forms
        )
        yield "likelihood", Subject(), None
    for prior in priors:
        subject = Subject(prior, complete=claimed.complete)
        whole = ("normaliser", "posterior", "joint", "prior", "reliability", "predictive_density")
        yield from ((other, subject, None) for other in whole if anything or other == quantity)
        for name in names if anything or quantity == "marginal" else ():
            yield "marginal", replace(subject, of=(name,)), None
        for name in names if anything or quantity in ("moment", "estimator", "risk") else ():
            own = replace(subject, of=(name,))
            general = quantities.target("moment", replace(own, order="any")).forms[0]
            moments = {order: _moment(comparison, general, float(order)) for order in _ORDERS}
            for loss in losses:
                derived = scope.on.loss(loss)
                known = {s.name: moments.get(str(m.power)) for s, m in derived.moments.items()}
                for part, formula in (("estimator", derived.rule), ("risk", derived.risk)):
                    with contextlib.suppress(NoValueError, TypeError):
                        yield part, replace(own, loss=loss), evaluate(_tree(formula), known, FLOAT)
            yield from (
                ("moment", replace(own, order=o), v) for o, v in moments.items() if v is not None
            )


_tree = cache(from_sympy)


def _moment(comparison: Comparison, general: Node, order: float) -> float | None:
    point = comparison.point(SEARCH[0], FLOAT)
    memo = point[MEMO]
    if (general, order) not in memo:
        try:
            value = evaluate(
                general, {**point, comparison.scope.on.order.name: order, MEMO: {}}, FLOAT
            )
        except (NoValueError, UnsupportedError):
            value = None
        memo[general, order] = value
    return memo[general, order]  # type: ignore[no-any-return]


def float64_limit(comparison: Comparison, printed: Node) -> int | None:
    """The first sample size at which a correct formula, as printed, is 0.1 % off in float64."""
    scope, resolved = comparison.scope, comparison.resolve(printed)
    subject, components = scope.subject, len(scope.on.counts)
    has_sums = any(node.kind == "sum" and node.size > 20 for _, node in resolved.walk())
    if not has_sums or resolved.has("int") or scope.as_rule or subject.complete or subject.set:
        return None
    for units in _LADDER:
        design = realistic(units, components)
        if (design.survivors + 1) ** components > _MAX_TERMS * components**2:
            return None
        try:
            wanted = _reference(comparison, design)
        except ValueError:
            continue
        if wanted is None:
            return None
        try:
            if not abs(comparison.value(resolved, design, FLOAT) - wanted) <= FLOAT64_ERROR * abs(
                wanted
            ):
                return units
        except NoValueError:
            return units
    return None


def _reference(comparison: Comparison, design: Design) -> float | None:
    """From the generated module, whose positive form keeps its digits."""
    scope, point = comparison.scope, comparison.point(design, FLOAT)
    quantity, subject, on = scope.quantity, scope.subject, scope.on
    if (
        quantity not in ("moment", "estimator", "risk", "marginal", "reliability")
        or "rest" in subject.of
    ):
        return None
    if "posterior" not in point[MEMO]:
        point[MEMO]["posterior"] = comparison.points.posterior(design, comparison.conditions)
    posterior = point[MEMO]["posterior"]
    if quantity == "reliability":
        return float(posterior.reliability(point[on.time.name]))
    name = subject.of[0]
    if quantity == "marginal":
        return float(posterior.marginal(name).pdf(point[name]))
    if quantity == "moment":
        moment = scope.quantities.moment(subject)
        plain = moment.power.is_number and moment.decay == 0 and not moment.logs
        return float(posterior.moment(name, float(moment.power))) if plain else None
    pairs = zip(on.model.loss(subject.loss).constants, on.loss(subject.loss).constants, strict=True)
    estimate = posterior.estimate(
        name, subject.loss, **{own.name: point[local.name] for own, local in pairs}
    )
    return float(estimate.value if quantity == "estimator" else estimate.risk)
