"""The time of a watched failure, given the parameters."""

from functools import reduce

import numpy as np

from ..numerics import Value, log_binomial, log_difference
from . import stable
from .questions import Side, Unit, Watch
from .values import Values

_FEW = 10  # so many binomial terms are quicker than the incomplete beta function


def log_order_chance(unit: Unit, watch: Watch, side: Side, values: Values) -> Value:
    """At the time among the values."""
    lifetime = unit.lifetime
    if watch.start is None:
        sides = {
            Side.BEFORE: lifetime.log_cdf,
            Side.AT: lifetime.log_pdf,
            Side.AFTER: lifetime.log_sf,
        }
        return sides[side](values)
    alive = np.minimum(
        lifetime.log_sf(values) - lifetime.log_sf(values.at(np.float64(watch.start))), 0.0
    )
    dead = log_difference(0.0, alive)
    failed, left = watch.rank - 1, watch.units - watch.rank + 1
    if side is Side.AT:
        ways = log_binomial(watch.units, failed) + np.log(left)
        return (
            ways + (failed * dead if failed else 0.0) + left * alive + lifetime.log_hazard(values)
        )
    if not failed:
        return left * alive if side is Side.AFTER else log_difference(0.0, left * alive)
    if side is Side.AFTER and failed < _FEW:
        earlier = (
            log_binomial(watch.units, k) + k * dead + (watch.units - k) * alive
            for k in range(1, watch.rank)
        )
        return reduce(stable.logaddexp, earlier, watch.units * alive)
    if side is Side.AFTER:
        return stable.log_betainc(left, watch.rank, alive, dead)
    return stable.log_betainc(watch.rank, left, dead, alive)
