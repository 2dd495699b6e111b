"""The censored likelihood with symbolic n and r, expanded into a sum of kernel terms."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from derive.symbolic.conjugate.component import Component
from derive.symbolic.conjugate.model import ConjugateModel
from derive.symbolic.conjugate.terms import Kernel, Space, Term
from derive.symbolic.losses import Loss

Limits = tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...]  # outermost sum first


@dataclass(frozen=True)
class Series:
    """Nested sums over a sum of terms."""

    terms: tuple[Term, ...] = (Term(),)
    limits: Limits = ()

    def __mul__(self, other: "Series") -> "Series":
        terms = tuple(mine * theirs for mine in self.terms for theirs in other.terms)
        return Series(terms, self.limits + other.limits)

    def integral(self, space: Space, keep: Collection[sp.Expr] = ()) -> sp.Expr:
        return sp.Add(*(self.summed(space.integral(term, keep)) for term in self.terms))

    def summed(self, summand: sp.Expr) -> sp.Expr:
        return sp.Sum(summand, *self.limits[::-1]) if self.limits else summand


class Likelihood:
    """Of n units, r fail by the time `end`, r_k of them from component k; the rest survive."""

    def __init__(self, model: ConjugateModel) -> None:
        self.model, spec = model, model.spec
        self._taken = {s.name for s in (spec.variable, *spec.parameters, *spec.constants)}
        self._taken |= {s.name for prior in spec.priors.values() for s in prior.hyperparameters}
        constants = dict.fromkeys(c for loss in model.losses.values() for c in loss.constants)
        self._loss_constants = {c: self.fresh(c.name, **c.assumptions0) for c in constants}
        self.decision = self.fresh("d delta", positive=True)
        self.n, self.r = self.fresh("n N", integer=True), self.fresh("r R", integer=True)
        self.end = self.fresh("t t_0 T", **self._sign_of_times)
        self.time = self.fresh("y z u", **self._sign_of_times)
        self.order, self.decay = self.fresh("s q", real=True), self.fresh("z v", real=True)
        self.scale = self.fresh("Z H", positive=True)
        self.rank = self.fresh("k K", integer=True)
        self.data = sp.IndexedBase(spec.variable.name, **self._sign_of_times)
        self.unit = self.fresh("j", integer=True)
        single = len(model.components) == 1
        numbers = range(1, len(model.components) + 1)
        self.counts = [self.r if single else self.fresh(f"r{k}", integer=True) for k in numbers]
        self.totals = {
            rate.parameter: self.fresh("S" if len(model.rates) == 1 else f"S{k}", positive=True)
            for k, rate in enumerate(model.rates, 1)
        }
        self.split_names = [self.fresh("M" if single else f"M{k}").name for k in numbers]

    @property
    def _sign_of_times(self) -> dict[str, bool]:
        return {"positive" if self.model.spec.variable.is_positive else "real": True}

    def fresh(self, wishes: str, **assumptions: bool) -> sp.Symbol:
        """A symbol whose name the spec does not use."""
        first = wishes.split()[0]
        numbered = (f"{first[0]}{number}{first[1:]}" for number in itertools.count())
        name = next(n for n in itertools.chain(wishes.split(), numbered) if n not in self._taken)
        self._taken.add(name)
        return sp.Symbol(name, **assumptions)

    def loss(self, name: str, values: Mapping[str, float] | None = None) -> Loss:
        """With its constants set, or renamed wherever the model has a symbol of the same name."""
        return self.model.loss(name).with_values(values or {}).replaced(self._loss_constants)

    def indices(self) -> Iterator[sp.Symbol]:
        """Summation indices for one formula."""
        names = itertools.chain("ilmhg", (f"i{number}" for number in itertools.count(1)))
        return (sp.Symbol(name, integer=True) for name in names if name not in self._taken)

    def observed(self, number: int, unit: sp.Expr | None = None) -> sp.Expr:
        """A failure time of component `number`, counted from 0."""
        unit = self.unit if unit is None else unit
        return self.data[unit] if len(self.counts) == 1 else self.data[number + 1, unit]

    def over_failures(self, operator: type, number: int, expression: sp.Expr) -> sp.Expr:
        at_failure = expression.subs(self.model.spec.variable, self.observed(number))
        return operator(at_failure, (self.unit, 1, self.counts[number]))

    @cached_property
    def statistics(self) -> dict[sp.Symbol, sp.Expr]:
        return {
            self.totals[rate.parameter]: self.over_failures(sp.Sum, number, rate.exposure)
            for number, component in enumerate(self.model.components)
            for rate in component.rates
        }

    @cached_property
    def raw(self) -> sp.Expr:
        failures = (
            self.over_failures(sp.Product, number, component.weight * component.pdf)
            for number, component in enumerate(self.model.components)
        )
        return sp.Mul(*failures) * (1 - self.model.mixed("cdf", self.end)) ** (self.n - self.r)

    @cached_property
    def dropped(self) -> sp.Expr:
        """The factor of `raw` that is free of parameters, and left out of every series."""
        return sp.Mul(
            *(
                self.over_failures(sp.Product, number, component.rates[0].slope)
                for number, component in enumerate(self.model.components)
            )
        )

    def failures(self, indices: Iterator[sp.Symbol]) -> Series:
        """The failures' factor. A product of hazards with several terms is multiplied out."""
        series = Series()
        for number, component in enumerate(self.model.components):
            count = self.counts[number]
            shares, limits = _shares(count, len(component.rates), indices)
            split = sp.IndexedBase(self.split_names[number], positive=True)
            term = Term(
                split[tuple(index for index, _, _ in limits)] if limits else sp.S.One,
                {
                    rate.parameter: Kernel(rate.power * share, self.totals[rate.parameter])
                    for rate, share in zip(component.rates, shares, strict=True)
                },
            )
            series *= Series((term * self._weight(component) ** count,), limits)
        return series

    def survivors(self, count: sp.Expr, time: sp.Expr, indices: Iterator[sp.Symbol]) -> Series:
        """S(time)**count as papers expand it, which alternates where a cdf is the exponential."""
        components = self.model.components
        only_cdfs = all(component.gives_cdf for component in components)
        parts = [(False, Term())] if only_cdfs else []
        for component in components:
            if component.gives_cdf and not only_cdfs:
                parts.append((False, self._weight(component)))
        for component in sorted(components, key=lambda component: component.gives_cdf):
            parts.append((component.gives_cdf, self._exponential(component, time)))
        return _multinomial(parts, count, indices)

    def shared_survivors(self, indices: Iterator[sp.Symbol]) -> Series:
        """S(end)**(n - r) with the survivors shared among the components: no term is negative."""
        parts = []
        for component in self.model.components:
            term = self._exponential(component, self.end)
            if component.gives_cdf:
                rises = {p: Kernel(rises=((k.rate, sp.S.One),)) for p, k in term.kernels.items()}
                term = Term(kernels=rises, weights=term.weights)
            parts.append((False, term))
        return _multinomial(parts, self.n - self.r, indices)

    def _weight(self, component: Component) -> Term:
        return Term(weights={} if component.weight == 1 else {component.weight: sp.S.One})

    def _exponential(self, component: Component, time: sp.Expr) -> Term:
        x = self.model.spec.variable
        kernels = {r.parameter: Kernel(rate=r.exposure.subs(x, time)) for r in component.rates}
        return Term(kernels=kernels) * self._weight(component)


def _shares(
    total: sp.Expr, parts: int, indices: Iterator[sp.Symbol]
) -> tuple[list[sp.Expr], Limits]:
    """The ways to split `total`, as total - i, i - l, ..., with total >= i >= l >= ... >= 0."""
    chain = [total, *itertools.islice(indices, parts - 1)]
    shares = [upper - lower for upper, lower in itertools.pairwise([*chain, 0])]
    return shares, tuple((lower, sp.S.Zero, upper) for upper, lower in itertools.pairwise(chain))


def _multinomial(
    parts: list[tuple[bool, Term]], power: sp.Expr, indices: Iterator[sp.Symbol]
) -> Series:
    """(sum of parts)**power, where a flagged part is subtracted."""
    shares, limits = _shares(power, len(parts), indices)
    paired = list(zip(parts, shares, strict=True))
    negatives = sp.Add(*(share for (negative, _), share in paired if negative))
    coefficient = (-1) ** negatives * sp.Mul(*(sp.binomial(top, i) for i, _, top in limits))
    term = math.prod((part**share for (_, part), share in paired), start=Term(coefficient))
    return Series((term,), limits)
