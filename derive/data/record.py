"""A life test's data, with where they came from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from derive._errors import DeriveError
from derive.data import arguments
from derive.data.cells import Places
from derive.generated import Observations, Sample
from derive.generated._runtime import toolkit

Groups: TypeAlias = Mapping[str, Mapping[str, Mapping[str, float]]]


class _RowNumbers:
    """A tuple that is built on first use, as it takes more memory than the sample itself."""

    def __get__(self, data: "Data | None", owner: type | None = None) -> tuple[int, ...]:
        if data is None:
            return ()  # the field's default
        stored = vars(data)
        if isinstance(stored["rows"], np.ndarray):
            stored["rows"] = tuple(stored["rows"].tolist())
        rows: tuple[int, ...] = stored["rows"]
        return rows

    def __set__(self, data: "Data", rows: tuple[int, ...] | Places) -> None:
        vars(data)["rows"] = rows


class _RightCensored:
    """Takes data of any kind, and gives back only those that a `Sample` can hold."""

    def __get__(self, data: "Data | None", owner: type | None = None) -> Sample:
        if data is None:
            raise AttributeError("sample")  # the field has no default
        if isinstance(data.content, Observations):
            raise DeriveError(
                f"{data.source} holds more than right-censored times, which a Sample cannot; use "
                "`observations` in place of `sample`"
            )
        return data.content

    def __set__(self, data: "Data", content: Sample | Observations) -> None:
        vars(data)["sample"] = content


@dataclass(frozen=True, repr=False)
class Data:
    """`observations` suits a generated module, as does `sample` if the data are right-censored.

    `causes[k - 1]` is the file's name for component k. `groups[column][word]` has the values of
    the covariates that stand for a word.
    """

    source: str
    sample: _RightCensored = _RightCensored()
    causes: tuple[str, ...] = ("failure",)
    notes: tuple[str, ...] = ()
    rows: _RowNumbers = _RowNumbers()  # where each row of the data stands in the file
    groups: Groups = field(default_factory=dict)
    columns: Mapping[str, str] = field(default_factory=dict)  # by role or covariate, the file's

    @property
    def content(self) -> Sample | Observations:
        """The data in the simplest form that holds them."""
        content: Sample | Observations = vars(self)["sample"]
        return content

    @property
    def observations(self) -> Observations:
        if isinstance(self.content, Observations):
            return self.content
        time, cause, count = map(np.asarray, self.content)
        return replace(
            toolkit.as_observations(Sample(time.astype(np.float64, copy=False), cause, count)),
            has_causes=not isinstance(self.content[1], toolkit.UnstatedCauses),
        )

    def holding(self, content: Sample | Observations, *notes: str) -> "Data":
        """The same source with other content, and further notes."""
        stored = {**vars(self), "sample": content, "notes": (*self.notes, *notes)}
        return Data(**stored)

    def __repr__(self) -> str:
        return f"Data({self.source!r}, {self.content!r}, {self.causes!r}, {self.notes!r})"


def simplest(data: Observations, has_samples: bool = False) -> Sample | Observations:
    """A `Sample` where one holds everything, since the closed forms start soonest from it."""
    is_plain = (data.is_exact & (data.cause > 0)) | (data.is_survivor & (data.cause == 0))
    is_plain &= np.isfinite(data.low) & (data.entry == -np.inf) & (data.cutoff == np.inf)
    if has_samples or data.covariates or not is_plain.all():
        return data
    cause = data.cause if data.has_causes else data.cause.view(toolkit.UnstatedCauses)
    return Sample(data.low, cause, data.count)


def with_survivors(data: Data, n: int | None, end: float | None, origin: str) -> Data:
    """Of `n` units on test, those not in the data still worked at `end`, or at the last time."""
    n, end = arguments.test_plan(n, end)
    if n is None:
        return data
    seen = data.observations
    if seen.covariates or (seen.is_survivor & (seen.cause > 0)).any():
        raise DeriveError(
            "--n cannot tell the covariates or the sample of the further units; give them rows of "
            "their own, with a count"
        )
    if np.isfinite(seen.entry).any() or np.isfinite(seen.cutoff).any():
        raise DeriveError(
            "--n does not suit data with entry times or cutoffs, in which some units go unseen; "
            "give the survivors rows of their own"
        )
    times, listed = np.where(seen.is_survivor, seen.low, seen.high), seen.count.sum()
    if n < listed:
        raise DeriveError(f"--n {n} is fewer than the {listed:.0f} units in {origin}")
    if end is None and not len(times):
        raise DeriveError(f"--n needs --end, since {origin} has no last time")
    stop = float(times.max()) if end is None else end
    if (times > stop).any():
        raise DeriveError(f"--end {stop:g} comes before the time {times.max():g} in {origin}")
    survivors = n - int(listed)
    note = f"{survivors} further units are censored at {stop:g}" + (
        f", the last time in {origin}." if end is None else "."
    )
    if not survivors:
        return data.holding(data.content, note)
    last = {"low": stop, "high": np.inf, "cause": 0, "count": float(survivors)}
    last |= {"entry": -np.inf, "cutoff": np.inf}
    longer = {name: np.append(getattr(seen, name), value) for name, value in last.items()}
    whole = Observations(**longer, covariates={}, has_causes=seen.has_causes)
    return data.holding(simplest(whole), note)
