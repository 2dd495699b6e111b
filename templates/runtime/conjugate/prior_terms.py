"""The posterior as a sum over the prior's terms, each checked and given to an engine."""

import numpy as np

from ..errors import AccuracyError, ImproperPosteriorError, InputError
from ..model.description import Law, Point, Term
from ..numerics import Array
from .component_posterior import ComponentPosterior
from .engine import Engine, Side, Slot, Watch
from .kernel import Kernel
from .moments import Moments, Scale, Tails
from .positive_form import PositiveForm
from .staggered import StaggeredSurvivors
from .statistics import SufficientStatistics


def slots(law: Law) -> dict[str, tuple[Slot, Scale]]:
    """Every name by which a parameter can be asked for."""
    found = {}
    for number, component in enumerate(law.components):
        for place, rate in enumerate(component.rates):
            found[rate.parameter] = Slot(number, place), Scale(rate.parameter, float(rate.power))
    for number, component in enumerate(law.components):
        for name in component.weight:
            found[name] = Slot(number, None), Scale(component.weight[0], None)
    return found


class TermMixture:
    def __init__(self, law: Law, statistics: SufficientStatistics, terms: list[Term]) -> None:
        self.law, self.statistics = law, statistics
        self.terms = [term for term in terms if term.factor != 0]
        self.posteriors = [self._posteriors(term) for term in self.terms]
        for term, posteriors in zip(self.terms, self.posteriors, strict=True):
            self._require_proper(term, posteriors)
        self.engines = list(map(self._engine, self.terms, self.posteriors))
        logs = np.array(
            [t.log_factor + e.log_total for t, e in zip(self.terms, self.engines, strict=True)]
        )
        shares = np.array([term.factor for term in self.terms]) * np.exp(logs - logs.max())
        if not np.isfinite(shares).all() or not shares.sum() > 0:
            raise InputError("with these settings the prior is not a positive, finite density")
        if np.abs(shares).sum() > 1e3 * shares.sum():
            raise AccuracyError("the prior's terms cancel; write it as a sum of positive terms")
        self.shares: Array = shares / shares.sum()
        self.log_total = float(np.log(shares.sum()) + logs.max())

    def _posteriors(self, term: Term) -> list[ComponentPosterior]:
        posteriors = []
        for component, (logs, powers) in zip(
            self.law.components, self.statistics.splits, strict=True
        ):
            pairs = zip(component.rates, powers, strict=True)
            posteriors.append(
                ComponentPosterior(
                    component, [term.kernels[r.parameter] * Kernel(p) for r, p in pairs], logs
                )
            )
        if len(posteriors) > 1:
            return posteriors
        return [posteriors[0].surviving(self.statistics.censoring_times, self.statistics.survivors)]

    def _engine(self, term: Term, posteriors: list[ComponentPosterior]) -> Engine:
        times, counts = self.statistics.censoring_times, self.statistics.survivors
        concentrations = [float(value) for value in term.concentrations]
        if len(posteriors) == 1:
            return PositiveForm(posteriors, concentrations, times[:0], 0)
        if len(times) > 1:
            return StaggeredSurvivors(self.law, posteriors, concentrations, times, counts)
        return PositiveForm(posteriors, concentrations, times, int(counts.sum()))

    def _require_proper(self, term: Term, posteriors: list[ComponentPosterior]) -> None:
        """The worst term of the positive form gives a component none of the survivors."""
        for number, posterior in enumerate(posteriors):
            names = [
                rate.parameter
                for rate, tails in zip(
                    posterior.component.rates, map(_tails, posterior.kernels), strict=True
                )
                if not is_proper(tails)
            ]
            names += [*posterior.component.weight[:1]] * (not term.concentrations[number] > 1e-14)
            if names:
                failures = self.statistics.failures[number]
                seen = f"only {failures:g} failure(s)" if failures else "no failure"
                source = f" from cause {number + 1}" if len(posteriors) > 1 else ""
                raise ImproperPosteriorError(
                    f"the posterior of {names[0]} is improper: the data have {seen}{source}, "
                    "which is too little for this prior. Use a proper prior"
                )

    def moments(self, slot: Slot, scale: Scale) -> Moments:
        parts = []
        for share, engine, term, posteriors in zip(
            self.shares, self.engines, self.terms, self.posteriors, strict=True
        ):
            if slot.rate is None:
                tails = Tails(term.concentrations[slot.component])
            else:
                tails = _tails(posteriors[slot.component].kernels[slot.rate])
            parts.append((float(share), engine.curve(slot), tails))
        return Moments(scale, parts)

    def average(self, values: list[float]) -> float:
        """Of one value for each engine."""
        return float(self.shares @ np.array(values))

    def chance(self, watch: Watch, time: float, side: Side) -> float:
        return self.average([engine.chance(watch, time, side) for engine in self.engines])

    def tail_index(self, watch: Watch) -> float:
        """The predictive tails fall like this negative power of time, up to logarithms."""
        support, index = self.law.support, np.inf
        ends = [(1, watch.units - watch.rank + 1)] * bool(np.isinf(support.high))
        ends += [(0, 1)] * bool(np.isinf(support.low) and watch.start is None)
        for end, units in ends:
            for posterior in (
                posterior for posteriors in self.posteriors for posterior in posteriors
            ):
                growths = [rate.growth(2.0 * end - 1) for rate in posterior.component.rates]
                if posterior.component.gives_cdf == (end == 1):
                    # The exposure vanishes at this end, and each unit's chance with it.
                    reach = [
                        min(units, -t.high) if t.rate == 0 else units
                        for t in map(_tails, posterior.kernels)
                    ]
                    index = np.minimum(index, np.min(np.multiply(growths, reach)))
                else:
                    powers = (
                        g * k.power_at_zero for g, k in zip(growths, posterior.kernels, strict=True)
                    )
                    index = np.minimum(index, np.min(sum(powers)))
        return float(index)

    def draw(self, size: int, rng: np.random.Generator) -> Point:
        """From the positive terms, thinned by the negative ones if there are any."""
        positive = np.maximum(self.shares, 0.0)
        kept: list[Array] = []
        while (missing := size - sum(part.shape[1] for part in kept)) > 0:
            sizes = rng.multinomial(
                int(np.ceil(missing * positive.sum() - 1e-6)), positive / positive.sum()
            )
            points = [e.draw(n, rng) for e, n in zip(self.engines, sizes, strict=True) if n]
            table = np.hstack(
                [[*(u for rates in p.log_rates for u in rates), *p.log_weights] for p in points]
            )
            if (self.shares < 0).any():
                table = table[:, rng.random(table.shape[1]) < self._acceptance(self._point(table))]
            kept.append(table)
        return self._point(rng.permutation(np.hstack(kept), axis=1)[:, :size])

    def _point(self, table: Array) -> Point:
        rows = iter(table)
        return Point([[next(rows) for _ in c.rates] for c in self.law.components], list(rows))

    def _acceptance(self, point: Point) -> Array:
        logs = []
        for term in self.terms:
            total = term.log_factor + np.array(term.concentrations) @ np.array(point.log_weights)
            for component, log_rates in zip(self.law.components, point.log_rates, strict=True):
                for rate, u in zip(component.rates, log_rates, strict=True):
                    total = total + term.kernels[rate.parameter].log_density(u)
            logs.append(total)
        factors = np.array([term.factor for term in self.terms])
        values = np.exp(logs - np.max(logs, axis=0))
        chances: Array = (factors @ values) / (np.maximum(factors, 0) @ values)
        return chances


def _tails(kernel: Kernel) -> Tails:
    return Tails(float(kernel.power_at_zero.min()), float(kernel.rate), float(kernel.shape.max()))


def is_proper(tails: Tails) -> Array:
    proper: Array = (tails.low > 1e-14) & (
        (tails.rate > 0) | ((tails.rate == 0) & (tails.high < 0))
    )
    return proper
