"""The posteriors of many data sets, evaluated together in bounded memory."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ..conjugate.engine import Slot
from ..conjugate.grid_moments import GridMoments, quantiles
from ..conjugate.moments import Tails
from ..conjugate.prior_terms import is_proper, slots
from ..conjugate.shared_grids import MAX_SHARE, MAX_UNITS, SharedGrids, Statistics, resolved
from ..data.sample import checked_causes, unpacked
from ..errors import EstimationError, ImproperPosteriorError, InputError
from ..model import checks
from ..model.description import Model, Term
from ..numerics import Array, Value, chunks, quiet
from .posterior import Estimate, Posterior

# Grids to try, the cheapest first. A weight has a long tail on the right too.
_REACHES = ((-30, 22, 0), (-54, 26, 1), (-54, 50, 1), (-72, 62, 2))
_CELLS = 1 << 16  # nodes times data sets in one grids, to stay within the processor's cache
_KEPT_CELLS = 1 << 22  # grid_sets are kept between calls up to this size


class Batch:
    """Get one from a generated module's `batch` function.

    Each result has one entry per data set. It is NaN where the answer does not exist or cannot be
    had, and `reasons` then says why. Data sets that the common grids do not resolve are computed
    one by one, so the accuracy is that of `posterior`.
    """

    @quiet
    def __init__(
        self, model: Model, data: tuple[Any, Any, Any], prior: str, settings: Mapping[str, float]
    ) -> None:
        self._model, self._prior, self._settings = model, prior, dict(settings)
        self._law, self._values = checks.law_and_settings(model, prior, settings)
        self._slots, self.parameters = slots(self._law), tuple(model.parameters)
        time, cause, count = unpacked(*data)
        columns = {
            "time": time,
            "cause": 1 if cause is None else cause,
            "count": 1 if count is None else count,
        }
        arrays = [checks.floats(name, values, name == "time") for name, values in columns.items()]
        try:
            self._data = np.broadcast_arrays(*arrays)
        except ValueError:
            raise InputError("time, cause and count must have the same shape") from None
        if self._data[0].ndim != 2:
            raise InputError(
                "a batch takes arrays with one row per data set, the short ones padded with a "
                "count of 0; for a single data set, use `posterior`"
            )
        checked_causes(cause, len(self._law.components), padding=self._data[2] == 0)
        if np.isnan(self._data[0]).any():
            checks.floats("time", np.where(self._data[2] == 0, 0.0, self._data[0]))
        self.reasons: dict[int, str] = {}
        self._improper: dict[int, str] = {}
        self._kept: dict[int, list[tuple[Array, SharedGrids]]] = {}
        self._parts = [
            self._summarise(part)
            for part in chunks(len(self), max(64, self._data[0].shape[1] // 4), _CELLS)
        ]

    def __reduce__(self) -> tuple[Any, ...]:
        arguments = self._model, tuple(self._data), self._prior, self._settings
        return Batch, arguments, {"reasons": self.reasons}

    def __len__(self) -> int:
        return len(self._data[0])

    def __getitem__(self, row: int) -> Posterior:
        """One data set's own posterior."""
        time, cause, count = (column[row] for column in self._data)
        return Posterior(
            self._model,
            (time[count != 0], cause[count != 0], count[count != 0]),
            self._prior,
            self._settings,
        )

    def _summarise(self, part: slice) -> tuple[Array, Statistics]:
        """The data sets that grid_sets can take, and their statistics."""
        time, cause, count = (column[part] for column in self._data)
        law, counts = (
            self._law,
            [count * (cause == k) for k in range(len(self._law.components) + 1)],
        )
        numbers = np.array([own.sum(axis=1) for own in counts])
        inside = (
            (time > law.support.low)
            & (time < law.support.high)
            & (count >= 0)
            & (count == np.rint(count))
        )
        valid = inside.all(axis=1) if count.all() else (inside | (count == 0)).all(axis=1)
        valid &= numbers.sum(axis=0) == count.sum(axis=1)
        time = time if count.all() else np.where(count == 0, law.support.point(0.0), time)
        last = np.where(counts[0] > 0, time, -np.inf).argmax(axis=1)[:, None]
        one_end = ~(counts[0] * (time != np.take_along_axis(time, last, 1))).any(axis=1)
        totals, spans = [], []
        for number, component in enumerate(law.components, 1):
            for rate in component.rates:
                exposure = rate.exposure(time)
                valid &= (exposure.min(axis=1, initial=1) > 1e-280) & (
                    exposure.max(axis=1, initial=1) < 1e280
                )
                totals.append(np.einsum("ij,ij->i", exposure, counts[number]))
                spans.append(
                    np.where(
                        numbers[0], np.einsum("ij,ij->i", exposure, counts[0]) / numbers[0], 1.0
                    )
                )
        for row in np.flatnonzero(~valid):
            self._each(np.array([part.start + row]), lambda _: 0.0, np.empty(len(self)))
        terms = [len(component.rates) for component in law.components]
        plain = (
            valid
            & (one_end | (len(terms) == 1 and not law.components[0].gives_cdf))
            & (numbers.sum(axis=0) < MAX_UNITS)
        )
        plain &= (
            (numbers[0] <= MAX_SHARE) * (max(terms) == 1)
            if len(terms) > 1
            else terms == [1] or (numbers[1] <= MAX_SHARE) * (terms == [2])
        )
        rows = np.flatnonzero(plain)
        splits = (
            self._log_splits(time[rows], counts[1][rows])
            if terms == [2]
            else np.zeros((1, len(rows)))
        )
        stats = Statistics(
            numbers[1:, rows],
            np.array(totals)[:, rows],
            numbers[0, rows],
            np.array(spans)[:, rows],
            splits,
        )
        return part.start + rows, stats

    def _log_splits(self, time: Array, count: Array) -> Array:
        first, second = self._law.components[0].rates
        ratios = second.log_slope(time) - first.log_slope(time) + 0 * time
        logs = np.full((int(count.sum(axis=1).max(initial=0)) + 1, len(time)), -np.inf)
        logs[0] = 0.0
        for ratio, own in zip(ratios.T, count.T, strict=True):
            for copy in range(int(own.max(initial=0))):
                logs[1:] = np.logaddexp(logs[1:], logs[:-1] + np.where(own > copy, ratio, -np.inf))
        return logs

    def _terms(self, data: Statistics) -> list[Term]:
        terms = self._model.priors[self._prior].terms(*data.failures, *data.totals, *self._values)
        return [term for term in terms if term.factor != 0]

    def _tails(self, data: Statistics, term: Term, slot: Slot) -> Tails:
        if slot.rate is None:
            return Tails(term.concentrations[slot.component])
        component = self._law.components[slot.component]
        kernel, alone = (
            term.kernels[component.rates[slot.rate].parameter],
            len(self._law.components) == 1,
        )
        low = kernel.power_at_zero + data.survivors * (alone and component.gives_cdf)
        gained = data.survivors * data.spans[slot.rate] * (alone and not component.gives_cdf)
        return Tails(
            low, kernel.rate + gained, kernel.shape + data.failures[0] * (len(component.rates) > 1)
        )

    def _grid_sets(self) -> Iterator[tuple[Array, SharedGrids]]:
        for number, (rows, data) in enumerate(self._parts):
            if number not in self._kept:
                grid_sets = list(self._attempts(rows, data))
                size = sum(
                    grids.chances.size + grids.axes[0][0].size * len(grids.terms)
                    for _, grids in grid_sets
                )
                if size * len(self._parts) > _KEPT_CELLS:
                    yield from grid_sets
                    continue
                self._kept[number] = grid_sets
            yield from self._kept[number]

    def _finer_grid_sets(self, wanted: Array) -> Iterator[tuple[Array, SharedGrids]]:
        """For data sets whose posterior a coarse grid resolves, but not what is asked of it."""
        for rows, data in self._parts:
            own = np.flatnonzero(wanted[rows])
            if len(own):
                yield from self._attempts(rows[own], data[own], skip=2)

    def _attempts(
        self, rows: Array, data: Statistics, skip: int = 0
    ) -> Iterator[tuple[Array, SharedGrids]]:
        waiting = np.ones(len(rows), bool)
        for term in self._terms(data):
            for slot, _ in self._slots.values():
                waiting &= is_proper(self._tails(data, term, slot)) & (term.factor > 0)
        for reach in _REACHES[skip:]:
            if waiting.any():
                own = data[np.flatnonzero(waiting)]
                grids = SharedGrids(self._law, own, self._terms(own), reach)
                if grids.accepted.any():
                    yield rows[waiting], grids
                waiting[waiting] = ~grids.accepted

    def _each(self, rows: Array, compute: Callable[[Posterior], Value], results: Array) -> None:
        for row in rows.tolist():
            if row in self._improper:
                self.reasons[row] = self._improper[row]
                continue
            posterior = None
            try:
                posterior = self[row]
                results[..., row] = compute(posterior)
            except InputError as error:
                raise InputError(f"data set {row}: {error}") from None
            except EstimationError as error:
                self.reasons[row] = str(error)
                if posterior is None and isinstance(error, ImproperPosteriorError):
                    self._improper[row] = str(error)

    def _gather(
        self,
        width: int,
        of_grids: Callable[[SharedGrids], Array],
        of_one: Callable[[Posterior], Value],
    ) -> Array:
        """A grids gives NaN to pass a data set on, and infinity where the answer does not exist."""
        results, self.reasons = np.full((width, len(self)), np.nan), {}
        in_doubt = np.zeros(len(self), bool)
        # Both are generators, so the second sees the doubts that the first has raised.
        for grid_sets in (self._grid_sets(), self._finer_grid_sets(in_doubt)):
            for rows, grids in grid_sets:
                own = rows[grids.accepted]
                results[:, own] = of_grids(grids)[:, grids.accepted]
                in_doubt[own] = np.isnan(results[:, own]).any(axis=0)
        missing = np.flatnonzero(np.isposinf(results).all(axis=0))
        results[:, ~np.isfinite(results).all(axis=0)] = np.nan
        self._each(missing[:1], of_one, results)
        if len(missing) and missing[0] in self.reasons:
            self.reasons = dict.fromkeys(missing.tolist(), self.reasons[missing[0]])
        self._each(
            np.setdiff1d(np.flatnonzero(np.isnan(results[0])), list(self.reasons)), of_one, results
        )
        return results

    @quiet
    def estimate(self, parameter: str, loss: str = "squared", **constants: float) -> Estimate:
        rule, values = checks.loss_and_constants(self._model, loss, constants)
        slot, scale = checks.named("parameter", parameter, self._slots)

        def of_grids(grids: SharedGrids) -> Array:
            tails = [self._tails(grids.data, term, slot) for term in grids.terms]
            profile = grids.profile(slot)
            moments = GridMoments(profile.nodes, profile.weights, scale, tails)
            *pair, sound, infinite = moments.solved(rule, values)
            sound = sound & resolved(profile.weights)
            return np.where(infinite, np.inf, np.where(sound, pair, np.nan))

        return Estimate(
            *self._gather(2, of_grids, lambda one: one.estimate(parameter, loss, **constants))
        )

    @quiet
    def interval(self, parameter: str, level: float = 0.95) -> tuple[Array, Array]:
        """Credible intervals with equal tails."""
        tail = (1 - checks.level(level)) / 2
        slot, scale = checks.named("parameter", parameter, self._slots)

        def of_grids(grids: SharedGrids) -> Array:
            positions = quantiles(grids.profile(slot), np.array([tail, 1 - tail]))
            limits = np.sort(np.exp(scale.log_value(positions)), axis=0)
            return np.where(tail > 1e-4, limits, np.nan)

        low, high = self._gather(2, of_grids, lambda one: one.interval(parameter, level))
        return low, high

    def reliability(self, time: float) -> Array:
        return self._chance(time, failing=False)

    def unreliability(self, time: float) -> Array:
        """1 - `reliability`, which keeps its digits where it is small."""
        return self._chance(time, failing=True)

    @quiet
    def _chance(self, time: float, failing: bool) -> Array:
        time, support = checks.number("time", time), self._law.support
        doubt = 0.0 if support.low < time < support.high else np.nan
        chances: Array = self._gather(
            1,
            lambda grids: grids.chance(time, failing)[None] + doubt,
            lambda one: one.predict_new().cdf(time) if failing else one.reliability(time),
        )[0]
        return chances

    def apply(self, function: Callable[[Posterior], Value], width: int = 1) -> Array:
        """`width` numbers from each data set's own posterior. This is not vectorised.

        The shape is (width, data sets), so that it unpacks like the result of `interval`.
        """

        def checked(posterior: Posterior) -> Value:
            value = function(posterior)
            if np.size(value) != width:
                raise InputError(f"the function gives {np.size(value)} values, not width = {width}")
            return value

        results, self.reasons = np.full((width, len(self)), np.nan), {}
        self._each(np.arange(len(self)), checked, results)
        return results
