"""The symbols that a printed letter can stand for, by the role names used in notation tables."""

import sympy as sp

from derive.audit.quantities.subject import Subject
from derive.spec.records import Domains, Interval
from derive.symbolic.likelihood import Likelihood
from derive.symbolic.model import Model

_POSITIVE = Interval(sp.S.Zero, sp.oo, False, False)
_SMALL = Interval(sp.S.Zero, sp.S.Half, False, False)


class Symbols:
    def __init__(self, model: Model) -> None:
        self.likelihood = on = Likelihood(model)
        spec = model.spec
        self.constant = on.fresh("C K", positive=True)
        self.alpha = on.fresh("gamma alpha", positive=True)
        self.lower, self.upper = on.fresh("L", positive=True), on.fresh("U", positive=True)
        self.decisions = {p: on.fresh(f"d_{p.name}", positive=True) for p in spec.parameters}
        losses = (on.loss(name) for name in model.losses)
        # Every symbol that is not the model's own, nor part of the sample.
        self.domains: Domains = {
            c: domain for loss in losses for c, domain in loss.stated.constants
        }
        self.domains |= dict.fromkeys((on.decay, on.order, self.constant), _POSITIVE)
        self.domains |= dict.fromkeys((*self.decisions.values(), self.upper), _POSITIVE)
        self.domains |= dict.fromkeys((self.alpha, self.lower), _SMALL)
        hyperparameters = [s for prior in model.priors.values() for s in prior.hyperparameters]
        self.declared = {s.name: s for s in (*hyperparameters, *spec.constants, *spec.parameters)}
        self.roles: dict[str, sp.Expr] = {
            **{f"r{number}": count for number, count in enumerate(on.counts, 1)},
            "n": on.n,
            "r": on.r,
            "end": on.end,
            "time": on.time,
            "constant": self.constant,
            "rank": on.rank,
            "overall_rank": on.r + on.rank,
            "order": on.order,
            "decay": on.decay,
            "tails": self.alpha,
            "lower": self.lower,
            "upper": self.upper,
            **self.declared,
        }
        known = (*self.domains, *self.roles.values())
        self.by_name = {symbol.name: symbol for symbol in known if symbol.is_Symbol}

    def parameters(self, subject: Subject) -> list[sp.Expr]:
        """Those that the subject names, or else all. "rest" is the dependent weight."""
        model = self.likelihood.model
        rest = [
            c.weight for c in model.components if not (c.weight.is_Symbol or c.weight.is_number)
        ]
        named = [
            rest[0] if name == "rest" and rest else model.parameter(name) for name in subject.of
        ]
        return named or list(model.spec.parameters)
