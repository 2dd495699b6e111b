"""What a quantity is built from: the model, and the subject of one claim."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import sympy as sp

from derive._errors import DeriveError, choices
from derive.audit.quantities.record import Style
from derive.audit.quantities.subject import Subject
from derive.audit.quantities.symbols import Symbols
from derive.symbolic.conjugate.likelihood import Likelihood
from derive.symbolic.conjugate.model import ConjugateModel
from derive.symbolic.conjugate.posterior import Posterior
from derive.symbolic.losses import Loss, Moment


@dataclass(frozen=True)
class Request:
    symbols: Symbols
    posteriors: Callable[[str, bool], Posterior]  # by prior, and whether the sample is complete
    subject: Subject
    style: Style = Style.WRITTEN_OUT

    def validate(self) -> None:
        """Refuses a subject whose parameters or moment make no sense."""
        _ = self.parameters, self.moment

    @property
    def likelihood(self) -> Likelihood:
        return self.symbols.likelihood

    @property
    def model(self) -> ConjugateModel:
        return self.likelihood.model

    @property
    def posterior(self) -> Posterior:
        if not self.subject.prior:
            raise DeriveError(f"this formula needs its `prior`; {choices('', self.model.priors)}")
        return self.posteriors(self.subject.prior, self.subject.complete)

    @property
    def loss(self) -> Loss:
        return self.likelihood.loss(self.subject.loss)

    @property
    def parameters(self) -> list[sp.Expr]:
        return self.symbols.parameters(self.subject)

    @property
    def parameter(self) -> sp.Expr:
        return self.parameters[0]

    @property
    def moment(self) -> Moment:
        subject, likelihood = self.subject, self.likelihood
        power, decay = (
            _number(subject.order, likelihood.order),
            _number(subject.decay, likelihood.decay),
        )
        if not 0 <= subject.logs <= 4 or any(v.is_number and abs(v) > 100 for v in (power, decay)):
            raise DeriveError("the moment's order, decay or logs is out of range")
        moment = Moment(power, decay, subject.logs)
        return Moment(sp.S.One) if moment == Moment() and not subject.order else moment


def _number(text: str, any_value: sp.Symbol) -> sp.Expr:
    try:
        return any_value if text == "any" else sp.Rational(Fraction(text[:30] or "0"))
    except (ValueError, ZeroDivisionError):
        raise DeriveError(f'{text!r} must be a number or "any"') from None
