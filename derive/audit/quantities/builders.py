"""The derived formulas that take more than a line, and hold for any kind of model."""

import sympy as sp

from derive.audit.evaluate.errors import UnsupportedError
from derive.audit.quantities import conjugate
from derive.audit.quantities.record import Style
from derive.audit.quantities.request import Request


def law(form: str, asked: Request) -> list[sp.Expr]:
    return [_law(asked, form, asked.subject.component)]


def _law(asked: Request, form: str, component: int = 0) -> sp.Expr:
    model, time = asked.model, asked.likelihood.time
    if component or len(model.components) == 1:
        own = getattr(model.components[max(component - 1, 0)], form)
        return own.subs(model.spec.variable, time)
    if form == "hazard":
        return model.mixed("pdf", time) / model.mixed("survival", time)
    return model.mixed(form, time)


def prior(asked: Request) -> list[sp.Expr]:
    declared = asked.symbols.declared
    fixed = {declared[name]: sp.Rational(str(value)) for name, value in asked.subject.set}
    if asked.style is Style.NORMALISED:
        return [conjugate.normalised_prior(asked).xreplace(fixed)]
    density = asked.posterior.prior.density.xreplace(fixed)
    return [density.as_independent(*asked.parameters, as_Add=False)[1]]


def loss(asked: Request) -> list[sp.Expr]:
    named = asked.parameters if asked.subject.of else [asked.parameter]
    return [sp.Add(*(asked.loss.at(p, asked.symbols.decisions[p]) for p in named))]


def decision(part: str, asked: Request) -> list[sp.Expr]:
    """`part` is the loss's "rule" or its "risk"."""
    if asked.style is Style.RULE:
        return [asked.loss.in_expectations(asked.parameter, part)]
    if asked.subject.complete:
        return [conjugate.complete_sample_limit(asked, part)]
    return [asked.posterior.estimator(asked.parameter, asked.loss, part)]


def plug_in(form: str, asked: Request) -> list[sp.Expr]:
    loss = asked.likelihood.loss(asked.subject.loss or "squared")
    estimates = {p: asked.posterior.estimator(p, loss) for p in asked.model.spec.parameters}
    return [_law(asked, form).xreplace(estimates)]


def reliability_limit(asked: Request) -> list[sp.Expr]:
    if len(asked.model.spec.parameters) > 1:
        raise UnsupportedError
    is_lower = conjugate.survival_rises(asked.model) == (asked.subject.tail == "lower")
    end = asked.symbols.lower if is_lower else asked.symbols.upper
    return [_law(asked, "survival").subs(asked.parameter, end)]


def prior_probability(asked: Request) -> list[sp.Expr]:
    limits = (sp.Rational(str(end)) for end in asked.subject.between)
    return [sp.Integral(conjugate.prior_predictive(asked), (asked.likelihood.time, *limits))]
