"""One form for all right censoring, and named ways to build it."""

from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model import checks
from ..numerics import Array, Value

_ONLY_RIGHT = "only right censoring is supported"


class Sample(NamedTuple):
    """One row per observation: `count` units failed from `cause` at `time`, or 0: still worked."""

    time: Array
    cause: Array
    count: Array  # type: ignore[assignment]


class UnstatedCauses(np.ndarray[Any, Any]):
    """Ones for failures and zeros for survivors, where nobody gave the causes.

    The mark is on the column, so that it lasts when a `Sample` is unpacked or sliced.
    """

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        return array[()] if return_scalar else array.view(np.ndarray)

    def __repr__(self) -> str:
        return repr(self.view(np.ndarray))


class _CensoredData(Protocol):
    def num_censored(self) -> int: ...


Observations: TypeAlias = "ArrayLike | Sample | _CensoredData"


def suspended(
    failures: ArrayLike, suspensions: ArrayLike, cause: ArrayLike | None = None
) -> Sample:
    """From separate lists of failure times and suspension times. `cause` is the failures'."""
    times = _column("suspensions", suspensions)
    return _joined(_column("failures", failures), cause, times, np.ones(len(times)))


def type_i(failures: ArrayLike, n: int, end: float, cause: ArrayLike | None = None) -> Sample:
    """Of `n` units, those that had not failed were still working when the test stopped at `end`."""
    times, end = _column("failures", failures), checks.number("end", end)
    if (times > end).any():
        raise InputError(f"the failure at {times.max():g} comes after the end of the test, {end:g}")
    left = checks.whole("n", n, len(times)) - len(times)
    return _joined(times, cause, np.array([end]), np.array([left]))


def type_ii(failures: ArrayLike, n: int, cause: ArrayLike | None = None) -> Sample:
    """Of `n` units, those that had not failed were still working at the last failure."""
    times = _column("failures", failures)
    if not len(times):
        raise InputError("a Type-II test stops at a failure, so it needs at least one")
    return type_i(times, n, times.max(), cause)


def progressive_type_ii(
    failures: ArrayLike, removed: ArrayLike, cause: ArrayLike | None = None
) -> Sample:
    """At each failure, the matching number in `removed` of working units was taken off test."""
    times = _column("failures", failures)
    if (np.diff(times) < 0).any():
        raise InputError("failures must be in the order of time, to match them with `removed`")
    return _joined(times, cause, times, _counts("removed", removed, len(times)))


def unpacked(time: Any, cause: Any, count: Any) -> tuple[Any, ...]:
    # Each generated package has a `Sample` class of its own, and they suit one another.
    if not (isinstance(time, tuple) and getattr(time, "_fields", None) == Sample._fields):
        return time, cause, count
    if cause is not None or count is not None:
        raise InputError("a Sample already holds its causes and counts")
    return tuple(time)


def as_sample(time: Any, cause: Any, count: Any, components: int) -> Sample:
    """Accept three columns, a `Sample`, or a `scipy.stats.CensoredData`."""
    time, cause, count = unpacked(time, cause, count)
    if hasattr(time, "num_censored"):
        time, cause, count = _from_scipy(time, cause, count, components)
    time = _column("time", time)
    cause = checked_causes(cause, components)
    cause = np.ones(len(time)) if cause is None else _column("cause", cause, len(time))
    count = np.ones(len(time)) if count is None else _counts("count", count, len(time))
    return Sample(time, cause.astype(np.intp), count)


def checked_causes(cause: Any, components: int, padding: Value = False) -> Array | None:
    """For one data set or a batch of them, whose `padding` may hold anything."""
    if components > 1 and not _names_causes(cause):
        raise InputError(f"a mixture needs each row's cause: 0 if censored, else 1 to {components}")
    if cause is None:
        return None
    codes = checks.floats("cause", cause)
    unknown = (codes < 0) | (codes > components) | (codes != np.rint(codes))
    if unknown.any() and (unknown := np.atleast_1d(unknown & ~np.asarray(padding))).any():
        place = tuple(np.argwhere(unknown)[0])
        raise InputError(
            f"cause[{', '.join(map(str, place))}] = "
            f"{np.broadcast_to(codes, unknown.shape)[place]:g} is unknown: use 0 for a unit still "
            f"working, and {'1' if components == 1 else f'1 to {components}'} for a failure. Codes "
            f"for left censoring and interval censoring have no place here; {_ONLY_RIGHT}"
        )
    return codes


def _names_causes(cause: Any) -> bool:
    """False for what only tells failures from survivors."""
    if cause is None:
        return False
    codes = checks.floats("cause", cause)
    if type(cause).__name__ == UnstatedCauses.__name__:
        return bool((codes > 1).any() or not codes.any())
    if isinstance(cause, list | tuple) and len(cause) and np.ndim(cause[0]):
        return all(map(_names_causes, cause))
    given = np.asarray(cause)
    if given.dtype == object:
        return not any(isinstance(code, bool | np.bool_) for code in given.flat)
    return given.dtype != bool


def _from_scipy(data: Any, cause: Any, count: Any, components: int) -> Sample:
    # CensoredData has no public way to read its values.
    for kind in ("left", "interval"):
        if len(getattr(data, f"_{kind}")):
            raise InputError(f"the data have {kind} censoring; {_ONLY_RIGHT}")
    if count is not None or (cause is None and components > 1):
        raise InputError("with CensoredData give no count, and a cause for each uncensored value")
    return suspended(data._uncensored, data._right, cause)


def _joined(failures: Array, cause: ArrayLike | None, times: Array, counts: Array) -> Sample:
    ones = np.ones(len(failures))
    causes = ones if cause is None else _column("cause", cause, len(failures))
    if (causes < 1).any() or (causes != np.rint(causes)).any():
        raise InputError("the cause of a failure is its component's number, counted from 1")
    used = counts > 0
    codes = np.concatenate([causes, np.zeros(used.sum())]).astype(int)
    return Sample(
        np.concatenate([failures, times[used]]),
        codes if _names_causes(cause) else codes.view(UnstatedCauses),
        np.concatenate([ones, counts[used]]).astype(int),
    )


def _column(name: str, values: Any, length: int | None = None) -> Array:
    if type(getattr(values, "dtype", None)).__name__ == "IntervalDtype":
        raise InputError(f"{name} holds intervals, which is interval censoring; {_ONLY_RIGHT}")
    column = checks.floats(name, values)
    if column.ndim != 1:
        raise InputError(
            f"{name} must be one column, not of shape {column.shape}. Pairs of times are "
            f"interval censoring; {_ONLY_RIGHT}"
        )
    if length is not None and len(column) != length:
        raise InputError(f"{name} has {len(column)} values, but there are {length} times")
    return column


def _counts(name: str, values: Any, length: int) -> Array:
    counts = _column(name, values, length)
    bad = ~((counts >= 0) & (counts < 1e15) & (counts == np.rint(counts)))
    if bad.any():
        row = np.flatnonzero(bad)[0]
        raise InputError(f"{name}[{row}] = {counts[row]:g} is not a whole number of units")
    return counts
