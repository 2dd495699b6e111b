"""The derived formula for each quantity that a claim can name."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, cached_property

import sympy as sp

from derive._errors import DeriveError, choices
from derive.audit.claims.records import OF_A_PARAMETER
from derive.audit.evaluate.errors import UnsupportedError
from derive.audit.quantities import prediction
from derive.audit.quantities.subject import Subject
from derive.audit.quantities.symbols import Symbols
from derive.emit.formulas import symmetric_polynomial
from derive.latex.from_sympy import from_sympy
from derive.latex.tree import Node
from derive.symbolic import closed_forms, existence
from derive.symbolic.losses import Moment
from derive.symbolic.model import Model
from derive.symbolic.posterior import Posterior
from derive.symbolic.terms import Term

_WITHOUT_PRIOR = (
    *("pdf", "cdf", "survival", "hazard", "likelihood", "loss", "split"),
    *("definition", "identity", "coverage", "unknown", "none"),
)
_UP_TO_A_CONSTANT = ("likelihood", "prior", "joint", "loss")
_INDEXED = ("shape", "rate", "concentration", "split")


@dataclass(frozen=True)
class Target:
    shown: Node  # with the normaliser and the statistics by name
    forms: tuple[Node, ...]  # written out; a printed formula is right if it equals one of them
    vary: frozenset[str]  # what a comparison up to a constant has to vary
    proportional: bool
    indexed: bool


class Quantities:
    def __init__(self, model: Model) -> None:
        self.model, self.symbols = model, Symbols(model)
        self.on = self.symbols.likelihood
        self.posterior, self.target = cache(self._posterior), cache(self._target)

    def _posterior(self, prior: str, complete: bool = False) -> Posterior:
        return Posterior(self.on, self.model.prior(prior), complete)

    def completed(self, quantity: str, subject: Subject) -> Subject:
        """Checked against the model, whose only prior or only parameter is filled in."""
        model = self.model
        if not subject.prior and len(model.priors) == 1:
            subject = replace(subject, prior=next(iter(model.priors)))
        if not subject.of and len(model.spec.parameters) == 1 and quantity != "interval":
            subject = replace(subject, of=(next(iter(model.spec.parameters)).name,))
        is_rule = quantity in ("estimator", "risk") or subject.given == "parameters"
        if subject.prior:
            model.prior(subject.prior)
        elif quantity not in _WITHOUT_PRIOR and not is_rule:
            raise DeriveError(f"a {quantity} needs its `prior`; {choices('', model.priors)}")
        if (
            quantity in OF_A_PARAMETER
            and not subject.of
            and quantity not in ("estimator", "risk", "loss")
        ):
            raise DeriveError(f"a {quantity} needs `of`, the parameter that it is about")
        if subject.loss or quantity in ("estimator", "risk", "loss"):
            model.loss(subject.loss)
        if not 0 <= subject.component <= len(model.components):
            raise DeriveError(f"the model has no component {subject.component}")
        if quantity == "prior_probability" and len(subject.between) != 2:
            raise DeriveError("a prior_probability needs `between`, its two limits")
        for name, _ in subject.set:
            if name not in self.symbols.declared:
                raise DeriveError(f"cannot set {name!r}; {choices(name, self.symbols.declared)}")
        self.parameters(subject)
        self.moment(subject)
        return subject

    def parameters(self, subject: Subject) -> list[sp.Expr]:
        """Those that the subject names, or else all. "rest" is the dependent weight."""
        rest = [weight for weight in self.model.space.weights if not weight.is_Symbol]
        named = [
            rest[0] if name == "rest" and rest else self.model.parameter(name)
            for name in subject.of
        ]
        return named or list(self.model.spec.parameters)

    def moment(self, subject: Subject) -> Moment:
        def value(text: str, symbol: sp.Symbol) -> sp.Expr:
            try:
                return symbol if text == "any" else sp.Rational(Fraction(text[:30] or "0"))
            except (ValueError, ZeroDivisionError):
                raise DeriveError(f'{text!r} must be a number or "any"') from None

        moment = Moment(
            value(subject.order, self.on.order), value(subject.decay, self.on.decay), subject.logs
        )
        if not 0 <= subject.logs <= 4 or any(
            v.is_number and abs(v) > 100 for v in (moment.power, moment.decay)
        ):
            raise DeriveError("the moment's order, decay or logs is out of range")
        return Moment(sp.S.One) if moment == Moment() and not subject.order else moment

    def missing_moment(self, quantity: str, subject: Subject) -> sp.Expr | None:
        """The integrand of a moment that the quantity needs and that is infinite for all data."""
        if quantity not in ("moment", "estimator", "risk") or not (subject.prior and subject.of):
            return None
        needed = (
            [self.moment(subject)]
            if quantity == "moment"
            else self.on.loss(subject.loss).moments.values()
        )
        parameter, prior = self.parameters(subject)[0], self.model.prior(subject.prior)
        for moment in needed:
            if any(
                bound.is_nonpositive
                for bound in existence.conditions(self.on, prior, parameter, moment)
            ):
                return moment.integrand(parameter)
        return None

    @cached_property
    def _statistics(self) -> dict[str, Node]:
        return {symbol.name: from_sympy(total) for symbol, total in self.on.statistics.items()}

    def written_out(self, shown: Node, subject: Subject) -> Node:
        def expanded(node: Node) -> Node | None:
            if node.kind != "var":
                return None
            if node.value == self.on.scale.name:
                return self.target(
                    "normaliser", Subject(subject.prior, complete=subject.complete)
                ).forms[0]
            if node.value in self.on.split_names:
                if len(node.children) > 1:
                    return Node("unsupported")
                return symmetric_polynomial(self.on, self.on.split_names.index(node.value), node[0])
            return self._statistics.get(node.value)

        return shown.mapped(expanded)

    def _target(self, quantity: str, subject: Subject, style: str = "") -> Target:
        """`style` is "rule" for a formula in expectations, "normalised" for a prior's density."""
        if quantity == "split":
            shown = [
                symmetric_polynomial(
                    self.on, max(subject.component - 1, 0), Node("index", value="degree")
                )
            ]
        else:
            bound = frozenset(index for index, _ in zip(self.on.indices(), range(16), strict=False))
            shown = [from_sympy(e, bound) for e in self._expressions(quantity, subject, style)]
        vary = {
            symbol.name
            for parameter in self.parameters(subject)
            for symbol in parameter.free_symbols
        }
        if quantity in ("likelihood", "joint", "posterior"):
            vary = {symbol.name for symbol in self.model.spec.parameters}
        elif quantity == "loss":
            vary |= {symbol.name for symbol in self.symbols.decisions.values()}
        elif quantity not in ("prior", "marginal"):
            vary = {self.on.time.name}
        forms = tuple(dict.fromkeys(self.written_out(node, subject) for node in shown))
        proportional = quantity in _UP_TO_A_CONSTANT and style != "normalised"
        return Target(shown[0], forms, frozenset(vary), proportional, quantity in _INDEXED)

    def _expressions(self, quantity: str, subject: Subject, style: str) -> list[sp.Expr]:
        on, parameter = self.on, self.parameters(subject)[0]
        part = "risk" if quantity == "risk" else "rule"
        if quantity in ("pdf", "cdf", "survival", "hazard"):
            return [self.law(quantity, subject.component)]
        if quantity == "likelihood":
            indices = on.indices()
            series = on.survivors(on.n - on.r, on.end, indices) * on.failures(indices)
            return [series.integral(self.model.space, self.model.spec.parameters), on.raw]
        if quantity == "loss":
            named = self.parameters(subject) if subject.of else [parameter]
            return [
                sp.Add(*(on.loss(subject.loss).at(p, self.symbols.decisions[p]) for p in named))
            ]
        if quantity == "coverage":
            return [1 - self.symbols.alpha]
        if style == "rule":
            return [on.loss(subject.loss).in_expectations(parameter, part)]
        if quantity.startswith("failure_") and subject.given == "parameters":
            return [prediction.given_parameters(on, subject)]
        if not subject.prior:
            raise DeriveError(
                f"this {quantity} needs its `prior`; {choices('', self.model.priors)}"
            )
        posterior = self.posterior(subject.prior, subject.complete)
        if quantity in ("estimator", "risk") and subject.complete:
            limit = closed_forms.limit(posterior, parameter, on.loss(subject.loss), part)
            return [limit]
        if quantity in ("estimator", "risk"):
            return [posterior.estimator(parameter, on.loss(subject.loss), part)]
        if quantity == "normaliser":
            return self._normalisers(posterior)
        if quantity == "prior":
            return [self._prior(posterior, subject, style == "normalised")]
        if quantity in _INDEXED:
            return [
                self._of_each_term(quantity, term, parameter) for term in posterior.series.terms
            ]
        return [self._of_posterior(quantity, subject, posterior, parameter)]

    def law(self, form: str, component: int = 0) -> sp.Expr:
        model, time = self.model, self.on.time
        if component or len(model.components) == 1:
            return getattr(model.components[max(component - 1, 0)], form).subs(
                model.spec.variable, time
            )
        if form == "hazard":
            return model.mixed("pdf", time) / model.mixed("survival", time)
        return model.mixed(form, time)

    def _normalisers(self, posterior: Posterior) -> list[sp.Expr]:
        """Papers differ in the constant factors that they keep in the normaliser."""
        on, space = self.on, self.model.space
        constants = [
            sp.S.One,
            on.dropped,
            on.dropped * sp.gamma(on.n + 1) / sp.gamma(on.n - on.r + 1),
        ]
        if existence.is_proper(posterior.prior, self.model):
            scale = closed_forms.prior_normaliser(posterior.prior, on)
            constants += [constant / scale for constant in constants]
        shapes = (
            posterior.series.terms[0].kernel(theta).shape(q) for theta, q in space.powers.items()
        )
        common = [
            shape for shape in shapes if not shape.has(*(i for i, _, _ in posterior.series.limits))
        ]
        constants.append(1 / sp.Mul(*map(sp.gamma, common)))
        # Left unevaluated, so that a constant is not spread over the sums.
        return [
            posterior.normaliser,
            *(sp.Mul(c, posterior.normaliser, evaluate=False) for c in constants if c != 1),
        ]

    def _prior(self, posterior: Posterior, subject: Subject, normalised: bool) -> sp.Expr:
        prior, space, named = posterior.prior, self.model.space, self.parameters(subject)
        fixed = {
            self.symbols.declared[name]: sp.Rational(str(value)) for name, value in subject.set
        }
        if normalised:
            marginal = sp.Add(*(space.integral(term, named) for term in prior.terms))
            return (marginal / sp.factor(closed_forms.prior_normaliser(prior, self.on))).xreplace(
                fixed
            )
        return prior.density.xreplace(fixed).as_independent(*named, as_Add=False)[1]

    def _of_each_term(self, quantity: str, term: Term, parameter: sp.Expr) -> sp.Expr:
        space = self.model.space
        if (quantity == "concentration") != (parameter in space.weights):
            raise DeriveError(f"{parameter} has no {quantity}")
        if quantity == "concentration":
            return term.concentration(parameter)
        kernel = term.kernel(parameter)
        return kernel.rate if quantity == "rate" else kernel.shape(space.powers[parameter])

    def _of_posterior(
        self, quantity: str, subject: Subject, posterior: Posterior, parameter: sp.Expr
    ) -> sp.Expr:
        on = self.on
        if quantity.startswith("failure_"):
            return prediction.predictive(quantity, subject, posterior)
        if quantity.startswith("plug_in_"):
            loss = on.loss(subject.loss or "squared")
            estimates = {p: posterior.estimator(p, loss) for p in self.model.spec.parameters}
            return self.law("hazard" if quantity.endswith("hazard") else "survival").xreplace(
                estimates
            )
        if quantity == "reliability_limit":
            if len(self.model.spec.parameters) > 1:
                raise UnsupportedError
            [rate], [component] = self.model.rates, self.model.components
            rises = component.gives_cdf == rate.power.is_positive
            end = self.symbols.lower if rises == (subject.tail == "lower") else self.symbols.upper
            return self.law("survival").subs(parameter, end)
        if quantity == "prior_probability":
            density = closed_forms.prior_predictive(posterior.prior, on)
            return sp.Integral(
                density, (on.time, *(sp.Rational(str(end)) for end in subject.between))
            )
        formulas: dict[str, Callable[[], sp.Expr]] = {
            "joint": lambda: posterior.joint * on.scale,
            "posterior": lambda: posterior.joint,
            "marginal": lambda: posterior.marginal(parameter),
            "posterior_cdf": lambda: posterior.marginal_cdf(parameter, self.symbols.lower),
            "moment": lambda: posterior.moment(parameter, self.moment(subject)),
            "reliability": posterior.reliability,
            "predictive_density": posterior.predictive_density,
            "prior_predictive": lambda: closed_forms.prior_predictive(posterior.prior, on),
        }
        return formulas[quantity]()


def describe(quantity: str, subject: Subject) -> str:
    """The claim in words."""
    of = " and ".join("the last weight" if name == "rest" else name for name in subject.of)
    failure = {"survivor": "a survivor's life", "next": "the next failure"}.get(
        subject.rank, "the k-th remaining failure"
    )
    names = {
        "pdf": "density",
        "survival": "survival function",
        "joint": "likelihood times prior",
        "posterior": "joint posterior",
        "marginal": "marginal posterior",
        "posterior_cdf": "posterior cdf",
        "estimator": "Bayes estimator",
        "risk": "posterior risk",
        "loss": "loss function",
        "shape": "gamma shape, in each term,",
        "rate": "gamma rate, in each term,",
        "concentration": "Dirichlet exponent, in each term,",
        "split": "coefficient in the product of hazards",
        "reliability": "Bayes estimate of reliability",
        "interval": "equation of the equal-tail interval",
        "coverage": "probability of the equal-tail interval",
        "reliability_limit": f"{subject.tail} credible limit of reliability",
        "failure_density": f"density of {failure}",
        "failure_survival": f"survival function of {failure}",
        "failure_mean": f"predictive mean of {failure}",
        "none": "no claim",
        "unknown": "unclear claim",
    }
    words = names.get(quantity, quantity.replace("_", " "))
    if quantity == "moment":
        order = {"any": "s", "": "0" if subject.decay or subject.logs else "1"}.get(
            subject.order, subject.order
        )
        parts = [of if order == "1" else f"{of}^{order}"] * (order != "0")
        parts += [f"exp(-{'z' if subject.decay == 'any' else subject.decay} {of})"] * bool(
            subject.decay
        )
        parts += [f"log({of})" + f"^{subject.logs}" * (subject.logs > 1)] * bool(subject.logs)
        words = f"E[{' '.join(parts)}]"
    elif of and quantity in (*OF_A_PARAMETER, "prior", "interval"):
        words += f" of {of}"
    details = [f"component {subject.component}"] * bool(subject.component)
    details += [f"{subject.loss} loss"] * (
        bool(subject.loss) and quantity in ("estimator", "risk", "loss")
    )
    details += [f"{subject.prior} prior"] * (bool(subject.prior) and quantity not in _WITHOUT_PRIOR)
    details += [f"{name} = {value:g}" for name, value in subject.set]
    details += ["complete sample"] * subject.complete + ["given the parameters"] * (
        subject.given == "parameters"
    )
    details += ["jointly with the parameters"] * (subject.given == "joint")
    return ", ".join([words, *details])
