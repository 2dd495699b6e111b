"""A short cut to the marginals of a small two-component mixture, all in one table.

At this size the cost is the number of NumPy calls, not their length. So the two rates and the
weight are stacked, each on one grid for all shares of the survivors. Whatever these grids do not
resolve goes to the general engines.
"""

import math

import numpy as np
from scipy import special

from ..numerics import Array
from ..quadrature.line import grid
from .description import RateLaw, Slot, Term
from .grid_moments import GridMoments
from .moments import PowerScale, Tails
from .shared_grids import MAX_SHARE, MAX_UNITS, resolved
from .statistics import SufficientStatistics

_REACH = (-30, 28, 0)
_LEAST_SHAPE = 8.0  # below it the tails outrun the grid


class SmallMixture:
    """Rows 0 and 1 are the rates, and row 2 is the first component's weight."""

    def __init__(self, law: RateLaw, statistics: SufficientStatistics, term: Term) -> None:
        rates = [component.rates[0] for component in law.components]
        kernels = [term.kernels[rate.parameter] for rate in rates]
        self._rising = [component.gives_cdf for component in law.components]
        self._shapes = [float(kernel.shape) for kernel in kernels]
        self._rates = [float(kernel.rate) for kernel in kernels]
        self._concentrations = [float(value) for value in term.concentrations]
        self._survivors = int(statistics.survivors[0])
        self._spans = [float(rate.exposure(statistics.censoring_times[0])) for rate in rates]
        sizes = [*self._shapes, *self._concentrations]
        self.accepted = (
            all(_LEAST_SHAPE <= size < MAX_UNITS for size in sizes)
            and all(1e-100 < value < 1e100 for value in (*self._rates, *self._spans))
            and not any(len(kernel.spans) for kernel in kernels)
            and 0 < term.factor < math.inf
            and math.isfinite(term.log_factor)
            and self._tabulate()
        )

    def _guesses(self) -> tuple[list[float], list[float]]:
        """Modes and widths as in `SharedGrids`, in plain floats."""
        prior, total = self._concentrations, self._survivors
        shares = [total * value / sum(prior) for value in prior]
        z = [
            (shape + share * rising) / (rate + share * span * (0.5 if rising else 1))
            for shape, rate, span, rising, share in zip(
                self._shapes, self._rates, self._spans, self._rising, shares, strict=True
            )
        ]
        widths = [0.0, 0.0]
        for _ in range(3):
            x = [min(max(z[k] * self._spans[k], 1e-8), 600.0) for k in (0, 1)]
            alive = [-math.expm1(-x[k]) if self._rising[k] else math.exp(-x[k]) for k in (0, 1)]
            first, second = (prior[0] + shares[0]) * alive[0], (prior[1] + shares[1]) * alive[1]
            shares = [total * first / (first + second), total * second / (first + second)]
            for k in (0, 1):
                gain, decay = x[k] / math.expm1(x[k]), self._rates[k] * z[k]
                lift, bend = (gain, gain * (x[k] + gain - 1)) if self._rising[k] else (-x[k], x[k])
                curvature = decay + shares[k] * bend
                z[k] *= max(1 + (self._shapes[k] - decay + shares[k] * lift) / curvature, 0.3)
                widths[k] = curvature**-0.5
        own, rest = prior[0] + shares[0], prior[1] + shares[1]
        return [*map(math.log, z), math.log(own / rest)], [*widths, math.sqrt(1 / own + 1 / rest)]

    def _tabulate(self) -> bool:
        (first, second), total = self._concentrations, self._survivors
        offsets, log_steps = grid(*_REACH)
        centres, widths = np.array(self._guesses())[..., None]
        self._nodes = u = centres + widths * offsets
        z = np.exp(u)
        # Each row's log density for share j is lines[0] + j * lines[1].
        lines = np.empty((3, 2, len(offsets)))
        for k in (0, 1):
            lines[k, 0] = self._shapes[k] * u[k] - self._rates[k] * z[k]
            log_alive = -self._spans[k] * z[k]
            lines[k, 1] = np.log(-np.expm1(log_alive)) if self._rising[k] else log_alive
        lines[1, 0] += total * lines[1, 1]
        lines[1, 1] *= -1
        lines[2, 0], lines[2, 1] = first * u[2] - (first + second + total) * np.log1p(z[2]), u[2]
        lines[:, 0] += log_steps
        shares = np.ones((total + 1, 2))
        shares[:, 1] = j = np.arange(total + 1.0)
        table = shares @ lines
        at_centre = table[..., -_REACH[0]].copy()
        table -= at_centre[..., None]
        sums = np.exp(table, out=table) @ np.ones(len(offsets))
        log_ways = special.gammaln(j + 1)
        logs = (np.log(sums) + at_centre).sum(axis=0) - log_ways - log_ways[::-1]
        chances = np.exp(logs - logs.max())
        self._weights: Array = ((chances / sums)[:, None] @ table)[:, 0]
        is_small = np.abs(at_centre).max() < 1e4  # else rounding in the logarithms shows
        return bool(is_small and resolved(self._weights.T, 1e-19).all())

    def moments(self, slot: Slot, scale: PowerScale) -> GridMoments:
        k = slot.component
        if slot.rate is None:
            nodes = -self._nodes[2] if k else self._nodes[2]
            return GridMoments(nodes, self._weights[2], scale, [Tails(self._concentrations[k])])
        tails = Tails(self._shapes[k], self._rates[k], self._shapes[k])
        return GridMoments(self._nodes[k], self._weights[k], scale, [tails])


def short_cut(
    law: RateLaw, statistics: SufficientStatistics, terms: list[Term]
) -> SmallMixture | None:
    """Where there is one, the posterior is proper."""
    if (
        [len(component.rates) for component in law.components] != [1, 1]
        or len(terms) != 1
        or len(statistics.survivors) != 1
        or statistics.survivors[0] > MAX_SHARE
    ):
        return None
    table = SmallMixture(law, statistics, terms[0])
    return table if table.accepted else None
