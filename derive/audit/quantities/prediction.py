"""Derived formulas for a future failure, by the true conditional law or by a paper's own."""

import sympy as sp

from derive.audit.evaluate.errors import UnsupportedError
from derive.audit.quantities.subject import Subject
from derive.symbolic.likelihood import Likelihood
from derive.symbolic.posterior import Posterior

RESTART = (
    "This is checked on the paper's own assumption: that a survivor's remaining life follows the "
    "original law afresh, cut off at the end of the support. The true conditional law, which our "
    "estimators use, is S(t)/S(end). That is a difference of model, not a misprint."
)


def span(on: Likelihood, subject: Subject) -> tuple[sp.Expr, sp.Expr]:
    support = on.model.spec.support
    return (support.low, support.high - on.end) if subject.assumption else (on.end, support.high)


def given_parameters(on: Likelihood, subject: Subject) -> sp.Expr:
    """The density of the failure's time; under a restart, of the time left until it."""
    model = on.model
    units = sp.S.One if subject.rank == "survivor" else on.n - on.r
    rank = on.rank if subject.rank in ("kth", "") else sp.S.One
    cdf, pdf = model.mixed("cdf", on.time), model.mixed("pdf", on.time)
    reached = sp.S.One
    if not subject.assumption:
        alive = model.mixed("survival", on.end)
        cdf, pdf = 1 - (1 - cdf) / alive, pdf / alive
    elif model.spec.support.high.is_finite and not subject.tail:
        inside, count = model.mixed("cdf", span(on, subject)[1]), next(on.indices())
        chance = sp.binomial(units, count) * inside**count * (1 - inside) ** (units - count)
        reached = inside if units == 1 else sp.Sum(chance, (count, rank, units))
    ways = 1 / sp.beta(rank, units - rank + 1) if units != 1 else 1
    return ways * cdf ** (rank - 1) * (1 - cdf) ** (units - rank) * pdf / reached


def predictive(quantity: str, subject: Subject, posterior: Posterior) -> sp.Expr:
    on = posterior.likelihood
    if quantity == "failure_survival" and not subject.assumption:
        formulas = {
            "survivor": posterior.survivor_reliability,
            "next": posterior.next_failure_survival,
        }
        return formulas.get(subject.rank, posterior.later_failure_survival)()
    conditional = given_parameters(on, subject)
    if subject.given == "joint":
        return conditional * posterior.joint
    low, high = span(on, subject)
    if subject.assumption and subject.rank == "survivor" and on.model.components[0].gives_cdf:
        if quantity == "failure_survival":
            return 1 - posterior.expectation(
                on.model.mixed("cdf", on.time) / on.model.mixed("cdf", high)
            )
        density = posterior.expectation(conditional)
    elif len(on.model.spec.parameters) == 1 and quantity != "failure_survival":
        [theta] = on.model.spec.parameters
        density = sp.Integral(conditional * posterior.joint, (theta, 0, sp.oo))
    else:
        raise UnsupportedError
    if quantity == "failure_density":
        return density
    return sp.Integral(on.time * density, (on.time, low, high))
