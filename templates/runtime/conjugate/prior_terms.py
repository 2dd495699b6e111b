"""The posterior as a sum over the prior's terms, each checked and given to an engine."""

import numpy as np

from ..errors import AccuracyError, ImproperPosteriorError, InputError
from ..model.questions import Side, Watch
from ..numerics import Array
from .component_posterior import ComponentPosterior
from .description import Point, RateLaw, Slot, Term
from .kernel import Kernel
from .moments import CurveMoments, PowerScale, Tails
from .positive_form import PositiveForm
from .statistics import SufficientStatistics


def slots(law: RateLaw) -> dict[str, tuple[Slot, PowerScale]]:
    """Every name by which a parameter can be asked for."""
    found = {}
    for number, component in enumerate(law.components):
        for place, rate in enumerate(component.rates):
            found[rate.parameter] = (
                Slot(number, place),
                PowerScale(rate.parameter, float(rate.power)),
            )
    for number, component in enumerate(law.components):
        for name in component.weight:
            found[name] = Slot(number, None), PowerScale(component.weight[0], None)
    return found


def proper_posteriors(
    law: RateLaw, statistics: SufficientStatistics, terms: list[Term]
) -> list[list[ComponentPosterior]]:
    """By term and component. The worst term of the positive form gives one no survivor."""
    found: list[list[ComponentPosterior]] = []
    for term in terms:
        found.append([])
        for number, component in enumerate(law.components):
            logs, powers = statistics.splits[number]
            pairs = zip(component.rates, powers, strict=True)
            own = ComponentPosterior(
                component, [term.kernels[r.parameter] * Kernel(p) for r, p in pairs], logs
            )
            if len(law.components) == 1:
                own = own.surviving(statistics.censoring_times, statistics.survivors)
            found[-1].append(own)
            names = [
                r.parameter
                for r, k in zip(component.rates, own.kernels, strict=True)
                if not is_proper(_tails(k))
            ]
            if not term.concentrations[number] > 1e-14:
                names += component.weight[:1]
            if names:
                failures, cause = (
                    statistics.failures[number],
                    number + 1 if len(law.components) > 1 else None,
                )
                seen = f"only {failures:g} failure(s)" if failures else "no failure"
                source = f" from cause {cause}" if cause else ""
                raise ImproperPosteriorError(
                    f"the posterior of {names[0]} is improper: the data have {seen}{source}, "
                    "which is too little for this prior. Use a proper prior",
                    names[0],
                    cause,
                )
    return found


class PriorTerms:
    def __init__(self, law: RateLaw, statistics: SufficientStatistics, terms: list[Term]) -> None:
        self.law, self.statistics = law, statistics
        self.terms = [term for term in terms if term.factor != 0]
        self.posteriors = proper_posteriors(law, statistics, self.terms)
        times, counts = statistics.censoring_times, statistics.survivors
        end, left = (times, int(counts.sum())) if len(law.components) > 1 else (times[:0], 0)
        self.engines = [
            PositiveForm(own, [float(value) for value in term.concentrations], end, left)
            for term, own in zip(self.terms, self.posteriors, strict=True)
        ]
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

    def moments(self, slot: Slot, scale: PowerScale) -> CurveMoments:
        parts = []
        for share, engine, term, posteriors in zip(
            self.shares, self.engines, self.terms, self.posteriors, strict=True
        ):
            if slot.rate is None:
                tails = Tails(term.concentrations[slot.component])
            else:
                tails = _tails(posteriors[slot.component].kernels[slot.rate])
            parts.append((float(share), engine.curve(slot), tails))
        return CurveMoments(scale, parts)

    def average(self, values: list[float]) -> float:
        """Of one value for each engine."""
        return float(self.shares @ np.array(values))

    def chance(self, watch: Watch, time: float, side: Side) -> float:
        return self.average([engine.chance(watch, time, side) for engine in self.engines])

    def tail_index(self, watch: Watch) -> float:
        """The predictive tails fall like this negative power of time, up to logarithms."""
        support, index = self.law.support, np.inf
        ends = [(1, watch.units - watch.rank + 1)] if np.isinf(support.high) else []
        if np.isinf(support.low) and watch.start is None:
            ends.append((0, 1))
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
