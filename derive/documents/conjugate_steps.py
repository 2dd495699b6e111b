"""Which formulas the derivation of a conjugate model shows, and in what order."""

from collections.abc import Iterable, Sequence

import sympy as sp

from derive.documents.derivation import Equation, Section, equation, in_words, named
from derive.documents.formulas import symmetric_polynomial
from derive.latex import tree
from derive.latex.from_sympy import from_sympy
from derive.symbolic.conjugate import closed_forms, existence
from derive.symbolic.conjugate.likelihood import Likelihood
from derive.symbolic.conjugate.model import ConjugateModel
from derive.symbolic.conjugate.posterior import Posterior
from derive.symbolic.losses import Loss, Moment

_LIMIT_LOSSES = ("squared", "precautionary", "degroot")


class ConjugateSteps:
    def __init__(
        self, model: ConjugateModel, losses: Sequence[tuple[str, dict[str, float]]]
    ) -> None:
        self.model, self.likelihood = model, Likelihood(model)
        self.losses = [self.likelihood.loss(name, values) for name, values in losses]
        self.parameters = list(model.spec.parameters)
        self.listed = ", ".join(["%s"] * len(self.parameters))
        self.limit = self.likelihood.fresh("u v", positive=True)

    def law(self) -> Section:
        spec, x, several = self.model.spec, self.model.spec.variable, len(self.model.components) > 1
        known = (
            f" Known constants: {', '.join(map(str, spec.constants))}." if spec.constants else ""
        )
        items: list[str | Equation] = [f"The lifetime {x} lies in {spec.support}.{known}"]
        for number, component in enumerate(self.model.components, 1):
            if several:
                items.append(f"Component {number} has the weight {in_words(component.weight)}.")
            for letter, form in (("F", "cdf"), ("f", "pdf")):
                left = f"{letter}_{number}(%s) =" if several else f"{letter}(%s) ="
                items.append(equation(left, left, getattr(component, form), x))
        return Section("The model", 1, items)

    def data(self) -> Section:
        likelihood, indices = self.likelihood, self.likelihood.indices()
        split = (
            f", {' + '.join(map(str, likelihood.counts))} in all"
            if len(likelihood.counts) > 1
            else ""
        )
        items: list[str | Equation] = [
            f"Of {likelihood.n} units, {likelihood.r} fail by the time {likelihood.end}{split}; "
            "the others are censored there. The failures enter through these statistics."
        ]
        items += [
            named(from_sympy(name), from_sympy(total))
            for name, total in likelihood.statistics.items()
        ]
        for number, component in enumerate(self.model.components):
            name, degree = (
                likelihood.split_names[number],
                tree.symbol(next(likelihood.indices()).name),
            )
            if len(component.rates) == 2:
                items.append(
                    named(
                        tree.variable(name, degree),
                        symmetric_polynomial(likelihood, number, degree),
                    )
                )
            elif len(component.rates) > 2:
                items.append(
                    f"{name} holds the coefficients of the product of the failures' hazards."
                )
        series = likelihood.survivors(
            likelihood.n - likelihood.r, likelihood.end, indices
        ) * likelihood.failures(indices)
        expanded = series.integral(self.model.space, self.parameters)
        items.append(
            equation(
                rf"L({self.listed}) \propto", f"L({self.listed}) ~", expanded, *self.parameters
            )
        )
        return Section("The likelihood", 1, items)

    def rules(self) -> list[Section]:
        theta, d = self.parameters[0], self.likelihood.decision
        sections = [
            Section(
                "Bayes rules", 1, [f"Each is stated for {theta}, and holds for every parameter."]
            )
        ]
        for loss in self.losses or map(self.likelihood.loss, self.model.losses):
            name = loss.stated.name
            missing = [
                self._never_finite(prior, theta, loss.moments.values())
                for prior in self.model.priors
            ]
            if all(missing):
                sections.append(
                    Section(
                        f"The {name} loss",
                        2,
                        [f"For {theta} there is no such estimator: {missing[0]}."],
                    )
                )
                continue
            items: list[str | Equation] = [
                equation("L(%s, %s) =", "L(%s, %s) =", loss.at(theta, d), theta, d)
            ]
            items += self._estimate(
                theta, *(loss.in_expectations(theta, part) for part in ("rule", "risk"))
            )
            sections.append(Section(f"The {name} loss", 2, items))
        return sections

    def _never_finite(self, prior: str, parameter: sp.Symbol, moments: Iterable[Moment]) -> str:
        for moment in moments:
            bounds = existence.conditions(
                self.likelihood, self.model.prior(prior), parameter, moment
            )
            if any(bound.is_nonpositive for bound in bounds):
                return f"E[{in_words(moment.integrand(parameter))}] is infinite whatever the data"
        return ""

    @staticmethod
    def _estimate(parameter: sp.Symbol, rule: sp.Expr, risk: sp.Expr) -> list[Equation]:
        return [
            equation(r"\widehat{%s} =", "estimate of %s =", rule, parameter),
            equation(r"\operatorname{Risk}(\widehat{%s}) =", "risk for %s =", risk, parameter),
        ]

    def under(self, posterior: Posterior) -> list[Section]:
        prior = posterior.prior
        density = equation(
            rf"\pi({self.listed}) \propto",
            f"prior({self.listed}) ~",
            prior.density,
            *self.parameters,
        )
        derived = ["It is the square root of each component's Fisher information."]
        sections = [
            Section(
                f"The {prior.name} prior",
                1,
                [density, *derived]
                if self.model.spec.priors[prior.name].density is None
                else [density],
            ),
            self._posterior(posterior),
            *(self._moments(posterior, parameter) for parameter in self.parameters),
            *(self._estimators(posterior, loss, complete=False) for loss in self.losses),
            self._prediction(posterior),
        ]
        if existence.is_proper(prior, self.model):
            predictive = closed_forms.prior_predictive(prior, self.likelihood)
            sections.append(
                Section(
                    "The prior predictive density",
                    2,
                    [equation("m(%s) =", "m(%s) =", predictive, self.likelihood.time)],
                )
            )
        complete = Posterior(self.likelihood, prior, complete=True)
        return sections + [
            self._estimators(complete, loss, complete=True)
            for loss in self.losses or map(self.likelihood.loss, _LIMIT_LOSSES)
        ]

    def _condition(self, subject: str, bounds: list[sp.Expr]) -> str:
        if any(bound.is_nonpositive for bound in bounds):
            return f"{subject} for no data."
        return f"{subject} " + (
            f"if {' and '.join(f'{in_words(b)} > 0' for b in bounds)}."
            if bounds
            else "for all data."
        )

    def _posterior(self, posterior: Posterior) -> Section:
        scale = from_sympy(posterior.scale)
        items: list[str | Equation] = [
            self._condition(
                "The posterior is proper", existence.conditions(self.likelihood, posterior.prior)
            ),
            equation(
                rf"\pi({self.listed} \mid \mathbf{{x}}) =",
                f"posterior({self.listed}) =",
                posterior.joint,
                *self.parameters,
            ),
            "Its normalising constant is",
        ]
        positive = posterior.positive_series.integral(self.model.space)
        if positive != posterior.normaliser:
            items += [
                named(scale, from_sympy(positive)),
                "No term is negative there, so the generated code evaluates that form. Papers "
                "expand the same normalising constant with signs, which loses its digits in "
                "floating point:",
            ]
        return Section("The posterior", 2, [*items, named(scale, from_sympy(posterior.normaliser))])

    def _moments(self, posterior: Posterior, theta: sp.Symbol) -> Section:
        likelihood = self.likelihood
        items: list[str | Equation] = [
            equation(
                r"\pi(%s \mid \mathbf{x}) =", "posterior(%s) =", posterior.marginal(theta), theta
            ),
            equation(
                r"P(%s \le %s \mid \mathbf{x}) =",
                "P(%s <= %s) =",
                posterior.marginal_cdf(theta, self.limit),
                theta,
                self.limit,
            ),
            "An equal-tail interval sets this to half the tail probability, and to one less that.",
        ]
        for moment in (
            Moment(likelihood.order),
            Moment(decay=likelihood.decay),
            Moment(logs=1),
            Moment(logs=2),
        ):
            integrand = moment.integrand(theta)
            items.append(
                equation(
                    r"E[%s \mid \mathbf{x}] =",
                    "E[%s] =",
                    posterior.moment(theta, moment),
                    integrand,
                )
            )
            if not moment.logs:
                items.append(
                    self._condition(
                        "It is finite",
                        existence.conditions(likelihood, posterior.prior, theta, moment),
                    )
                )
        return Section(f"The marginal posterior and moments of {theta}", 2, items)

    def _estimators(self, posterior: Posterior, loss: Loss, complete: bool) -> Section:
        name, items = loss.stated.name, list[str | Equation]()
        if complete and posterior.normaliser.has(sp.Sum):
            items.append("Here the normalising constant is written out, with no unit censored.")
        for theta in self.parameters:
            if missing := self._never_finite(posterior.prior.name, theta, loss.moments.values()):
                items.append(f"For {theta} there is no such estimator: {missing}.")
            else:
                formula = closed_forms.limit if complete else closed_forms.estimator
                items += self._estimate(
                    theta, *(formula(posterior, theta, loss, p) for p in ("rule", "risk"))
                )
        return Section(
            f"{'Complete-sample limits' if complete else 'Estimators'} under the {name} loss",
            2,
            items,
        )

    def _prediction(self, posterior: Posterior) -> Section:
        likelihood, y, first = self.likelihood, self.likelihood.time, self.model.components[0]
        outlives = r"P(Y%s > %%s \mid \mathbf{x}) ="
        items: list[str | Equation] = [
            "The Bayes estimate of reliability is the chance that a new unit outlives a time.",
            equation(r"R(%s \mid \mathbf{x}) =", "R(%s) =", posterior.reliability(), y),
            equation(
                r"f(%s \mid \mathbf{x}) =",
                "predictive density(%s) =",
                posterior.predictive_density(),
                y,
            ),
            "The plug-in estimates put the estimated parameters into the survival function and "
            "into the hazard, which is "
            f"{'f/(1 - F)' if self.model.space.weights else in_words(first.hazard)}; the Bayes "
            "estimate of the hazard is its posterior mean.",
            f"After {likelihood.end}: one of the survivors, the next failure, and remaining "
            f"failure number {likelihood.rank}.",
            equation(outlives % "_{S}", "P(survivor > %s) =", posterior.survivor_reliability(), y),
            equation(
                outlives % "_{(1)}", "P(next failure > %s) =", posterior.next_failure_survival(), y
            ),
            equation(
                r"P(Y_{(%s)} > %s \mid \mathbf{x}) =",
                "P(failure %s > %s) =",
                posterior.later_failure_survival(),
                likelihood.rank,
                y,
            ),
        ]
        return Section("Reliability and prediction", 2, items)
