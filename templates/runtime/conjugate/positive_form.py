"""The positive form: one component with any censoring, or a mixture with one censoring time."""

from functools import cached_property, partial

import numpy as np
from scipy import special

from ..errors import AccuracyError
from ..model.questions import Side, Watch
from ..numerics import Array, log_gamma_draws, log_sum
from .allocation import DEPTH, Allocation, Sequence
from .component_posterior import ComponentPosterior
from .curve import MixtureCurve, beta_mixture, kernel_mixture
from .description import Point, Slot
from .hazard import mixture_hazard
from .kernel import Kernel
from .window import windows

_WINDOW_FROM = 2000  # survivors
_MAX_TABLE = 3_000_000


class PositiveForm:
    """Given how the survivors are shared out, the components and the weights are independent."""

    def __init__(
        self,
        posteriors: list[ComponentPosterior],
        concentrations: list[float],
        end: Array,
        survivors: int,
        windowed: bool = True,
    ) -> None:
        """`end` holds the one time of the `survivors` that are still to be shared, or nothing."""
        self._arguments = (posteriors, concentrations, end, survivors)
        self._survivors, self._sum = survivors, sum(concentrations) + survivors

        def log_ways(concentration: float, shares: Array) -> Array:
            ways: Array = special.gammaln(concentration + shares) - special.gammaln(shares + 1)
            return ways

        def given(posterior: ComponentPosterior, shares: Array) -> ComponentPosterior:
            return posterior.surviving(end, shares[:, None, None].astype(float))

        self._windowed = windowed and survivors >= _WINDOW_FROM
        ranges = [range(survivors + 1)] * len(posteriors)
        if self._windowed:
            masses = [partial(lambda b, shares: given(b, shares).log_mass, b) for b in posteriors]
            ranges = windows(
                [partial(log_ways, c) for c in concentrations], list(masses), survivors
            )
        self._shares = [np.arange(shares.start, shares.stop) for shares in ranges]
        self._posteriors = list(map(given, posteriors, self._shares))
        self._concentrations = list(map(np.add, concentrations, self._shares))
        sequences = [
            Sequence(int(shares[0]), log_ways(concentration, shares) + posterior.log_mass)
            for concentration, shares, posterior in zip(
                concentrations, self._shares, self._posteriors, strict=True
            )
        ]
        self._allocation = Allocation(sequences, survivors)
        constant = special.gammaln(survivors + 1) - special.gammaln(self._sum)
        self.log_total = self._allocation.log_total + float(constant)

    @cached_property
    def _whole(self) -> "PositiveForm":
        return PositiveForm(*self._arguments, windowed=False)

    def curve(self, slot: Slot) -> MixtureCurve:
        whole = (lambda: self._whole.curve(slot)) if self._windowed else None
        log_shares = self._allocation.log_shares[slot.component]
        if slot.rate is None:
            own = self._concentrations[slot.component]
            others = sum(c for k, c in enumerate(self._arguments[1]) if k != slot.component)
            rest = others + (self._survivors - self._shares[slot.component])
            return beta_mixture(own, rest, log_shares, whole)
        posterior = self._posteriors[slot.component]
        log_weights = log_shares[:, None] + posterior.log_split_chances
        log_integrals = posterior.log_integrals[slot.rate] + np.zeros(log_weights.shape)
        shapes = np.ravel(posterior.kernels[slot.rate].shape + np.zeros(log_weights.shape[1]))
        # Splits that give this rate the same number of failures are one member of its mixture.
        _, first, group = np.unique(shapes, return_index=True, return_inverse=True)
        merged = np.full((len(log_weights), len(first)), -np.inf)
        np.logaddexp.at(merged, (slice(None), group), log_weights)  # type: ignore[arg-type]
        members = (np.arange(len(merged))[:, None] * len(shapes) + first).ravel()
        weights, integrals = merged.ravel(), log_integrals.ravel()[members]
        rows = posterior.rows(slot.rate)[members]
        every = partial(kernel_mixture, rows, weights, integrals, whole)
        if len(members) < _WINDOW_FROM:
            return every()
        kept = weights > weights.max() - DEPTH
        return kernel_mixture(rows[kept], weights[kept], integrals[kept], every)

    def _conditional_mean(self, slot: Slot) -> Array:
        if slot.rate is None:
            return self._concentrations[slot.component][:, None] / self._sum
        posterior = self._posteriors[slot.component]
        return posterior.expectation(
            slot.rate, Kernel(1 / posterior.component.rates[slot.rate].power)
        )

    def cross_moment(self, first: tuple[Slot, float], second: tuple[Slot, float]) -> float:
        def product(*centred: tuple[Slot, float]) -> float:
            cells = [np.ones((len(shares), 1)) for shares in self._shares]
            for slot, centre in centred:
                cells[slot.component] = cells[slot.component] * (
                    self._conditional_mean(slot) - centre
                )
            tables = [
                b.average(cell)[:, None] for b, cell in zip(self._posteriors, cells, strict=True)
            ]
            if self._allocation.work < _MAX_TABLE // 30:
                return float(self._allocation.expect(tables)[0])
            used = {slot.component for slot, _ in centred}
            return self._allocation.expect_product({k: tables[k][:, 0] for k in used})

        if first[0].rate is None and second[0].rate is None:
            # Two weights are dependent even when the shares are known.
            return product(first, second) - product((first[0], 0), (second[0], 0)) / (self._sum + 1)
        return product(first, second)

    def draw(self, size: int, rng: np.random.Generator) -> Point:
        rows = self._allocation.draw(size, rng)
        gammas = np.array(
            [
                log_gamma_draws(rng, c[row])
                for c, row in zip(self._concentrations, rows, strict=True)
            ]
        )
        rates = [
            posterior.draw(row, rng) for posterior, row in zip(self._posteriors, rows, strict=True)
        ]
        return Point(rates, list(gammas - log_sum(gammas, axis=0)))

    def chance(self, watch: Watch, time: float, side: Side) -> float:
        if len(self._posteriors) == watch.rank == 1 and side is Side.AFTER:
            chance = self._posteriors[0].all_outlast(watch.units, watch.start, time)
            if chance is not None:
                return chance
        if watch.units == 1:
            return self._of_one_unit(watch.start, time, side)
        single = len(self._posteriors) == 1
        watched = [np.array([float(watch.units)])] if single else self._shares
        cells = watch.rank * max(posterior.log_split_chances.size for posterior in self._posteriors)
        if cells > _MAX_TABLE:
            raise AccuracyError(
                f"failure number {watch.rank} among so many survivors is too costly to integrate; "
                "ask for an earlier one, or simulate it from `draws`"
            )

        def table(number: int, hazard: bool) -> Array:
            posterior = self._posteriors[number]
            return posterior.failures(watched[number], watch.start, time, watch.rank - 1, hazard)

        numbers = range(len(self._posteriors))
        plain = [table(number, False) for number in numbers]
        if side is Side.AFTER:
            return float(self._allocation.expect(plain, add_counts=True).sum())
        choices = ([*plain[:k], table(k, True), *plain[k + 1 :]] for k in numbers)
        return float(
            sum(self._allocation.expect(tables, add_counts=True)[-1] for tables in choices)
        )

    def _of_one_unit(self, start: float | None, time: float, side: Side) -> float:
        total = 0.0
        for number, posterior in enumerate(self._posteriors):
            belongs = self._concentrations[number] / self._sum
            if start is not None and len(self._posteriors) > 1:
                belongs = self._shares[number] / self._survivors
            failed = int(side is Side.BEFORE)
            chances = posterior.failures(np.sign(belongs), start, time, failed, side is Side.AT)[
                :, -1
            ]
            total += float(np.exp(self._allocation.log_shares[number]) @ (belongs * chances))
        return total

    def hazard(self, time: float) -> float:
        if len(self._posteriors) > 1:
            reliability = self.chance(Watch(), time, Side.AFTER)
            return mixture_hazard(
                self._allocation,
                self._posteriors,
                self._concentrations,
                time,
                self._sum * reliability,
            )
        [posterior], total = self._posteriors, 0.0
        for number, rate in enumerate(posterior.component.rates):
            factor = Kernel(1.0)
            if posterior.component.gives_cdf:
                exposure = float(np.clip(rate.exposure(np.float64(time)), 1e-290, 1e290))
                factor = Kernel(1.0, exposure).rise(exposure, -1.0)
            means = posterior.expectation(number, factor, rate.log_slope(np.float64(time)))
            total += float(posterior.average(means)[0])
        return total
