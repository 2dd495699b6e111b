"""Formulas with no sum over survivors: the prior predictive, and complete-sample limits."""

import sympy as sp

from derive.symbolic.likelihood import Likelihood, Series
from derive.symbolic.posterior import Posterior
from derive.symbolic.prior import Prior


def prior_normaliser(prior: Prior, likelihood: Likelihood) -> sp.Expr:
    return Series(prior.terms).integral(likelihood.model.space)


def prior_predictive(prior: Prior, likelihood: Likelihood, form: str = "pdf") -> sp.Expr:
    """The density (or cdf) of a lifetime before any data, under a proper prior."""
    space = likelihood.model.space
    function = Series(tuple(space.recognise(likelihood.model.mixed(form, likelihood.time))))
    total = sp.factor(prior_normaliser(prior, likelihood))
    terms = (function * Series(prior.terms)).terms
    return sp.Add(*(cancel_gammas(space.integral(term) / total) for term in terms))


def limit(posterior: Posterior, formula: sp.Expr) -> sp.Expr:
    """The closed form of a complete-sample formula, where the posterior is a single term."""
    return cancel_gammas(formula.xreplace({posterior.scale: posterior.normaliser}))


def cancel_gammas(expression: sp.Expr) -> sp.Expr:
    """Cancel gamma functions whose arguments differ by whole numbers."""

    def as_gammas(first: sp.Expr, second: sp.Expr) -> sp.Expr:
        return sp.gamma(first) * sp.gamma(second) / sp.gamma(first + second)

    def shifted(argument: sp.Expr) -> sp.Expr:
        whole, rest = sp.expand(argument).as_coeff_Add()
        steps = sp.floor(whole)
        return sp.gamma(rest + whole - steps) * sp.rf(rest + whole - steps, steps)

    expression = expression.replace(sp.beta, as_gammas).replace(sp.gamma, shifted)
    return sp.powsimp(expression, combine="exp", deep=True)
