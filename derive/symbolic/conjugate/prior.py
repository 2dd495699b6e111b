"""Priors as sums of kernels: Jeffreys' from the Fisher information, others as stated."""

import itertools
from dataclasses import dataclass, replace

import sympy as sp

from derive.spec.records import Domains, PriorSpec, Spec
from derive.symbolic import probe
from derive.symbolic.conjugate.component import Component
from derive.symbolic.conjugate.terms import Kernel, NoKernelError, Space, Term, collect

MAX_TERMS = 64


@dataclass(frozen=True)
class Prior:
    name: str
    density: sp.Expr
    hyperparameters: Domains
    terms: tuple[Term, ...]
    positive_terms: tuple[Term, ...]  # the same sum, without signs wherever that is possible


def derive_prior(
    spec: Spec, stated: PriorSpec, components: tuple[Component, ...], space: Space
) -> Prior:
    key = f"priors.{stated.name}.density"
    density = stated.density
    if density is None:
        if any(len(component.rates) > 1 for component in components):
            spec.fail(
                key,
                "the Fisher information of a hazard with several unknown terms has no closed "
                "form, so Jeffreys' prior cannot be integrated; state a density instead",
            )
        density = sp.Mul(*(sp.sqrt(fisher_information(c)) for c in components))
        density = density.as_independent(*space.powers, as_Add=False)[1]
    try:
        terms = space.recognise(density)
    except NoKernelError as error:
        spec.fail(key, f"the factor {error.factor} cannot be integrated. {_what_works(space)}")
    if len(terms) > MAX_TERMS:
        spec.fail(key, f"it expands to {len(terms)} terms; the limit is {MAX_TERMS}")
    where = list(probe.points({**spec.constants, **stated.hyperparameters, **spec.parameters}, 12))
    for point in where:
        point.update(
            {weight: point[weight] / (len(components) - 1) for weight in space.free_weights}
        )
    if probe.signs(density, where) != {1}:
        spec.fail(key, "it is not positive everywhere; check its signs and the domains")
    positive = terms
    if not _all_positive(terms, where):
        rewritten = terms
        for parameter in space.powers:
            rewritten = _in_bernstein_basis(rewritten, parameter)
        positive = rewritten if _all_positive(rewritten, where) else terms
    return Prior(stated.name, density, stated.hyperparameters, tuple(terms), tuple(positive))


def fisher_information(component: Component) -> sp.Expr:
    """Of one observation, through y = exposure(x), which has the density h exp(-h y)."""
    [rate] = component.rates
    y = sp.Dummy(positive=True)
    curvature = sp.Poly(-sp.diff(sp.log(rate.value) - rate.value * y, rate.parameter, 2), y)
    expectation = sp.Add(
        *(
            coefficient * rate.value * Kernel(sp.Integer(degree), rate.value).integral(y, sp.S.One)
            for (degree,), coefficient in curvature.terms()
        )
    )
    return sp.factor(sp.expand(expectation))


def _all_positive(terms: list[Term], where: list[probe.Point]) -> bool:
    return all(probe.signs(term.coefficient, where) == {1} for term in terms)


def _in_bernstein_basis(terms: list[Term], parameter: sp.Symbol) -> list[Term]:
    """Where the rates are b, b + v, ..., b + n v, use e**i (1 - e)**(n - i) with e = exp(-v rate).

    This turns a copula's cancelling terms into a positive mixture.
    """
    rates = list(dict.fromkeys(term.kernel(parameter).rate for term in terms))
    for lowest, following in itertools.permutations(rates, 2):
        step = sp.expand(following - lowest)
        degrees = {rate: sp.cancel((rate - lowest) / step) for rate in rates}
        if step.is_positive and all(d.is_Integer and 0 <= d <= 8 for d in degrees.values()):
            break
    else:
        return terms
    top, rewritten = max(degrees.values()), []
    for term in terms:
        kernel = term.kernel(parameter)
        missing = top - degrees[kernel.rate]
        for count in range(missing + 1):
            rises = ((step, sp.Integer(count)),) if count else ()
            basis = Kernel(kernel.exponent, sp.expand(lowest + (top - count) * step), rises)
            coefficient = term.coefficient * sp.binomial(missing, count)
            rewritten.append(
                replace(term, coefficient=coefficient, kernels={**term.kernels, parameter: basis})
            )
    return collect(rewritten)


def _what_works(space: Space) -> str:
    a, b = sp.symbols("a b")
    kernels = [f"{theta**a * sp.exp(-b * theta**q)}" for theta, q in space.powers.items()]
    kernels += [f"{weight**a}" for weight in space.weights]
    return f"For this model a prior must be a sum of products of: {', '.join(kernels)}"
