"""Quantities as the generated module computes them, in a positive form that keeps its digits."""

from collections.abc import Callable

from derive.audit.quantities.request import Request
from derive.generated import Posterior

ValueOf = Callable[[str], float]  # a symbol's value at the point, by its name


def reliability(asked: Request, posterior: Posterior, value_of: ValueOf) -> float:
    return float(posterior.reliability(value_of(asked.likelihood.time.name)))


def marginal(asked: Request, posterior: Posterior, value_of: ValueOf) -> float:
    name = asked.subject.of[0]
    return float(posterior.marginal(name).pdf(value_of(name)))


def moment(asked: Request, posterior: Posterior, _: ValueOf) -> float | None:
    wanted = asked.moment
    if not wanted.power.is_number or wanted.decay != 0 or wanted.logs:
        return None
    return float(posterior.moment(asked.subject.of[0], float(wanted.power)))


def decision(part: str, asked: Request, posterior: Posterior, value_of: ValueOf) -> float:
    subject = asked.subject
    names = zip(asked.model.loss(subject.loss).constants, asked.loss.constants, strict=True)
    constants = {stated.name: value_of(ours.name) for stated, ours in names}
    estimate = posterior.estimate(subject.of[0], subject.loss, **constants)
    return float(estimate.value if part == "rule" else estimate.risk)
