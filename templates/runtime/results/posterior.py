"""The posterior that a generated module returns."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..conjugate.engine import Slot, Watch
from ..conjugate.moments import Moments, Scale
from ..conjugate.prior_terms import TermMixture, slots
from ..conjugate.small_mixture import short_cut
from ..conjugate.statistics import SufficientStatistics, summarise
from ..data.sample import Sample, as_sample
from ..errors import AccuracyError, ImproperPosteriorError, InfiniteMomentError, InputError
from ..model import checks
from ..model.description import Domain, Law, Loss, Model, Point
from ..numerics import Array, Value, quiet
from .marginal import Marginal
from .predictive import Predictive

Seed = np.random.Generator | int | None
_State = tuple[Model, str, dict[str, float], SufficientStatistics]
_MEAN_AND_VARIANCE = Loss(lambda m: (m.mean, m.mean**2 * np.expm1(m.gap(2))))


class Estimate(NamedTuple):
    """The decision that minimises the posterior expected loss, and that minimum."""

    value: Value
    risk: Value


class Band(NamedTuple):
    """Pointwise credible limits. `error` is their Monte Carlo standard error, 0 where exact."""

    low: Value
    high: Value
    error: Value


class Posterior:
    """Get one from a generated module's `posterior` function."""

    @quiet
    def __init__(
        self, model: Model, data: tuple[Any, Any, Any], prior: str, settings: Mapping[str, float]
    ) -> None:
        law, values = checks.law_and_settings(model, prior, settings)
        evidence = summarise(law, as_sample(*data, len(law.components)))
        self._set_up((model, prior, dict(settings), evidence), law, values)

    def __getstate__(self) -> _State:
        return self._model, self.prior, self._settings, self._evidence

    @quiet
    def __setstate__(self, state: _State) -> None:
        self._set_up(state, *checks.law_and_settings(*state[:3]))

    def _set_up(self, state: _State, law: Law, values: list[Any]) -> None:
        model, prior, self._settings, self._evidence = state
        self._model, self._law, self.prior = model, law, prior
        self.parameters = tuple(model.parameters)
        self.weights = tuple(name for c in self._law.components for name in c.weight[:1])
        statistics = (*self._evidence.failures, *self._evidence.totals)
        self._terms = model.priors[prior].terms(*statistics, *values)
        self._short_cut = short_cut(self._law, self._evidence, self._terms)
        self._built = None if self._short_cut else self._build()
        self._slots = slots(self._law)
        self._moments: dict[Slot, Moments] = {}
        self._marginals: dict[Slot, Marginal] = {}

    def __repr__(self) -> str:
        failures, survivors = sum(self._evidence.failures), self._evidence.survivors.sum()
        return (
            f"<Posterior of {self._model.name}, {self.prior} prior: "
            f"{failures:.0f} failures, {survivors:.0f} censored>"
        )

    @quiet
    def _build(self) -> TermMixture:
        return TermMixture(self._law, self._evidence, self._terms)

    @property
    def _mixture(self) -> TermMixture:
        self._built = self._built or self._build()
        return self._built

    def _named(self, parameter: str) -> tuple[Slot, Scale]:
        if isinstance(parameter, str) and parameter not in self._slots:
            parameter = " - ".join(part.strip() for part in parameter.split("-"))
        return checks.named("parameter", parameter, self._slots)

    def _quickly(self, parameter: str, loss: Loss, constants: list[float]) -> Estimate | None:
        if self._short_cut is None:
            return None
        moments = self._short_cut.moments(*self._named(parameter))
        value, risk, sound, _ = moments.solved(loss, constants)
        return Estimate(float(value), float(risk)) if sound else None

    def _slot(self, parameter: str) -> Slot:
        slot, scale = self._named(parameter)
        if slot not in self._moments:
            self._moments[slot] = self._mixture.moments(slot, scale)
        return slot

    def _of(self, parameter: str) -> Moments:
        return self._moments[self._slot(parameter)]

    # Moments and estimates

    @quiet
    def moment(self, parameter: str, order: float = 1) -> float:
        """E[theta**order], for any real order at which it is finite."""
        return self._exponential(parameter, checks.number("order", order), 0.0)

    @quiet
    def laplace(self, parameter: str, c: float) -> float:
        """E[exp(-c theta)]."""
        return self._exponential(parameter, 0.0, checks.number("c", c))

    def _exponential(self, parameter: str, order: float, decay: float) -> float:
        return checks.finite("the moment", np.exp(self._of(parameter).log_moment(order, decay)))

    @quiet
    def log_moment(self, parameter: str, order: int = 1) -> float:
        """E[log(theta)**order]."""
        moments, order = self._of(parameter), checks.whole("order", order, 0, 8)
        shift = np.polynomial.Polynomial([np.log(moments.centre), 1.0]) ** order
        return float(sum(c * moments.log_deviation(k) for k, c in enumerate(shift.coef)))

    @quiet
    def mean(self, parameter: str) -> float:
        found = self._quickly(parameter, _MEAN_AND_VARIANCE, [])
        return float(found.value) if found else self.moment(parameter)

    @quiet
    def variance(self, parameter: str) -> float:
        if found := self._quickly(parameter, _MEAN_AND_VARIANCE, []):
            return float(found.risk)
        moments = self._of(parameter)
        return checks.finite("the variance", moments.mean**2 * np.expm1(moments.gap(2)))

    @quiet
    def covariance(self, first: str, second: str) -> float:
        if self._slot(first) == self._slot(second):
            return self.variance(first)
        pair = [(self._slot(name), self.mean(name)) for name in (first, second)]
        return self._mixture.average([e.cross_moment(*pair) for e in self._mixture.engines])

    def covariance_matrix(self) -> Array:
        """In the order of `parameters`."""
        matrix = np.empty((len(self.parameters),) * 2)
        for row, first in enumerate(self.parameters):
            for column, second in enumerate(self.parameters[: row + 1]):
                matrix[row, column] = matrix[column, row] = self.covariance(first, second)
        return matrix

    @quiet
    def estimate(self, parameter: str, loss: str = "squared", **constants: float) -> Estimate:
        """The Bayes estimate and its posterior risk. A loss's constants are keywords."""
        rule, values = checks.loss_and_constants(self._model, loss, constants)
        if found := self._quickly(parameter, rule, values):
            return found
        try:
            value, risk = rule.solve(self._of(parameter), *values)
        except InfiniteMomentError as error:
            raise InfiniteMomentError(
                f"{parameter} has no Bayes estimate under the {loss} loss: {error}, and so is "
                "the risk of every decision. Choose another loss"
            ) from None
        if not (value > 1e-300 and risk > 1e-300):
            raise AccuracyError(
                f"the {loss} estimate of {parameter} or its risk is not a positive number in "
                "floating point; change the unit of time, the prior or the loss's constants"
            )
        return Estimate(checks.finite("the estimate", value), checks.finite("the risk", risk))

    # Distributions

    @quiet
    def marginal(self, parameter: str) -> Marginal:
        slot = self._slot(parameter)
        return self._marginals.setdefault(
            slot, Marginal(self._moments[slot], (self.marginal, (parameter,)))
        )

    def interval(self, parameter: str, level: float = 0.95) -> tuple[float, float]:
        """The credible interval with equal tails."""
        return self.marginal(parameter).interval(level)

    def hdi(self, parameter: str, level: float = 0.95) -> tuple[float, float]:
        """The highest-density (shortest) credible interval."""
        return self.marginal(parameter).hdi(level)

    @quiet
    def draws(self, size: int = 1000, rng: Seed = None, chains: int = 1) -> dict[str, Array]:
        """Independent draws of every parameter and weight, in ArviZ's shape (chains, size)."""
        shape = checks.whole("chains", chains, 1), checks.whole("size", size, 1)
        point = self._mixture.draw(shape[0] * shape[1], np.random.default_rng(rng))
        return {name: values.reshape(shape) for name, values in self._law.values(point).items()}

    @cached_property
    def _before_data(self) -> "Posterior":
        return before_data(self._model, self.prior, self._settings)

    def log_evidence(self) -> float:
        """The log marginal likelihood of the observed units, without the number of their orders."""
        log_ratio = self._mixture.log_total - self._before_data._mixture.log_total
        return log_ratio + self._evidence.log_constant

    # Reliability and hazard

    @quiet
    def reliability(self, time: ArrayLike) -> Value:
        """The Bayes estimate, E[R(t)], of the chance that a new unit outlives `time`."""
        return self._predictive(Watch()).sf(time)

    @quiet
    def hazard(self, time: ArrayLike) -> Value:
        """The Bayes estimate, E[h(t)], of the hazard."""
        times, engines = self._inner(time), self._mixture.engines
        for rate in (rate for c in self._law.components if not c.gives_cdf for rate in c.rates):
            self._of(rate.parameter).log_moment(rate.power)
        means = (self._mixture.average([e.hazard(t) for e in engines]) for t in times.flat)
        return checks.like_input(
            np.reshape([checks.finite("the hazard", h) for h in means], times.shape)
        )

    @quiet
    def plug_in_reliability(
        self, time: ArrayLike, loss: str = "squared", **constants: float
    ) -> Value:
        """R(t) at the parameters' Bayes estimates, which is not itself a Bayes estimate."""
        point = self._estimated_point(loss, constants)
        return checks.like_input(self._reliability_at(point, checks.floats("time", time)))

    @quiet
    def plug_in_hazard(self, time: ArrayLike, loss: str = "squared", **constants: float) -> Value:
        """h(t) at the parameters' Bayes estimates."""
        point = self._estimated_point(loss, constants)
        return checks.like_input(self._hazard_at(point, self._inner(time)))

    @quiet
    def reliability_band(
        self, time: ArrayLike, level: float = 0.95, draws: int = 100_000, rng: Seed = 0
    ) -> Band:
        """Equal-tail limits for R(t): exact for one parameter, else from independent draws."""
        return self._band(self._reliability_at, checks.floats("time", time), level, draws, rng)

    @quiet
    def hazard_band(
        self, time: ArrayLike, level: float = 0.95, draws: int = 100_000, rng: Seed = 0
    ) -> Band:
        """Equal-tail limits for h(t): exact for one parameter, else from independent draws."""
        return self._band(self._hazard_at, self._inner(time), level, draws, rng)

    def _inner(self, time: ArrayLike) -> Array:
        times, support = checks.floats("time", time), self._law.support
        inside = support.contains(times) & (times < support.high)
        if not inside.all():
            raise InputError(
                f"there is no hazard at {times[~inside][0]:g}; the support is {support}"
            )
        for rate in (c.rates[0] for c in self._law.components if c.gives_cdf):
            if (lost := ~(rate.exposure(times) > 1e-290)).any():
                raise AccuracyError(
                    f"at {times[lost][0]:g} the chance of surviving is too small for floating "
                    "point, so the hazard cannot be had; ask for an earlier time"
                )
        return times

    def _reliability_at(self, point: Point, times: Value) -> Array:
        low, high = self._law.support.low, self._law.support.high
        inner = np.exp(self._law.log_survival(point, np.clip(times, low, high)))
        return np.where(times <= low, 1.0, np.where(times >= high, 0.0, inner))

    def _hazard_at(self, point: Point, times: Value) -> Array:
        return np.asarray(np.exp(self._law.log_hazard(point, times) + 0 * times))

    def _estimated_point(self, loss: str, constants: dict[str, float]) -> Point:
        values = {name: self.estimate(name, loss, **constants).value for name in self.parameters}
        point = self._law.point(values)
        if np.isnan(point.log_weights).any():
            raise InputError(f"the weights' {loss} estimates sum to more than 1; use another loss")
        return point

    def _band(
        self,
        function: Callable[[Point, Value], Array],
        times: Array,
        level: float,
        draws: int,
        rng: Seed,
    ) -> Band:
        tail = (1 - checks.level(level)) / 2
        if len(self.parameters) == 1:
            # Both functions are monotone in a single parameter.
            [name] = self.parameters
            ends = [
                function(self._law.point({name: end}), times) for end in self.interval(name, level)
            ]
            limits = np.array([*np.sort(ends, axis=0), np.zeros(times.shape)])
        else:
            size = checks.whole("draws", draws, int(np.ceil(20 / tail)))
            point = self._mixture.draw(size, np.random.default_rng(rng))
            noise = np.sqrt(tail * (1 - tail) / size) * np.array([-1, 0, 1])
            ranks = np.array([tail + noise, 1 - tail + noise])
            found = np.reshape(
                [np.quantile(function(point, t), ranks) for t in times.flat], (*times.shape, 2, 3)
            )
            error = (found[..., 2] - found[..., 0]).max(axis=-1) / 2
            limits = np.array([found[..., 0, 1], found[..., 1, 1], error])
        return Band(*(checks.like_input(np.asarray(part)) for part in limits))

    # Prediction

    def predict_new(self) -> Predictive:
        """The lifetime of a new unit."""
        return self._predictive(Watch())

    def predict_survivor(self, age: float | None = None) -> Predictive:
        """The lifetime of one unit censored at `age`; by default, at the last censoring time."""
        times = self._censoring_times()
        age = float(times[-1]) if age is None else checks.number("age", age)
        if age not in times:
            raise InputError(f"no unit was censored at {age:g}; give one of the censoring times")
        return self._predictive(Watch(age))

    def predict(self, k: int = 1) -> Predictive:
        """The time of the k-th failure among the units still working when the test ended."""
        end, left = float(self._censoring_times()[-1]), int(self._evidence.survivors[-1])
        if self._evidence.last_failure > end:
            raise InputError(
                "the last observation is a failure, so no unit was left on test; predict a "
                "survivor that was withdrawn, or a new unit"
            )
        if checks.whole("k", k, 1) > left:
            raise InputError(f"k = {k}, but only {left} unit(s) were still working at {end:g}")
        return self._predictive(Watch(end, left, int(k)))

    def _censoring_times(self) -> Array:
        if not len(self._evidence.censoring_times):
            raise InputError("no unit is censored, so none is left to fail; predict a new unit")
        return self._evidence.censoring_times

    @quiet
    def _predictive(self, watch: Watch) -> Predictive:
        support, mixture = self._law.support, self._mixture
        return Predictive(
            support if watch.start is None else Domain(watch.start, support.high),
            lambda time, side: mixture.chance(watch, time, side),
            lambda: mixture.tail_index(watch),
            mixture.engines[0].least_tail,
            watch.units,
            (self._predictive, (watch,)),
        )


def before_data(model: Model, prior: str, settings: Mapping[str, float]) -> Posterior:
    """The prior itself, as the posterior of an empty sample."""
    try:
        return Posterior(model, (Sample(*np.zeros((3, 0))), None, None), prior, settings)
    except ImproperPosteriorError:
        raise ImproperPosteriorError(
            f"the {prior} prior is improper with these settings, so there is no evidence and no "
            "prior predictive distribution. Use a proper prior"
        ) from None
