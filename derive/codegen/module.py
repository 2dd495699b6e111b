"""Everything that the module template prints, worked out from the derivation."""

import re
import textwrap
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import sympy as sp

from derive import catalog
from derive.codegen.loss_code import LossCode, loss_code
from derive.codegen.python import CodePrinter
from derive.spec.records import Interval
from derive.symbolic.canonical import factors
from derive.symbolic.conjugate import exposure
from derive.symbolic.conjugate.component import Component, Rate
from derive.symbolic.conjugate.likelihood import Likelihood, Series
from derive.symbolic.conjugate.prior import Prior
from derive.symbolic.conjugate.terms import Kernel, Term
from derive.symbolic.losses import Loss, standard_losses
from derive.symbolic.model import Model

Context = dict[str, Any]


def losses_context() -> Context:
    return {"losses": _losses(standard_losses()), "aliases": catalog.LOSS_ALIASES}


def _losses(losses: dict[str, Loss]) -> list[LossCode]:
    printer = CodePrinter()
    return [loss_code(loss, _domains(loss.stated.constants, printer)) for loss in losses.values()]


def _domain(interval: Interval, printer: CodePrinter) -> str:
    brackets = "(["[interval.includes_low] + ")]"[interval.includes_high]
    arguments = [*map(printer.code, interval.ends), *[repr(brackets)] * (brackets != "()")]
    return f"Domain({', '.join(arguments)})"


def _domains(domains: Iterable[tuple[sp.Symbol, Interval]], printer: CodePrinter) -> dict[str, str]:
    return {symbol.name: _domain(interval, printer) for symbol, interval in domains}


def weight_names(model: Model, component: Component) -> list[str]:
    """A weight's own name. The dependent one is `1 - p1 - p2`, and `p3` if that is free."""
    free = [weight.name for weight in model.space.free_weights]
    if not free or component.weight.is_Symbol:
        return [str(component.weight)] * bool(free)
    names = [" - ".join(["1", *free])]
    stem = free[0].rstrip("0123456789")
    numbered = [f"{stem}{number}" for number in range(1, len(free) + 2)]
    unused = [name for name in numbered if name not in free]
    if len(unused) == 1 and unused[0] not in map(str, model.spec.parameters):
        names.insert(0, unused[0])
    return names


class ModuleWriter:
    def __init__(self, model: Model) -> None:
        self.model, self.spec, self.likelihood = model, model.spec, Likelihood(model)
        hyperparameters = (s for prior in model.priors.values() for s in prior.hyperparameters)
        self.printer = CodePrinter([self.spec.variable, *self.spec.constants, *hyperparameters])
        self.code = self.printer.code

    def context(self) -> Context:
        spec, priors = self.spec, self.model.priors
        return {
            "source": re.sub(r"[^A-Za-z0-9_.-]", "_", Path(spec.source).name)[:50],
            "name": spec.name,
            "doc": self._doc(),
            "parameters": _domains(spec.parameters.items(), self.printer),
            "constants": _domains(spec.constants.items(), self.printer),
            "constant_names": [self.code(symbol) for symbol in spec.constants],
            "support": _domain(spec.support, self.printer),
            "components": [self._component(component) for component in self.model.components],
            "statistics": [
                *map(self.code, [*self.likelihood.counts, *self.likelihood.totals.values()])
            ],
            "priors": [self._prior(prior) for prior in priors.values()],
            "default_prior": default_prior(self.model),
            "losses": _losses(self.model.own_losses),
        }

    def _component(self, component: Component) -> Context:
        return {
            "rates": [self._rate(rate) for rate in component.rates],
            "gives_cdf": component.gives_cdf,
            "weight": tuple(weight_names(self.model, component)),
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
        shared = sp.Mul(*(factor for factor in common if factor.is_positive or len(terms) == 1))
        return {
            "name": prior.name,
            "hyperparameters": _domains(prior.hyperparameters.items(), self.printer),
            "arguments": [self.code(symbol) for symbol in prior.hyperparameters],
            "terms": [self._term(term, term.coefficient / shared) for term in terms],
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

    def _doc(self) -> str:
        spec, on = self.spec, self.likelihood
        lines = [f"A lifetime {spec.variable} in {spec.support} has these components:", ""]
        for number, component in enumerate(self.model.components, 1):
            form = "cdf" if component.gives_cdf else "survival"
            weight = "".join(
                f", weight {name}" for name in weight_names(self.model, component)[-1:]
            )
            lines.append(f"    cause {number}{weight}: {form} = {component.exponential}")
        if spec.constants:
            lines += ["", f"Known constants: {', '.join(map(str, spec.constants))}."]
        lines += ["", "Priors, up to a constant:", ""]
        lines += [f"    {name}: {prior.density}" for name, prior in self.model.priors.items()]
        lines += ["", "The failures enter through their number and these totals:", ""]
        for count, component in zip(on.counts, self.model.components, strict=True):
            lines += [
                f"    {on.totals[rate.parameter]} = sum of {rate.exposure} over {count} failures"
                for rate in component.rates
            ]
        lines += [
            "",
            "Prior times failures is a sum of products of gamma and Dirichlet kernels, printed",
            "below. The survivors are shared out among the components, never expanded into an",
            "alternating sum, so no digits cancel.",
        ]
        title = textwrap.fill(
            _as_docstring_text(spec.title).rstrip(".") + ".", 94, break_long_words=False
        )
        wrapped = (textwrap.fill(line, 96, subsequent_indent=" " * 8) for line in lines)
        return "\n".join([title, "", *wrapped])


def default_prior(model: Model) -> str:
    return "jeffreys" if "jeffreys" in model.priors else next(iter(model.priors))


def _logarithm(factor: sp.Expr) -> sp.Expr:
    base, exponent = factor.as_base_exp()
    if isinstance(base, sp.beta):
        first, second = base.args
        return exponent * (sp.loggamma(first) + sp.loggamma(second) - sp.loggamma(first + second))
    return exponent * (sp.loggamma(base.args[0]) if isinstance(base, sp.gamma) else sp.log(base))


def _as_docstring_text(text: str) -> str:
    printable = "".join(character if character.isprintable() else " " for character in text)
    return printable.replace("\\", "\\\\").replace('"', '\\"')
