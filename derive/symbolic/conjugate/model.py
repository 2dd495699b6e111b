"""A model whose components and priors are all kernels, where it is one."""

from dataclasses import dataclass

import sympy as sp

from derive._errors import DeriveError
from derive.spec.records import Spec
from derive.symbolic.conjugate.component import Component, Rate, recognise
from derive.symbolic.conjugate.prior import Prior
from derive.symbolic.conjugate.terms import Space
from derive.symbolic.named import Named

MAX_HAZARD_TERMS = 4


@dataclass(frozen=True, eq=False)
class ConjugateModel(Named):
    components: tuple[Component, ...]
    space: Space
    priors: dict[str, Prior]  # those that are conjugate

    @property
    def rates(self) -> list[Rate]:
        return [rate for component in self.components for rate in component.rates]

    def mixed(self, form: str, at: sp.Expr | None = None) -> sp.Expr:
        """The pdf, cdf or survival function of the whole population."""
        total = sp.Add(*(c.weight * getattr(c, form) for c in self.components))
        return total if at is None else total.subs(self.spec.variable, at)

    def prior(self, name: str) -> Prior:
        if self.prior_name(name) not in self.priors:
            raise DeriveError(
                f"the {name} prior of {self.spec.name} has no closed forms; choose a conjugate one"
            )
        return self.priors[name]


def recognised(spec: Spec) -> list[Component | None]:
    if spec.covariates or spec.thresholds:
        return [None] * len(spec.components)
    return [recognise(spec, stated) for stated in spec.components]


def kernel_space(spec: Spec, components: list[Component], simplex: list[sp.Symbol]) -> Space | None:
    """None unless each parameter is a weight or a rate of just one component."""
    rates = [rate for component in components for rate in component.rates]
    is_conjugate = (
        len(components) == len(spec.components) == len(simplex) + 1
        and sorted(map(str, [*simplex, *(r.parameter for r in rates)]))
        == sorted(map(str, spec.parameters))
        and all(len(component.rates) <= MAX_HAZARD_TERMS for component in components)
        and all(spec.parameters[rate.parameter].ends == (0, sp.oo) for rate in rates)
        and all(rate.power.is_positive or rate.power.is_negative for rate in rates)
    )
    weights = tuple(component.weight for component in components) if simplex else ()
    return Space({rate.parameter: rate.power for rate in rates}, weights) if is_conjugate else None
