"""All that the audit asks of a model's conjugate form: its kernels, rates and closed forms."""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy as sp

from derive._errors import DeriveError
from derive.audit.evaluate.errors import UnsupportedError
from derive.audit.quantities.request import Request
from derive.documents.formulas import symmetric_polynomial
from derive.latex.tree import Node
from derive.spec.records import THETA
from derive.symbolic.canonical import linear_form
from derive.symbolic.conjugate import closed_forms, existence
from derive.symbolic.conjugate.likelihood import Likelihood
from derive.symbolic.conjugate.model import ConjugateModel
from derive.symbolic.conjugate.terms import NoKernelError, Term
from derive.symbolic.losses import Moment, as_moment


def likelihoods(asked: Request) -> list[sp.Expr]:
    likelihood, model = asked.likelihood, asked.model
    indices = likelihood.indices()
    survivors = likelihood.survivors(likelihood.n - likelihood.r, likelihood.end, indices)
    series = survivors * likelihood.failures(indices)
    return [series.integral(model.space, model.spec.parameters), likelihood.raw]


def normalisers(asked: Request) -> list[sp.Expr]:
    """Papers differ in the constant factors that they keep in the normaliser."""
    likelihood, posterior, model = asked.likelihood, asked.posterior, asked.model
    n, r, dropped = likelihood.n, likelihood.r, likelihood.dropped
    constants = [sp.S.One, dropped, dropped * sp.gamma(n + 1) / sp.gamma(n - r + 1)]
    if existence.is_proper(posterior.prior, model):
        scale = closed_forms.prior_normaliser(posterior.prior, likelihood)
        constants += [constant / scale for constant in constants]
    first, indices = posterior.series.terms[0], [index for index, _, _ in posterior.series.limits]
    each = (first.kernel(theta).shape(q) for theta, q in model.space.powers.items())
    constants.append(1 / sp.Mul(*(sp.gamma(shape) for shape in each if not shape.has(*indices))))
    # Left unevaluated, so that a constant is not spread over the sums.
    scaled = (sp.Mul(c, posterior.normaliser, evaluate=False) for c in constants if c != 1)
    return [posterior.normaliser, *scaled]


def normalised_prior(asked: Request) -> sp.Expr:
    prior, space = asked.posterior.prior, asked.model.space
    marginal = sp.Add(*(space.integral(term, asked.parameters) for term in prior.terms))
    return marginal / sp.factor(closed_forms.prior_normaliser(prior, asked.likelihood))


def prior_predictive(asked: Request) -> sp.Expr:
    return closed_forms.prior_predictive(asked.posterior.prior, asked.likelihood)


def complete_sample_limit(asked: Request, part: str) -> sp.Expr:
    return closed_forms.limit(asked.posterior, asked.parameter, asked.loss, part)


def shapes(asked: Request) -> list[sp.Expr]:
    terms, theta = _terms(asked, "shape", of_a_weight=False), asked.parameter
    return [term.kernel(theta).shape(asked.model.space.powers[theta]) for term in terms]


def rates(asked: Request) -> list[sp.Expr]:
    return [term.kernel(asked.parameter).rate for term in _terms(asked, "rate", of_a_weight=False)]


def concentrations(asked: Request) -> list[sp.Expr]:
    terms = _terms(asked, "concentration", of_a_weight=True)
    return [term.concentration(asked.parameter) for term in terms]


def _terms(asked: Request, wanted: str, of_a_weight: bool) -> Sequence[Term]:
    if of_a_weight != (asked.parameter in asked.model.space.weights):
        raise DeriveError(f"{asked.parameter} has no {wanted}")
    return asked.posterior.series.terms


def split(asked: Request) -> list[Node]:
    number = max(asked.subject.component - 1, 0)
    return [symmetric_polynomial(asked.likelihood, number, Node("index", value="degree"))]


def written_split(likelihood: Likelihood, name: Node) -> Node:
    """A coefficient in the product of hazards, from its name and degree."""
    if len(name.children) > 1:
        return Node("unsupported")
    return symmetric_polynomial(likelihood, likelihood.split_names.index(name.value), name[0])


def expectation(asked: Request, function: sp.Expr) -> sp.Expr:
    """Of a function of the parameters, under the posterior."""
    posterior = asked.posterior
    present = [p for p in asked.model.spec.parameters if function.has(p)]
    try:
        if len(present) == 1 and THETA not in function.free_symbols - {*present}:
            form = linear_form(function.xreplace({present[0]: THETA}), [THETA])
            parts = [(known, as_moment(unknown)) for unknown, known in form.items()]
            if all(isinstance(moment, Moment) for _, moment in parts):
                return sp.Add(*(known * posterior.moment(present[0], m) for known, m in parts))
        return posterior.expectation(function)
    except NoKernelError:
        raise UnsupportedError from None


def is_always_infinite(asked: Request, moment: Moment) -> bool:
    prior = asked.model.prior(asked.subject.prior)
    bounds = existence.conditions(asked.likelihood, prior, asked.parameter, moment)
    return any(bound.is_nonpositive for bound in bounds)


def is_proper(model: ConjugateModel, prior: str) -> bool:
    return existence.is_proper(model.prior(prior), model)


def has_exponential_cdf(model: ConjugateModel) -> bool:
    """Then a ratio of two values of the cdf is a kernel too."""
    return model.components[0].gives_cdf


def survival_rises(model: ConjugateModel) -> bool:
    """With the model's one parameter."""
    [rate] = model.rates
    return bool(has_exponential_cdf(model) == rate.power.is_positive)


def rate_names(model: ConjugateModel) -> list[str]:
    return [symbol.name for symbol in model.space.powers]


def weight_names(model: ConjugateModel) -> list[str]:
    return [symbol.name for symbol in model.space.free_weights]


def lacking_failures(model: ConjugateModel, prior: str, value_of: Callable[[str], Fraction]) -> int:
    """A prior such as theta^(-2c) uses up failures before any moment exists."""
    each = (
        term.kernel(parameter).shape(power)
        for term in (model.prior(prior).terms if prior else ())
        for parameter, power in model.space.powers.items()
    )
    known = (shape.xreplace({x: value_of(x.name) for x in shape.free_symbols}) for shape in each)
    return math.ceil(-min([0, *map(float, known)]))
