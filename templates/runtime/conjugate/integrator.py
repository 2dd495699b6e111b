"""The closed forms, behind the interface that every way of integrating has."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..data.sample import Sample
from ..errors import AccuracyError
from ..model.description import Loss
from ..model.domain import Domain
from ..model.failure_time import FailureTime
from ..model.questions import Side, Target, Unit, Watch, solved
from ..model.values import Values
from ..numerics import Array, Value
from . import prediction, sampler
from .description import RateLaw, Slot, Term
from .moments import CurveMoments
from .panels import PanelDistribution
from .prior_terms import PriorTerms, proper_posteriors, slots
from .small_mixture import short_cut
from .statistics import SufficientStatistics, can_multiply_out, summarise
from .vectorised import VectorisedGrids


@dataclass(frozen=True)
class Conjugacy:
    law: Callable[..., RateLaw]  # of the constants
    # For each conjugate prior, its product with the failures' likelihood. The arguments are the
    # failure counts, the totals, the constants and the hyperparameters.
    priors: Mapping[str, Callable[..., list[Term]]]
    constants: Sequence[str] = ()

    def rate_law(self, known: Values) -> RateLaw:
        return self.law(*(known[name] for name in self.constants))

    def _terms(self, prior: str, known: Values) -> Callable[..., list[Term]]:
        settings = [value for key, value in known.items() if key.isidentifier()]
        return lambda *statistics: self.priors[prior](*statistics, *settings)

    def integrator(self, sample: Sample, prior: str, known: Values) -> "ConjugateIntegrator | None":
        law = self.rate_law(known)
        if prior not in self.priors or not can_multiply_out(law, sample):
            return None
        statistics = summarise(law, sample)
        terms = self._terms(prior, known)(*statistics.failures, *statistics.totals)
        if len(law.components) > 1 and len(statistics.censoring_times) > 1:
            proper_posteriors(law, statistics, [term for term in terms if term.factor != 0])
            return None
        return ConjugateIntegrator(law, statistics, terms)

    def vectorised(
        self, data: Sequence[Array], prior: str, known: Values
    ) -> VectorisedGrids | None:
        if prior not in self.priors:
            return None
        return VectorisedGrids(self.rate_law(known), data, self._terms(prior, known))

    def log_prior_loads(self, prior: str, known: Values, time: float) -> Array:
        law = self.rate_law(known)
        rates = [rate for component in law.components for rate in component.rates]
        kernels = self._terms(prior, known)(*np.zeros(len(law.components) + len(rates)))[0].kernels
        return np.log(
            [rate.exposure(np.float64(time)) / kernels[rate.parameter].rate for rate in rates]
        )

    def lifetimes(self, values: Values, causes: Array, rng: np.random.Generator) -> Array:
        return sampler.lifetimes(self.rate_law(values), values, causes, rng)


class ConjugateIntegrator:
    """It answers for parameters, and for a unit of the whole population."""

    def __init__(self, law: RateLaw, statistics: SufficientStatistics, terms: list[Term]) -> None:
        self._law, self._statistics, self._terms, self._slots = law, statistics, terms, slots(law)
        self._moments: dict[Slot, CurveMoments] = {}
        self._distributions: dict[Slot, PanelDistribution] = {}
        self._short_cut = short_cut(law, statistics, terms)
        if self._short_cut is None:
            _ = self._sum  # refuses an improper posterior at once

    @cached_property
    def _sum(self) -> PriorTerms:
        return PriorTerms(self._law, self._statistics, self._terms)

    @property
    def log_total(self) -> float:
        return self._sum.log_total + self._statistics.log_constant

    def solve(self, target: Target, loss: Loss, constants: Sequence[float]) -> tuple[Value, Value]:
        if self._short_cut:
            value, risk, sound, _ = self._short_cut.moments(*self._slots[target.name]).solved(
                loss, constants
            )
            if sound:
                return value, risk
        return solved(self.moments(target), loss, constants)

    def _moments_of(self, name: str) -> CurveMoments:
        slot, scale = self._slots[name]
        if slot not in self._moments:
            self._moments[slot] = self._sum.moments(slot, scale)
        return self._moments[slot]

    def moments(self, target: Target) -> CurveMoments:
        return self._moments_of(target.name)

    def distribution(self, target: Target) -> PanelDistribution:
        return self._distributions.setdefault(
            self._slots[target.name][0], PanelDistribution(self.moments(target))
        )

    def covariance(self, first: Target, second: Target) -> float:
        centred = [(self._slots[t.name][0], float(self.moments(t).mean)) for t in (first, second)]
        return self._sum.average([engine.cross_moment(*centred) for engine in self._sum.engines])

    def draw(self, size: int, rng: np.random.Generator) -> Values:
        return self._law.values(self._sum.draw(size, rng))

    def chance(
        self, unit: Unit, watch: Watch, time: float, side: Side, floor: float = 0.0
    ) -> float:
        if side is not Side.BEFORE or watch.units == 1:
            return self._sum.chance(watch, time, side)
        rest = 1 - self._sum.chance(watch, time, Side.AFTER)
        if rest > 1e-4 or watch.start is None:
            return rest
        failure = FailureTime(self, unit, watch)
        return prediction.area(
            Domain(watch.start, time), lambda t: failure.each(t, Side.AT), 0.0, 1.0
        )

    def mean_time(self, unit: Unit, watch: Watch) -> float:
        return prediction.mean_time(FailureTime(self, unit, watch), self._sum.tail_index(watch))

    def mean_hazard(self, hazard: Target, time: float) -> float:
        for rate in (c.rates[0] for c in self._law.components if c.gives_cdf):
            if not rate.exposure(np.float64(time)) > 1e-290:
                raise AccuracyError(
                    f"at {time:g} the chance of surviving is too small for floating point, so the "
                    "hazard cannot be had; ask for an earlier time"
                )
        for rate in (rate for c in self._law.components if not c.gives_cdf for rate in c.rates):
            self._moments_of(rate.parameter).log_moment(rate.power)
        return self._sum.average([engine.hazard(time) for engine in self._sum.engines])
