"""What a sample says about a law: checked, and reduced to its sufficient statistics."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from ..data.sample import Sample
from ..data.validation import check_size
from ..errors import AccuracyError, InputError
from ..numerics import Array
from .description import RateLaw

_MAX_SPLIT_WORK = {2: 50_000, 3: 600, 4: 100}


@dataclass(frozen=True)
class SufficientStatistics:
    failures: list[float]  # for each component
    totals: list[float]  # each rate's exposure, summed over its component's failures
    splits: list[tuple[Array, Array]]  # for each component, see `_splits`
    log_constant: float  # the likelihood's factor that is free of parameters
    censoring_times: Array  # distinct and rising
    survivors: Array  # how many at each of them


def can_multiply_out(law: RateLaw, sample: Sample) -> bool:
    """Whether the failures are few enough for each hazard with several terms."""
    return all(
        sample.count[sample.cause == number].sum() <= _MAX_SPLIT_WORK[len(component.rates)]
        for number, component in enumerate(law.components, 1)
        if len(component.rates) > 1
    )


def summarise(law: RateLaw, sample: Sample) -> SufficientStatistics:
    time, cause, count = sample
    check_size(float(count.sum()))
    support, censored = law.support, cause == 0
    working = (time >= support.low) & (time < support.high) & np.isfinite(time)
    possible = np.where(censored, working, support.contains(time))
    if not possible.all():
        row = int(np.flatnonzero(~possible)[0])
        _refuse(sample, row, f"is outside the model's support {support}, or leaves no time to live")
    failures, totals, splits, log_constant = [], [], [], 0.0
    used = count > 0
    for number, component in enumerate(law.components, 1):
        rows = ((cause == number) & used).nonzero()[0]
        times, counts = time[rows], count[rows]
        slopes = [rate.log_slope(times) + 0 * times for rate in component.rates]
        for rate, slope in zip(component.rates, slopes, strict=True):
            exposure = rate.exposure(times)
            bounded, positive = (exposure < 1e280) & np.isfinite(slope), exposure > 1e-280
            if not (bounded & positive).all():
                at_end = (times == support.low) | (times == support.high)
                usable = bounded & (positive | (at_end & (exposure >= 0)))
                if not usable.all():
                    _refuse(sample, rows[~usable][0], _UNUSABLE)
            totals.append(float((exposure * counts).sum()))
        failures.append(float(counts.sum()))
        splits.append(_splits(slopes, counts))
        log_constant += float(slopes[0] @ counts)
    # A unit censored at the very start says nothing.
    rows = (censored & used & (time > support.low)).nonzero()[0]
    for rate in (rate for component in law.components for rate in component.rates):
        exposure = rate.exposure(time[rows])
        usable = (exposure > 1e-280) & (exposure < 1e280)
        if not usable.all():
            _refuse(sample, rows[~usable][0], _UNUSABLE)
    times, survivors = _grouped(time[rows], count[rows])
    return SufficientStatistics(failures, totals, splits, log_constant, times, survivors)


_UNUSABLE = (
    "has no finite, positive density in floating point; check the constants and the support, "
    "or change the unit of time"
)


def _refuse(sample: Sample, row: int, why: str) -> NoReturn:
    kind = "failure" if sample.cause[row] else "censoring"
    fault = f"{sample.time[row]:g}, a {kind} time, {why}"
    raise InputError(f"time[{row}] = {fault}", int(row), fault)


def _grouped(times: Array, counts: Array) -> tuple[Array, Array]:
    if len(times) and (times == times[0]).all():
        return times[:1], counts.sum(keepdims=True)
    distinct, group = np.unique(times, return_inverse=True)
    return distinct, np.bincount(group, counts, len(distinct))


def _splits(log_slopes: list[Array], counts: Array) -> tuple[Array, Array]:
    """Multiply out the product over failures of (sum of rate * slope), up to the first slope.

    Returns the log coefficient of each monomial, and a row of exponents for each rate. A single
    rate has its exponent in its kernel already.
    """
    if len(log_slopes) == 1:
        return np.zeros(1), np.zeros((1, 1))
    failures = int(counts.sum())
    ratios = np.repeat(np.array(log_slopes[1:]) - log_slopes[0], counts.astype(int), axis=1)
    table = _log_symmetric(ratios[0]) if len(ratios) == 1 else _log_polynomial(ratios)
    later = np.argwhere(table > -np.inf).T
    return table[tuple(later)], np.vstack([failures - later.sum(axis=0), later]).astype(float)


def _log_symmetric(log_x: Array) -> Array:
    """Elementary symmetric polynomials e_0..e_r, by a recurrence on e_j / e_(j-1).

    Those ratios stay within the range of the x's, and nothing is subtracted.
    """
    middle = (log_x.max() + log_x.min()) / 2 if len(log_x) else 0.0
    if (log_x - middle > 600).any():
        raise AccuracyError("the hazard's terms differ beyond the range of floating point")
    ratios = np.zeros(len(log_x))
    for size, x in enumerate(np.exp(log_x - middle), 1):
        raised = ratios[:size] + x
        ratios[1:size] = ratios[: size - 1] * (raised[1:] / raised[:-1])
        ratios[0] = raised[0]
    return np.asarray(
        np.concatenate([[0.0], np.cumsum(np.log(ratios))]) + middle * np.arange(len(log_x) + 1)
    )


def _log_polynomial(log_x: Array) -> Array:
    """The coefficients of the product of (1 + x . t) over the columns x, in logarithms."""
    terms = len(log_x)
    table, absent = np.zeros((1,) * terms), -1e300
    for column in log_x.T:
        parts = np.full((terms + 1, *(len(table) + 1,) * terms), absent)
        for axis, value in enumerate([*column, 0.0]):
            parts[axis][tuple(slice(1, None) if a == axis else slice(-1) for a in range(terms))] = (
                table + value
            )
        # Several times as fast as `logaddexp`, and the floor keeps `exp` off its slow path.
        table = parts.max(axis=0)
        np.maximum(np.subtract(parts, table, out=parts), -50.0, out=parts)
        table += np.log(np.exp(parts, out=parts).sum(axis=0))
    return np.where(table > absent / 2, table, -np.inf)
