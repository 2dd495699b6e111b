"""The posterior of one component's rates, given its share of the survivors.

Arrays have an axis for the share, and one for the split of the failures among the rates.
"""

from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ..errors import AccuracyError
from ..numerics import Array, Value, log_binomial, log_rise, log_sum
from ..quadrature.line import Rule, reweighted
from .description import Rate, RateComponent
from .kernel import Kernel

_MAX_CELLS = 20_000_000


@dataclass(frozen=True)
class ComponentPosterior:
    component: RateComponent
    kernels: list[Kernel]
    log_splits: Array

    def surviving(self, times: Array, counts: Array) -> "ComponentPosterior":
        """After `counts[..., i]` more units are known to have outlived `times[i]`."""
        if not len(times):
            return self
        if counts[..., 0].size * len(self.log_splits) > _MAX_CELLS:
            raise AccuracyError("too many failures and survivors for a mixture of such hazards")
        kernels = []
        for rate, kernel in zip(self.component.rates, self.kernels, strict=True):
            spans = rate.exposure(times)
            rises = self.component.gives_cdf
            kernels.append(
                kernel * (Kernel(0, 0, spans, counts) if rises else Kernel(0, counts @ spans))
            )
        return replace(self, kernels=kernels)

    @cached_property
    def log_integrals(self) -> list[Array]:
        return [kernel.log_integral() for kernel in self.kernels]

    @cached_property
    def _log_joint(self) -> Array:
        return np.atleast_2d(sum(self.log_integrals, self.log_splits))

    @cached_property
    def log_mass(self) -> Array:
        """For each share."""
        joint = self._log_joint
        return joint[:, 0] if joint.shape[1] == 1 else log_sum(joint)

    @cached_property
    def log_split_chances(self) -> Array:
        logs = self._log_joint - self._log_joint.max(axis=1, keepdims=True)
        return np.asarray(logs if logs.shape[1] == 1 else logs - log_sum(logs)[:, None])

    def rows(self, number: int) -> Kernel:
        return self.kernels[number].spread(self._log_joint.shape)

    def expectation(self, number: int, factor: Kernel, log_scale: Value = 0.0) -> Array:
        logs = self.kernels[number].log_expectation(factor, self.log_integrals[number])
        result: Array = np.exp(logs + log_scale + np.zeros(self._log_joint.shape))
        return result

    def average(self, values: Array) -> Array:
        """Over the splits."""
        result: Array = (np.exp(self.log_split_chances) * values).sum(axis=-1)
        return result

    def draw(self, shares: Array, rng: np.random.Generator) -> list[Array]:
        splits = self._log_joint.shape[1]
        rows = shares
        if splits > 1:
            running = np.cumsum(np.exp(self.log_split_chances))
            chosen = np.searchsorted(running, shares + rng.random(len(shares)))
            rows = np.clip(chosen, shares * splits, (shares + 1) * splits - 1)
        return [self.rows(number).draw(rows, rng) for number in range(len(self.kernels))]

    @cached_property
    def _rule(self) -> Rule:
        rule = self.rows(0).rule(level=1)
        return Rule(rule.nodes[0], rule.log_weights[0] - rule.log_total[0], 0.0)

    def all_outlast(self, units: int, start: float | None, time: float) -> float | None:
        """A short cut to `failures` for a lone cdf: one rule serves all the times it resolves."""
        if not self.component.gives_cdf:
            return None
        exposure = self.component.rates[0].exposure
        now = exposure(np.float64(time))
        if not 1e-280 < now < 1e280:
            return None

        def log_chance(u: Array) -> Value:
            before = 0.0 if start is None else log_rise(u + np.log(exposure(np.float64(start))))
            return units * (log_rise(u + np.log(now)) - before)

        rule = reweighted(self._rule, log_chance, 1e-9)
        return None if rule is None else float(np.exp(rule.log_total))

    def failures(
        self, watched: Array, start: float | None, time: float, most: int, hazard: bool = False
    ) -> Array:
        """For each share, the chance that 0, ..., `most` of `watched` units fail in (start, time].

        The units are survivors at `start`, or new if that is None. With `hazard`, each chance is
        weighted by the rate at which the others then fail.
        """
        units, failed = watched[:, None], np.arange(most + 1.0)[:, None, None]
        numbers = range(len(self.kernels))

        def table(number: int, weighted: bool) -> Array:
            return self._failures_by(number, units, failed, start, time, weighted)

        def either(first: Array, second: Array) -> Array:
            return _either(first, second, units)

        if not hazard:
            return self.average(reduce(either, (table(n, False) for n in numbers))).T
        total = sum(reduce(either, (table(n, n == own) for n in numbers)) for own in numbers)
        return self.average(total * np.maximum(units - failed, 0)).T

    def _failures_by(
        self,
        number: int,
        units: Array,
        count: Array,
        start: float | None,
        time: float,
        hazard: bool,
    ) -> Array:
        """The distribution of failures if one rate acted alone."""
        rate = self.component.rates[number]
        now, overflowed = self._exposure(number, rate, time)
        failed = np.minimum(count, units)
        left = units - failed
        if self.component.gives_cdf:
            factor = Kernel(float(hazard), (failed + hazard) * now).rise(now, left - hazard)
            if start is not None:
                before = float(rate.exposure(np.float64(start)))
                factor = factor.rise(before, -units).rise(max(before - now, 1e-290), failed)
        else:
            gained = now - (0.0 if start is None else float(rate.exposure(np.float64(start))))
            gained = max(gained, 1e-290)
            factor = Kernel(float(hazard), left * gained)
            factor = factor.rise(gained, failed) if len(count) > 1 else factor
        log_scale = log_binomial(units, failed) if len(count) > 1 else np.zeros(failed.shape)
        if hazard:
            log_scale = log_scale + (-np.inf if overflowed else rate.log_slope(np.float64(time)))
        return np.where(count <= units, self.expectation(number, factor, log_scale), 0.0)

    def _exposure(self, number: int, rate: Rate, time: float) -> tuple[float, bool]:
        exposure = float(rate.exposure(np.float64(time)))
        if exposure <= 1e290:
            return max(exposure, 1e-290), False
        if not self.expectation(number, Kernel(rate=1e290)).max() < 1e-17:
            raise AccuracyError(f"time {time:g} is too far into so heavy a tail for floating point")
        return 1e290, True


def _either(first: Array, second: Array, units: Array) -> Array:
    """The number that fail from either of two independent, exchangeable causes."""
    total = np.zeros(np.broadcast_shapes(first.shape, second.shape))
    for taken in range(len(first)):
        total[taken:] += first[taken] * second
        # Drop one unit at random, to get the second cause's count among those that remain.
        size = np.maximum(units - taken, 1)
        count = np.arange(len(second) - 1.0)[:, None, None]
        second = (second[:-1] * np.maximum(size - count, 0) + second[1:] * (count + 1)) / size
    return total
