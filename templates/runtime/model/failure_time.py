"""The distribution of a watched failure's time, from the chances that an integrator gives."""

import numpy as np

from ..errors import AccuracyError
from ..numerics import Array
from . import checks
from .domain import Domain
from .questions import Integrator, Side, Unit, Watch


class FailureTime:
    def __init__(
        self, integrator: Integrator, unit: Unit, watch: Watch, typical: float | None = None
    ) -> None:
        """The search for a quantile starts from a `typical` time."""
        self._integrator, self._unit, self._watch, self._typical = integrator, unit, watch, typical
        whole = unit.lifetime.times.domain
        self.support = whole if watch.start is None else Domain(watch.start, whole.high)

    def at(self, time: float, side: Side, floor: float = 0.0) -> float:
        low, high = self.support.low, self.support.high
        if side is Side.AT:
            inside = low <= time <= high and np.isfinite(time)
            inner = np.clip(time, np.nextafter(low, high), np.nextafter(high, low))
            return (
                self._integrator.chance(self._unit, self._watch, float(inner), side)
                if inside
                else 0.0
            )
        if time == np.inf and self._unit.lifetime.may_last_for_ever:
            time = 1e308
        if not low < time < high:
            return float((time <= low) == (side is Side.AFTER))
        chance = self._integrator.chance(self._unit, self._watch, time, side, floor)
        return min(max(checks.finite("the chance", chance), 0.0), 1.0)

    def each(self, times: Array, side: Side = Side.AFTER) -> Array:
        return np.reshape([self.at(float(time), side) for time in times.flat], times.shape)

    def quantile(self, q: float) -> float:
        if q in (0, 1):
            return self.support.high if q else self.support.low
        if self._unit.lifetime.may_last_for_ever and self.at(np.inf, Side.BEFORE) <= q:
            return np.inf
        return float(self.support.point(self.position(q)))

    def position(self, q: float, tolerance: float = 1e-12) -> float:
        """Of a quantile, as `support.point` takes it."""
        from scipy import optimize  # slow to import

        def excess(y: float) -> float:
            time = float(self.support.point(y))
            if q < 1e-3:
                return self.at(time, Side.BEFORE, q) - q
            return 1 - q - self.at(time, Side.AFTER, 1 - q)

        start = self.support.low if self.support.low > 0 else self._typical
        near = (
            float(np.log(start))
            if start and start > 0 and np.isfinite(self.support.low) and self.support.high == np.inf
            else 0.0
        )
        step = -1.0 if excess(near) > 0 else 1.0
        while (excess(far := float(np.clip(near + step, -705, 705))) > 0) == (step < 0):
            if abs(far) == 705:
                raise AccuracyError(f"the {q:g} quantile is beyond the range of floating point")
            near, step = far, 2 * step
        return float(optimize.brentq(excess, near, far, xtol=tolerance))
