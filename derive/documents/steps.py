"""A model's derivation: in closed form under its conjugate priors, and in general otherwise."""

from collections.abc import Sequence

from derive.documents.conjugate_steps import ConjugateSteps
from derive.documents.derivation import Derivation
from derive.documents.general_steps import GeneralSteps
from derive.symbolic.conjugate.posterior import Posterior
from derive.symbolic.model import Model


def derivation(
    model: Model, priors: Sequence[str] = (), losses: Sequence[tuple[str, dict[str, float]]] = ()
) -> Derivation:
    """Without `losses` every rule is given in moments; with them, estimators are written out."""
    names, closed = [model.prior_name(name) for name in priors or model.priors], model.conjugate
    if closed is None:
        general = GeneralSteps(model)
        sections = [
            general.law(),
            general.likelihood(),
            *(s for name in names for s in general.under(name)),
        ]
        chosen = [model.loss(name).with_values(values) for name, values in losses]
        return Derivation(
            model.spec.title, [*sections, *general.rules(chosen or [*model.losses.values()])]
        )
    steps = ConjugateSteps(closed, losses)
    sections = [steps.law(), steps.data(), *steps.rules()]
    for name in names:
        if name in closed.priors:
            sections += steps.under(Posterior(steps.likelihood, closed.prior(name)))
        else:
            sections += GeneralSteps(model).under(name)
    return Derivation(model.spec.title, sections)
