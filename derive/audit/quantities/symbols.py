"""The symbols that a printed letter can stand for, by the role names used in notation tables."""

import sympy as sp

from derive.audit.quantities.subject import Subject
from derive.spec.records import Domains, Interval
from derive.symbolic.conjugate.likelihood import Likelihood
from derive.symbolic.conjugate.model import ConjugateModel

_POSITIVE = Interval(sp.S.Zero, sp.oo, False, False)
_SMALL = Interval(sp.S.Zero, sp.S.Half, False, False)


class Symbols:
    def __init__(self, model: ConjugateModel) -> None:
        self.likelihood = likelihood = Likelihood(model)
        spec = model.spec
        self.constant = likelihood.fresh("C K", positive=True)
        self.alpha = likelihood.fresh("gamma alpha", positive=True)
        self.lower, self.upper = (
            likelihood.fresh("L", positive=True),
            likelihood.fresh("U", positive=True),
        )
        self.decisions = {
            p: likelihood.fresh(f"d_{p.name}", positive=True) for p in spec.parameters
        }
        losses = (likelihood.loss(name) for name in model.losses)
        # Every symbol that is not the model's own, nor part of the sample.
        self.domains: Domains = {
            c: domain for loss in losses for c, domain in loss.stated.constants
        }
        self.domains |= dict.fromkeys(
            (likelihood.decay, likelihood.order, self.constant), _POSITIVE
        )
        self.domains |= dict.fromkeys((*self.decisions.values(), self.upper), _POSITIVE)
        self.domains |= dict.fromkeys((self.alpha, self.lower), _SMALL)
        hyperparameters = [s for prior in model.priors.values() for s in prior.hyperparameters]
        self.declared = {s.name: s for s in (*hyperparameters, *spec.constants, *spec.parameters)}
        self.roles: dict[str, sp.Expr] = {
            **{f"r{number}": count for number, count in enumerate(likelihood.counts, 1)},
            "n": likelihood.n,
            "r": likelihood.r,
            "end": likelihood.end,
            "time": likelihood.time,
            "constant": self.constant,
            "rank": likelihood.rank,
            "overall_rank": likelihood.r + likelihood.rank,
            "order": likelihood.order,
            "decay": likelihood.decay,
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
