"""The share still working by each time, with no model: Kaplan-Meier, or Turnbull."""

from typing import NamedTuple

import numpy as np

from derive.generated import Observations
from derive.generated._runtime.toolkit import Array

_ROUNDS, _TOLERANCE = 3000, 1e-9
_MAX_WORK = 2e7  # rows times rounds


class Steps(NamedTuple):
    """The estimate falls to `survival` somewhere in (start, stop], or at start == stop."""

    method: str
    start: Array
    stop: Array
    survival: Array
    end: float  # the last age at which a unit was seen working

    @property
    def before(self) -> Array:
        return np.append(1.0, self.survival)[:-1]


def estimate(data: Observations) -> Steps:
    is_plain = (data.is_exact | data.is_survivor) & (data.cutoff == np.inf)
    return kaplan_meier(data) if is_plain.all() else turnbull(data)


def kaplan_meier(data: Observations) -> Steps:
    """A unit that entered late is at risk only from then on."""
    failed = data.is_exact & (data.count > 0)
    times, group = np.unique(data.low[failed], return_inverse=True)
    # A unit that fails as it enters was at risk at that moment.
    entry = np.where(failed & (data.entry == data.low), np.nextafter(data.low, -np.inf), data.entry)

    def units_before(ages: Array) -> Array:
        order = np.argsort(ages)
        running: Array = np.append(0.0, np.cumsum(data.count[order]))
        return np.asarray(running[np.searchsorted(ages[order], times)])

    at_risk = units_before(entry) - units_before(data.low)
    survival = np.cumprod(1 - np.bincount(group, data.count[failed], len(times)) / at_risk)
    return Steps("Kaplan-Meier", times, times, survival, float(data.low.max()))


def turnbull(data: Observations) -> Steps:
    """By self-consistency, over the innermost intervals. Truncation adds the units never seen."""
    low = np.where(data.is_exact, np.nextafter(data.low, -np.inf), data.low)
    entry = np.minimum(data.entry, low)
    opening = np.unique(np.append(low, data.cutoff[data.cutoff < np.inf]))
    closing = np.unique(np.append(data.high, entry[entry > -np.inf]))
    next_close = np.searchsorted(closing, opening, side="right")
    is_inner = (np.diff(next_close, append=len(closing) + 1) > 0) & (next_close < len(closing))
    start, stop = opening[is_inner], closing[next_close[is_inner]]
    seen = np.searchsorted(start, low), np.searchsorted(stop, data.high, side="right")
    window = np.searchsorted(start, entry), np.searchsorted(stop, data.cutoff, side="right")

    def pull(spans: tuple[Array, Array], running: Array) -> tuple[Array, float]:
        """For each interval, the sum of count/chance over the rows that span it; and over all."""
        first, last = spans
        weights = data.count / np.maximum(running[last] - running[first], 1e-300)
        changes = np.bincount(first, weights, len(running)) - np.bincount(
            last, weights, len(running)
        )
        return np.cumsum(changes)[:-1], float(weights.sum())

    mass = np.full(len(start), 1 / len(start))
    for _ in range(int(np.clip(_MAX_WORK / len(data), 20, _ROUNDS))):
        running = np.append(0.0, np.cumsum(mass))
        (inside, _), (watched, everyone) = pull(seen, running), pull(window, running)
        previous, mass = mass, mass * np.maximum(inside + everyone - watched, 0.0) / everyone
        if np.abs(mass - previous).max() < _TOLERANCE:
            break
    survival = np.maximum(1 - np.cumsum(mass), 0.0)
    kept = (mass > 1e-3 / data.count.sum()) & (stop < np.inf)
    start = np.where(np.nextafter(start, np.inf) == stop, stop, start)
    return Steps("Turnbull", start[kept], stop[kept], survival[kept], float(data.low.max()))
