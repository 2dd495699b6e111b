"""Priors as sums of kernels."""

import itertools
from dataclasses import dataclass, replace

import sympy as sp

from derive.spec.records import Domains, PriorSpec, Spec
from derive.symbolic import probe
from derive.symbolic.conjugate.terms import Kernel, NoKernelError, Space, Term, collect

MAX_TERMS = 64


@dataclass(frozen=True)
class Prior:
    name: str
    density: sp.Expr
    hyperparameters: Domains
    terms: tuple[Term, ...]
    positive_terms: tuple[Term, ...]  # the same sum, without signs wherever that is possible


def conjugate_prior(spec: Spec, stated: PriorSpec, density: sp.Expr, space: Space) -> Prior | None:
    try:
        terms = space.recognise(density)
    except NoKernelError:
        return None
    if len(terms) > MAX_TERMS:
        return None
    where = probe.prior_points(spec, stated, space.free_weights)
    positive = terms
    if not _all_positive(terms, where):
        rewritten = terms
        for parameter in space.powers:
            rewritten = _in_bernstein_basis(rewritten, parameter)
        positive = rewritten if _all_positive(rewritten, where) else terms
    return Prior(stated.name, density, stated.hyperparameters, tuple(terms), tuple(positive))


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
