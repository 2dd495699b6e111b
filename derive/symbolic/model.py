"""The first stage of the derivation: from a spec to components, priors and losses."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive import catalog
from derive._deadline import deadline
from derive._errors import DeriveError, SpecError, choices
from derive.spec.reader import read_spec
from derive.spec.records import Spec
from derive.symbolic.conjugate.component import Component, Rate, recognise
from derive.symbolic.conjugate.prior import Prior, derive_prior
from derive.symbolic.conjugate.terms import Space
from derive.symbolic.losses import Loss, derive_loss, standard_losses

SECONDS = 20
MAX_HAZARD_TERMS = 4


@dataclass(frozen=True, eq=False)
class Model:
    spec: Spec
    components: tuple[Component, ...]
    space: Space
    priors: dict[str, Prior]
    own_losses: dict[str, Loss]

    @property
    def rates(self) -> list[Rate]:
        return [rate for component in self.components for rate in component.rates]

    @property
    def losses(self) -> dict[str, Loss]:
        return {**standard_losses(), **self.own_losses}

    def mixed(self, form: str, at: sp.Expr | None = None) -> sp.Expr:
        """The pdf, cdf or survival function of the whole population."""
        total = sp.Add(*(c.weight * getattr(c, form) for c in self.components))
        return total if at is None else total.subs(self.spec.variable, at)

    def prior(self, name: str) -> Prior:
        if name not in self.priors:
            raise DeriveError(
                f"{self.spec.name} has no prior {name!r}; {choices(name, self.priors)}"
            )
        return self.priors[name]

    def loss(self, name: str) -> Loss:
        known = name if name in self.losses else catalog.LOSS_ALIASES.get(name, name)
        if known not in self.losses:
            raise DeriveError(f"unknown loss {name!r}; {choices(name, self.losses)}")
        return self.losses[known]

    def parameter(self, name: str) -> sp.Symbol:
        known = {symbol.name: symbol for symbol in self.spec.parameters}
        if name not in known:
            raise DeriveError(f"unknown parameter {name!r}; {choices(name, known)}")
        return known[name]


def load_model(name_or_path: catalog.Source) -> Model:
    if name_or_path in catalog.names("models"):
        return _catalogue_model(str(name_or_path))
    return build_model(read_spec(catalog.locate("models", name_or_path)))


@cache
def _catalogue_model(name: str) -> Model:
    return build_model(read_spec(catalog.locate("models", name)))


def build_model(spec: Spec) -> Model:
    late = SpecError(
        f"{spec.source}: the derivation did not finish in {SECONDS} seconds. Give each component "
        "as a `cdf` or `survival` function, and multiply out nothing"
    )
    with deadline(SECONDS, late):
        weights = _weights(spec)
        components = tuple(recognise(spec, stated) for stated in spec.components)
        space = Space(_powers(spec, components, weights), weights)
        priors = {n: derive_prior(spec, p, components, space) for n, p in spec.priors.items()}
        losses = {name: derive_loss(stated) for name, stated in spec.losses.items()}
    return Model(spec, components, space, priors, losses)


def _weights(spec: Spec) -> tuple[sp.Expr, ...]:
    weights = tuple(component.weight for component in spec.components)
    if (total := sp.expand(sp.Add(*weights))) != 1:
        spec.fail("components", f"the weights sum to {total}, not to one")
    if len(weights) == 1:
        return ()
    free = [weight for weight in weights if weight in spec.parameters]
    if len(set(free)) != len(weights) - 1:
        spec.fail(
            "components",
            f"the weights {', '.join(map(str, weights))} cannot be integrated. What works: an "
            "unknown parameter of its own for each weight but one, and 1 minus their sum for that",
        )
    for weight in free:
        if spec.parameters[weight].ends != (0, 1):
            spec.fail(f"parameters.{weight}", 'a weight needs the domain "(0, 1)"')
    return weights


def _powers(
    spec: Spec, components: tuple[Component, ...], weights: tuple[sp.Expr, ...]
) -> dict[sp.Symbol, sp.Expr]:
    powers = {}
    for stated, component in zip(spec.components, components, strict=True):
        if len(component.rates) > MAX_HAZARD_TERMS:
            spec.fail(stated.key, f"a hazard may have at most {MAX_HAZARD_TERMS} unknown terms")
        for rate in component.rates:
            if rate.parameter in powers or rate.parameter in weights:
                spec.fail(
                    stated.key,
                    f"{rate.parameter} is used twice; give each component parameters of its own",
                )
            if spec.parameters[rate.parameter].ends != (0, sp.oo):
                spec.fail(
                    f"parameters.{rate.parameter}",
                    "its kernel cannot be integrated over this domain; what works is (0, inf)",
                )
            if not (rate.power.is_positive or rate.power.is_negative):
                spec.fail(
                    stated.key, f"the power {rate.power} of {rate.parameter} must keep one sign"
                )
            powers[rate.parameter] = rate.power
    for parameter in spec.parameters:
        if parameter not in powers and parameter not in weights:
            spec.fail(f"parameters.{parameter}", "no component uses it")
    return powers
