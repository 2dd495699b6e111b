"""Whether the failures came when the model expects them.

At the best parameters, each unit's cumulative hazard is a censored unit exponential. Stretches of
it that hold equal numbers of failures are compared with their exposure, by the Poisson deviance.
"""

import numpy as np
from scipy import special

from derive.fitting.draws import Draws, log_survival
from derive.fitting.result import Fit
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import Array

_POOR_BELOW = 0.02
_LEAST_FAILURES, _MOST_STRETCHES = 10, 10
_PIECES = 16  # into which the units that failed somewhere in an interval are spread


@toolkit.quiet
def check_fit(result: Fit) -> None:
    data = result.observations
    failures = int(data.count[~data.is_survivor].sum())
    if failures < _LEAST_FAILURES:
        result.notes.append(f"With under {_LEAST_FAILURES} failures, the fit is not tested.")
        return
    start, stop, failed, counts = _residuals(result)
    stretches = int(np.clip(np.sqrt(failures), 3, _MOST_STRETCHES))
    edges = _edges(stop[failed], counts[failed], stretches)
    if len(edges) < 3:
        result.notes.append("The failures share one time, so the fit is not tested.")
        return
    seen = np.histogram(stop[failed], edges, weights=counts[failed])[0]
    expected = np.diff([(np.minimum(stop, e) - np.minimum(start, e)) @ counts for e in edges])
    deviance = 2 * float(special.kl_div(seen, np.maximum(expected, 1e-300)).sum())
    # Fitting takes up between one degree of freedom and all the parameters'. One is cautious.
    p_value = float(special.chdtrc(len(seen) - 1, deviance))
    result.goodness_of_fit = {
        "deviance": deviance,
        "degrees": len(seen) - 1,
        "p_value": p_value,
        "is_poor": p_value < _POOR_BELOW,
    }
    if result.goodness_of_fit["is_poor"]:
        worst = int(special.kl_div(seen, np.maximum(expected, 1e-300)).argmax())
        when = ("early", "middling", "late")[int(3 * (worst + 0.5) / len(seen))]
        shown = f"p = {p_value:.1g}" if p_value > 1e-6 else "p < 1e-6"
        result.warnings.append(
            f"The model fits poorly ({shown}): over one stretch of {when} ages, "
            f"{seen[worst]:.0f} units failed where it expects {expected[worst]:.1f}. The intervals "
            "do not allow for that. Look at the probability plot, and try `derive compare`."
        )


def _residuals(result: Fit) -> tuple[Array, Array, Array, Array]:
    """The cumulative hazard at entry and at exit, whether the exit is a failure, and the count."""
    data, population = result.observations, result.population
    values = Draws(result, 500).best().replaced(data.covariates)

    def hazard_until(times: Array) -> Array:
        if not population.has_samples:
            return -log_survival(population.whole, values, times)
        marks = [data.cause == k + 1 for k in range(len(population.parts))]
        return -np.select(marks, [log_survival(part, values, times) for part in population.parts])

    at_cutoff = np.where(data.cutoff < np.inf, hazard_until(data.cutoff), np.inf)

    def given_cutoff(times: Array) -> Array:
        own = hazard_until(times)
        return np.where(own < at_cutoff, own - np.log(-np.expm1(own - at_cutoff)), np.inf)

    entry, low, high = map(given_cutoff, (data.entry, data.low, data.high))
    used = (data.count > 0) & np.isfinite(low)
    is_spread = ~data.is_exact & ~data.is_survivor
    whole, spread = np.flatnonzero(used & ~is_spread), np.flatnonzero(used & is_spread)
    shares = (np.arange(_PIECES) + 0.5) / _PIECES
    inside = low[spread, None] - np.log1p(shares * np.expm1(low - high)[spread, None])
    rows = np.append(whole, np.repeat(spread, _PIECES))
    counts = data.count[rows] / np.where(is_spread[rows], _PIECES, 1)
    return entry[rows], np.append(low[whole], inside), ~data.is_survivor[rows], counts


def _edges(places: Array, counts: Array, stretches: int) -> Array:
    """Midway between distinct failures, so that ties stay together."""
    distinct, group = np.unique(places, return_inverse=True)
    running = np.cumsum(np.bincount(group, counts))
    last = np.unique(np.searchsorted(running, running[-1] * np.arange(1, stretches) / stretches))
    last = last[last < len(distinct) - 1]
    return np.array([0.0, *(distinct[last] + distinct[last + 1]) / 2, np.inf])
