"""The first stage of the derivation: from a spec to laws, priors and losses."""

from dataclasses import dataclass
from functools import cache

import sympy as sp

from derive import catalog
from derive._deadline import deadline
from derive._errors import DeriveError, SpecError
from derive.spec.reader import read_spec
from derive.spec.records import PriorSpec, Spec
from derive.symbolic import probe
from derive.symbolic.conjugate.model import ConjugateModel, kernel_space, recognised
from derive.symbolic.conjugate.prior import conjugate_prior
from derive.symbolic.information import jeffreys
from derive.symbolic.law import Law, derive_law
from derive.symbolic.losses import derive_loss
from derive.symbolic.named import Named

SECONDS = 120  # only aborts: no result depends on it


@dataclass(frozen=True, eq=False)
class Model(Named):
    laws: tuple[Law, ...]
    simplex: list[sp.Symbol]  # the weights that are parameters, if the last is 1 less their sum
    priors: dict[str, sp.Expr]  # densities, up to a constant
    conjugate: ConjugateModel | None


def load_model(name_or_path: catalog.Source) -> Model:
    if name_or_path in catalog.names("models"):
        return _catalogue_model(str(name_or_path))
    return build_model(read_spec(catalog.locate("models", name_or_path)))


def load_conjugate(name_or_path: catalog.Source) -> ConjugateModel:
    model = load_model(name_or_path)
    if model.conjugate is None:
        raise DeriveError(
            f"{model.spec.name} has no closed forms to compare formulas with; that needs "
            "components exp(-theta**q * g(x)) with known shapes, and gamma and Dirichlet priors"
        )
    return model.conjugate


@cache
def _catalogue_model(name: str) -> Model:
    return build_model(read_spec(catalog.locate("models", name)))


def build_model(spec: Spec) -> Model:
    late = SpecError(
        f"{spec.source}: the derivation did not finish in {SECONDS} seconds. Give each component "
        "as a `cdf` or `survival` function, and multiply out nothing"
    )
    with deadline(SECONDS, late):
        simplex = _simplex(spec)
        _check_use(spec)
        found = recognised(spec)
        laws = tuple(
            derive_law(spec, stated, own)
            for stated, own in zip(spec.components, found, strict=True)
        )
        priors = {
            name: _density(spec, stated, laws, simplex) for name, stated in spec.priors.items()
        }
        losses = {name: derive_loss(stated) for name, stated in spec.losses.items()}
        components, conjugate = [own for own in found if own], None
        if space := kernel_space(spec, components, simplex):
            kernels = (
                conjugate_prior(spec, spec.priors[n], density, space)
                for n, density in priors.items()
            )
            if own_priors := {prior.name: prior for prior in kernels if prior}:
                conjugate = ConjugateModel(spec, losses, tuple(components), space, own_priors)
    return Model(spec, losses, laws, simplex, priors, conjugate)


def _check_use(spec: Spec) -> None:
    used = [part for stated in spec.components for part in (stated.expression, stated.weight)]
    for kind, symbols in (("parameters", spec.parameters), ("covariates", spec.covariates)):
        for symbol in symbols:
            if not any(part.has(symbol) for part in used):
                spec.fail(f"{kind}.{symbol}", "no component uses it")
    immortal = [stated for stated in spec.components if stated.never_fails]
    if immortal and (spec.structure != "mixture" or len(immortal) == len(spec.components)):
        spec.fail(immortal[0].key, "only some part of a mixture can be one that never fails")


def _simplex(spec: Spec) -> list[sp.Symbol]:
    if spec.structure != "mixture":
        return []
    weights = [component.weight for component in spec.components]
    if (total := sp.cancel(sp.Add(*weights))) != 1:
        spec.fail("components", f"the weights sum to {total}, not to one")
    free = [weight for weight in weights if weight in spec.parameters]
    if len(set(free)) == len(weights) - 1 and all(spec.parameters[p].ends == (0, 1) for p in free):
        return free
    where = [*probe.points(spec.domains, 12), *probe.corners(spec.domains)]
    for weight in weights:
        if probe.signs(weight, where) != {1}:
            spec.fail(
                "components",
                f"the weight {weight} is not positive for all parameters in their domains; narrow "
                'the domains, as in p = "(0, 1)"',
            )
    return []


def _density(
    spec: Spec, stated: PriorSpec, laws: tuple[Law, ...], simplex: list[sp.Symbol]
) -> sp.Expr:
    key = f"priors.{stated.name}.density"
    density = jeffreys(spec, laws, key) if stated.density is None else stated.density
    if probe.signs(density, probe.prior_points(spec, stated, simplex)) != {1}:
        spec.fail(key, "it is not positive everywhere; check its signs and the domains")
    return density
