"""Which formulas the derivation of a general model shows, and in what order."""

import itertools

import sympy as sp

from derive.documents.derivation import Equation, Section, equation, in_words
from derive.symbolic.canonical import factors
from derive.symbolic.law import Law
from derive.symbolic.losses import Loss
from derive.symbolic.model import Model
from derive.symbolic.reduction import Rate, Reduction

Items = list[str | Equation]
_COMPOSITIONS = {
    "mixture": "Each unit belongs to one component. A failure from a known one contributes its "
    "weight times its own term; a survivor or a failure of unknown cause contributes the sum of "
    "those over the components.",
    "competing": "Each unit fails at the first of independent risks. A failure from one risk is a "
    "survivor of each other, and a failure of unknown cause sums over the risks.",
    "samples": "Each component is a sample of its own, and their likelihoods multiply.",
}


class GeneralSteps:
    def __init__(self, model: Model) -> None:
        self.model, self.spec, self.reduction = model, model.spec, Reduction(model)
        hyperparameters = (s for prior in self.spec.priors.values() for s in prior.hyperparameters)
        self._taken = {symbol.name for symbol in (*self.spec.domains, *hyperparameters)}
        self._n, self._j = self._fresh("n"), self._fresh("j")
        self._symbols: dict[str, sp.Symbol] = {}
        self._is_alone = len(model.laws) == 1

    def _fresh(self, wish: str) -> sp.Symbol:
        names = itertools.chain([wish], (f"{wish}{k}" for k in itertools.count()))
        name = next(name for name in names if name not in self._taken)
        self._taken.add(name)
        return sp.Symbol(name, positive=True)

    def _at_unit(self, expression: sp.Expr) -> sp.Expr:
        varying = (self.spec.variable, *self.spec.covariates)
        return expression.xreplace({s: sp.IndexedBase(s.name)[self._j] for s in varying})

    def law(self) -> Section:
        spec, x = self.spec, self.spec.variable
        items: Items = [f"The lifetime {x} lies in {spec.support}."]
        for label, names in (("Known constants", spec.constants), ("Covariates", spec.covariates)):
            if names:
                items.append(f"{label}: {', '.join(map(str, names))}.")
        for number, law in enumerate(self.model.laws, 1):
            if law.stated.weight != 1:
                items.append(f"Component {number} has the weight {in_words(law.stated.weight)}.")
            if law.stated.never_fails:
                items.append("Its units never fail.")
                continue
            for letter, formula in (("S", law.survival), ("f", law.pdf), ("h", law.hazard)):
                left = f"{letter}(%s) =" if self._is_alone else f"{letter}_{number}(%s) ="
                if formula is not None:
                    items.append(equation(left, left, formula, x))
            if law.survival is None:
                items.append(
                    "No closed form was found for its integral, so that is done numerically."
                )
        items += [
            equation("%s =", "%s =", formula, sp.Symbol(name))
            for name, formula in spec.targets.items()
        ]
        return Section("The model", 1, items)

    def likelihood(self) -> Section:
        items: Items = [
            "The likelihood has one factor for each unit: f at a failure, S for a survivor, and "
            "the difference of S for a failure within an interval. A truncated unit's factor is "
            "divided by its chance of having been seen."
        ]
        if not self._is_alone:
            items.append(_COMPOSITIONS[self.spec.structure])
        for number, law in enumerate(self.model.laws, 1):
            if law.pdf is None:
                continue
            name, log_pdf = "f" if self._is_alone else f"f_{number}", _logarithm(law.pdf)
            items.append(
                equation(rf"\log {name}(%s) =", f"log {name}(%s) =", log_pdf, self.spec.variable)
            )
            for theta in (p for p in self.spec.parameters if log_pdf.has(p)):
                if not (score := sp.diff(log_pdf, theta)).has(sp.Derivative, sp.Subs):
                    latex = rf"\frac{{\partial \log {name}}}{{\partial %s}} ="
                    items.append(equation(latex, f"d log {name} / d %s =", score, theta))
        return Section("The likelihood", 1, items)

    def under(self, name: str) -> list[Section]:
        parameters, prior = [*self.spec.parameters], self.reduction.prior(name)
        listed = ", ".join(["%s"] * len(parameters))
        items: Items = [
            equation(
                rf"\pi({listed}) \propto",
                f"prior({listed}) ~",
                self.model.priors[name],
                *parameters,
            )
        ]
        if self.spec.priors[name].density is None:
            items.append("It is the square root of the determinant of the Fisher information.")
        steps, left = list[str | Equation](), [*parameters]
        for number, (law, own) in enumerate(
            zip(self.model.laws, self.reduction.laws, strict=True), 1
        ):
            if own.rate and own.rate.parameter in prior.kernels and len(left) > 1:
                steps += self._collapsed(
                    law,
                    own.rate,
                    prior.kernels[own.rate.parameter],
                    "" if self._is_alone else str(number),
                )
                left.remove(own.rate.parameter)
        if steps and self.spec.structure == "mixture" and not self._is_alone:
            steps.append(
                "In a mixture this holds for each way of sharing the survivors out among the "
                "components, and the posterior is a sum of positive terms over those ways."
            )
            if prior.concentrations:
                steps.append("Within each, the weights are Dirichlet, and are integrated out too.")
        names = ", ".join(map(str, left))
        steps.append(
            f"That leaves {names}, less any that factor off."
            if steps
            else f"No parameter is conjugate, so all are left: {names}."
        )
        steps.append(
            "The generated module integrates over them by the trapezoid rule, on lines that are "
            "centred within lines. It first follows the integrand far out along each parameter, "
            "and refuses a posterior that is improper or a moment that is infinite."
        )
        return [Section(f"The {name} prior", 1, items), Section("The posterior", 2, steps)]

    def _collapsed(
        self, law: Law, rate: Rate, kernel: tuple[sp.Expr, sp.Expr], suffix: str
    ) -> Items:
        assert law.survival is not None and law.hazard is not None
        restored, theta = self.reduction.logs.restored, rate.parameter
        origin = {theta: sp.Integer(rate.position != theta)}
        z, total, r = (self._symbol(letter + suffix) for letter in ("z", "T", "r"))
        power, slope, log_rate = (restored(part) for part in (rate.power, *kernel))
        exposure, hazard = (
            self._at_unit(sp.powsimp(part.xreplace(origin)))
            for part in (-_logarithm(law.survival), law.hazard)
        )
        shape, decay = r + slope / power, total + sp.exp(log_rate)
        factor = sp.Product(hazard, (self._j, 1, r)) * sp.gamma(shape) / decay**shape / abs(power)
        return [
            f"{theta} enters the cumulative hazard through the factor {z} alone. Of {self._n} "
            f"right-censored units, let the first {r} be those that failed from it.",
            equation(
                "%s =", "%s =", theta**power if rate.position != theta else sp.exp(power * theta), z
            ),
            equation("%s =", "%s =", sp.Sum(exposure, (self._j, 1, self._n)), total),
            f"Given the other parameters, {z} is gamma with shape {in_words(shape)} and rate "
            f"{in_words(decay)}. Integrating {theta} out leaves the rest of the prior times",
            equation("%s =", "%s =", factor, self._symbol("I" + suffix)),
        ]

    def _symbol(self, name: str) -> sp.Symbol:
        """The same one under every prior."""
        if name not in self._symbols:
            self._symbols[name] = self._fresh(name)
        return self._symbols[name]

    def rules(self, losses: list[Loss]) -> list[Section]:
        theta, decision = self._symbol("tau"), self._symbol("d")
        sections = [Section("Bayes rules", 1, [f"Here {theta} is any parameter or target."])]
        for loss in losses:
            loss = loss.replaced({c: self._symbol(c.name) for c in loss.constants})
            rule, risk = (loss.in_expectations(theta, part) for part in ("rule", "risk"))
            items: Items = [
                equation("L(%s, %s) =", "L(%s, %s) =", loss.at(theta, decision), theta, decision),
                equation(r"\widehat{%s} =", "estimate of %s =", rule, theta),
                equation(r"\operatorname{Risk}(\widehat{%s}) =", "risk for %s =", risk, theta),
            ]
            sections.append(Section(f"The {loss.stated.name} loss", 2, items))
        return sections


def _logarithm(product: sp.Expr) -> sp.Expr:
    powers = (factor.as_base_exp() for factor in factors(product))
    return sp.expand_log(sp.Add(*(exponent * sp.log(base) for base, exponent in powers)))
