"""Integrals over time of a predictive distribution."""

from collections.abc import Callable

import numpy as np

from ..errors import AccuracyError, InfiniteMomentError
from ..model.domain import Domain
from ..model.failure_time import FailureTime
from ..model.questions import Side
from ..numerics import Array
from ..quadrature.line import integrate


def mean_time(time: FailureTime, tail_index: float) -> float:
    """The tails fall like |t|**-tail_index."""
    if tail_index <= 1 + 1e-9:
        pace = f"only like t^-{tail_index:g}" if tail_index else "more slowly than any power of t"
        raise InfiniteMomentError(
            f"the predictive mean is infinite: the tail falls {pace}; use the median or an interval"
        )
    if np.isnan(tail_index):
        raise AccuracyError("the predictive tail is too heavy to integrate; use the median")
    support = time.support
    first, third = time.position(0.25, 1e-4), time.position(0.75, 1e-4)
    centre, scale = (first + third) / 2, float(np.clip((third - first) / 1.35, 1e-4, 1.0))
    if np.isfinite(support.low):
        return support.low + area(support, time.each, centre, scale)
    middle = float(support.point(centre))
    width = float(np.log(support.point(third) - support.point(first)))
    later = area(
        Domain(middle, support.high), time.each, width if np.isinf(support.high) else 0.0, 1.0
    )
    earlier = area(
        Domain(-np.inf, middle), lambda t: (middle - t) * time.each(t, Side.AT), -width, 1
    )
    return middle + later - earlier


def area(domain: Domain, function: Callable[[Array], Array], centre: float, scale: float) -> float:
    def log_integrand(y: Array) -> Array:
        logs = np.log(function(domain.point(y))) + domain.log_stretch(y)
        return np.where(np.isnan(logs), -np.inf, logs)

    rule = integrate(log_integrand, centre, scale)
    # A tail so heavy that it still counts where times overflow would be cut off unseen.
    if (rule.log_weights[np.abs(rule.nodes - centre) > 200] > rule.log_total - 25).any():
        raise AccuracyError("the predictive tail is too heavy to integrate; use the median")
    return float(np.exp(rule.log_total))
