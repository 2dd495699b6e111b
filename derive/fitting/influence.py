"""Whether the prior, more than the data, decides the answer."""

import math

import numpy as np
from scipy import special

from derive.codegen.loader import Estimators
from derive.fitting.digits import written
from derive.fitting.estimates import limits
from derive.fitting.result import Fit, Row
from derive.generated import ImproperPosteriorError, Posterior
from derive.generated._runtime import toolkit

# Multiplying the prior by theta moves log(theta) by its variance, so at this standard deviation
# the choice among vague priors is worth 0.7 of a standard deviation.
_WIDE = 0.7
_SHIFT = 1.0  # in standard deviations
_NARROWING = 0.7  # at which a prior is worth as much as the data


@toolkit.quiet
def check_prior(result: Fit, named: Estimators) -> None:
    prior, default = result.posterior.prior, named.default_prior
    reason = None
    if named.model.priors[default].hyperparameters:
        reason = _against_the_prior(result, named)
    elif prior != default:
        reason = _against_the_default(result, named)
    if not reason and not named.model.priors[prior].hyperparameters:
        reason = _among_vague_priors(result)
    if reason:
        result.warnings.append(f"The prior decides part of this answer: {reason}")


def _centre_and_spread(result: Fit, row: Row, name: str) -> tuple[float, float]:
    """On the scale where the parameter is free: itself, its logarithm or its logit."""
    axis = result.population.target(name, {}).axis
    centre, low, high = axis.position(np.array([row["median"], row["low"], row["high"]]))
    return float(centre), float((high - low) / (2 * special.ndtri((1 + result.level) / 2)))


def _pairs(result: Fit, other: Posterior) -> list[tuple[str, Row, Row]]:
    return [
        (name, row, limits(other.sampled(), name, result.level))
        for row in result.intervals
        if (name := row["parameter"]) in other.parameters
    ]


def _span(row: Row) -> str:
    median, low, high = (written(float(row[key])) for key in ("median", "low", "high"))
    return f"{median} ({low} to {high})"


def _against_the_default(result: Fit, named: Estimators) -> str | None:
    constants = {name: result.settings[name] for name in named.model.constants}
    default = named.default_prior
    try:
        vague = named.module.posterior(result.data.content, prior=default, **constants)
    except ImproperPosteriorError:
        if result.observations.count[~result.observations.is_survivor].any():
            return f"under the {default} prior, these data give no answer at all."
        bound = ""
        if result.posterior.prior == "uniform" and len(result.posterior.parameters) == 1:
            bound = (
                " Each low limit of life or reliability is the usual one-sided bound, at "
                f"{50 * (1 + result.level):g} % confidence."
            )
        return f"no unit failed, so the data only bound life from below.{bound}"
    moved = []
    for name, own, other in _pairs(result, vague):
        (centre, spread), (vague_centre, vague_spread) = (
            _centre_and_spread(result, row, name) for row in (own, other)
        )
        if abs(centre - vague_centre) > _SHIFT * vague_spread or spread < _NARROWING * vague_spread:
            moved.append(f"{name} would be {_span(other)}")
    return f"under the {default} prior, {' and '.join(moved)}." if moved else None


def _against_the_prior(result: Fit, named: Estimators) -> str | None:
    try:
        before = toolkit.before_data(named.model, result.posterior.prior, result.settings)
    except ImproperPosteriorError:
        return None
    unmoved = [
        f"{name} was {_span(other)}"
        for name, own, other in _pairs(result, before)
        if _centre_and_spread(result, own, name)[1]
        > _NARROWING * _centre_and_spread(result, other, name)[1]
    ]
    return f"before any data, {' and '.join(unmoved)}, nearly as narrow." if unmoved else None


def _among_vague_priors(result: Fit) -> str | None:
    domains = result.population.model.parameters
    loose = [
        name
        for row in result.intervals
        if (name := row["parameter"]) in domains
        and (domains[name].low, domains[name].high) == (0, math.inf)
        and _centre_and_spread(result, row, name)[1] > _WIDE
    ]
    if not loose:
        return None
    return (
        f"these data say so little about {' and '.join(loose)} that another vague prior would "
        "give a clearly different value. State what you know with a proper prior."
    )
