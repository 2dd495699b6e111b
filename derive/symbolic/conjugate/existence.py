"""When a posterior is proper and a moment finite.

The positive form converges exactly when each of its terms does. A parameter's worst term is the
one that gives it no share of the survivors and, in a hazard with several terms, no failure.
"""

import sympy as sp

from derive.symbolic.conjugate.likelihood import Likelihood
from derive.symbolic.conjugate.model import ConjugateModel
from derive.symbolic.conjugate.prior import Prior
from derive.symbolic.conjugate.terms import Kernel
from derive.symbolic.losses import Moment


def _power_at_zero(kernel: Kernel, q: sp.Expr) -> sp.Expr:
    return kernel.shape(q) + sp.Add(*(count for _, count in kernel.rises))


def is_proper(prior: Prior, model: ConjugateModel) -> bool:
    """False where no value of the hyperparameters makes the prior integrable."""
    for term in prior.positive_terms:
        if any(term.concentration(weight).is_nonpositive for weight in model.space.weights):
            return False
        for theta, q in model.space.powers.items():
            if term.kernel(theta).rate == 0 or _power_at_zero(term.kernel(theta), q).is_nonpositive:
                return False
    return True


def conditions(
    likelihood: Likelihood,
    prior: Prior,
    parameter: sp.Expr | None = None,
    moment: Moment | None = None,
) -> list[sp.Expr]:
    """Expressions that must all be positive: for a moment of one parameter, or for propriety.

    The list holds a number that is not positive where the moment is infinite for all data.
    """
    model, moment = likelihood.model, moment or Moment()
    survivors = likelihood.n - likelihood.r if len(model.components) == 1 else sp.S.Zero
    bounds = []
    for term in prior.positive_terms:
        for component, count in zip(model.components, likelihood.counts, strict=True):
            if component.weight != 1 and parameter in (None, component.weight):
                bounds.append(term.concentration(component.weight) + count + moment.power)
            for rate in component.rates:
                if parameter not in (None, rate.parameter):
                    continue
                kernel = term.kernel(rate.parameter)
                shape = _power_at_zero(kernel, rate.power) + moment.power / rate.power
                shape += count if len(component.rates) == 1 else 0
                decay = kernel.rate + likelihood.totals[rate.parameter]
                if component.gives_cdf:
                    shape += survivors
                else:
                    decay += survivors * rate.exposure.subs(model.spec.variable, likelihood.end)
                bounds += [shape, decay + (moment.decay if rate.power == 1 else 0)]
                if moment.decay != 0 and not (rate.power - 1).is_nonnegative:
                    bounds.append(moment.decay)
    return _essential(bounds, likelihood)


def _essential(bounds: list[sp.Expr], likelihood: Likelihood) -> list[sp.Expr]:
    """Without those that hold for all data, or follow from another."""
    data = [*likelihood.counts, *likelihood.totals.values()]
    nonnegative = {symbol: sp.Dummy(nonnegative=True) for symbol in data}
    failures = nonnegative.get(likelihood.r, likelihood.r)
    nonnegative[likelihood.n] = failures + sp.Dummy(nonnegative=True)
    open_ = [b for b in dict.fromkeys(bounds) if not b.xreplace(nonnegative).is_positive]
    return [b for b in open_ if not any((b - other).is_positive for other in open_)]
