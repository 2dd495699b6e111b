"""What the module template prints for a conjugate model: its rates and kernels."""

from typing import Any

import sympy as sp

from derive.codegen.python import CodePrinter
from derive.symbolic.canonical import factors
from derive.symbolic.conjugate import exposure
from derive.symbolic.conjugate.component import Component, Rate
from derive.symbolic.conjugate.likelihood import Likelihood, Series
from derive.symbolic.conjugate.model import ConjugateModel
from derive.symbolic.conjugate.prior import Prior
from derive.symbolic.conjugate.terms import Kernel, Term

Context = dict[str, Any]


class ClosedForms:
    def __init__(self, model: ConjugateModel, printer: CodePrinter) -> None:
        self.model, self.spec, self.likelihood = model, model.spec, Likelihood(model)
        self.printer, self.code = printer, printer.code

    def context(self, weights: list[tuple[str, ...]]) -> Context:
        components = zip(self.model.components, weights, strict=True)
        return {
            "support": self.printer.domain(self.spec.support),
            "components": [self._component(*pair) for pair in components],
            "statistics": [
                *map(self.code, [*self.likelihood.counts, *self.likelihood.totals.values()])
            ],
            "priors": [self._prior(prior) for prior in self.model.priors.values()],
        }

    def _component(self, component: Component, weight: tuple[str, ...]) -> Context:
        return {
            "rates": [self._rate(rate) for rate in component.rates],
            "gives_cdf": component.gives_cdf,
            "weight": weight,
        }

    def _rate(self, rate: Rate) -> Context:
        x, function = self.spec.variable, self.printer.function
        argument = sp.Symbol(self.likelihood.time.name, positive=True)
        inverse = exposure.inverse(self.spec, rate, argument)
        return {
            "parameter": rate.parameter.name,
            "exposure": function(x, rate.exposure),
            "log_slope": function(x, exposure.log_slope(self.spec, rate), is_log=True),
            "inverse": "" if inverse is None else function(argument, inverse),
            "power": "" if rate.power == 1 else self.code(rate.power),
        }

    def _prior(self, prior: Prior) -> Context:
        failures = self.likelihood.failures(self.likelihood.indices())
        # The runtime splits the failures among the terms of a hazard itself.
        unsplit = {
            rate.parameter: Kernel(rate=self.likelihood.totals[rate.parameter])
            for component in self.model.components
            for rate in component.rates
            if len(component.rates) > 1
        }
        [term] = failures.terms
        data = Term(kernels={**term.kernels, **unsplit}, weights=term.weights)
        terms = (Series((data,)) * Series(prior.positive_terms)).terms
        common = set.intersection(*(set(sp.Mul.make_args(t.coefficient)) for t in terms))
        constant = sp.Mul(*(factor for factor in common if factor.is_positive or len(terms) == 1))
        return {
            "name": prior.name,
            "arguments": [self.code(symbol) for symbol in prior.hyperparameters],
            "terms": [self._term(term, term.coefficient / constant) for term in terms],
        }

    def _term(self, term: Term, coefficient: sp.Expr) -> Context:
        kernels = {}
        for parameter, q in self.model.space.powers.items():
            kernel = term.kernel(parameter)
            rises = (f".rise({self.code(span)}, {self.code(n)})" for span, n in kernel.rises)
            arguments = f"shape={self.code(kernel.shape(q))}, rate={self.code(kernel.rate)}"
            kernels[parameter.name] = f"Kernel({arguments}){''.join(rises)}"
        # Powers and gamma functions overflow, so they are kept as logarithms.
        large = [
            f for f in factors(coefficient) if f.is_positive and not (f.is_Rational or f.is_Add)
        ]
        factor = coefficient / sp.Mul(*large)
        return {
            "kernels": kernels,
            "concentrations": [self.code(term.concentration(w)) for w in self.model.space.weights],
            "factor": "" if factor == 1 else self.code(sp.powsimp(factor)),
            "log_factor": self.code(sp.Add(*map(_logarithm, large))) if large else "",
        }

    def doc(self) -> list[str]:
        on = self.likelihood
        lines = [
            "",
            "Under right censoring the failures enter through their number and these totals:",
            "",
        ]
        for count, component in zip(on.counts, self.model.components, strict=True):
            lines += [
                f"    {on.totals[rate.parameter]} = sum of {rate.exposure} over {count} failures"
                for rate in component.rates
            ]
        return [
            *lines,
            "",
            "Prior times failures is then a sum of products of gamma and Dirichlet kernels. The",
            "survivors are shared out among the components, never expanded into an alternating",
            "sum, so no digits cancel.",
        ]


def _logarithm(factor: sp.Expr) -> sp.Expr:
    base, exponent = factor.as_base_exp()
    if isinstance(base, sp.beta):
        first, second = base.args
        return exponent * (sp.loggamma(first) + sp.loggamma(second) - sp.loggamma(first + second))
    return exponent * (sp.loggamma(base.args[0]) if isinstance(base, sp.gamma) else sp.log(base))
