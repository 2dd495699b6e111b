"""A life test's data, read from a file."""

import os
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from derive._errors import DeriveError, choices
from derive.data.cells import Column, word
from derive.data.grid import UNCALCULATED, read_grid
from derive.data.header import Layout, is_header, layout
from derive.data.status import failed_rows
from derive.data.unused_columns import check_total
from derive.data.vocabulary import BLANKS, may_mean_censored, means_censored
from derive.generated import Sample


@dataclass(frozen=True)
class Data:
    """`sample` suits a generated module. `causes[k - 1]` is the file's name for component k."""

    source: str
    sample: Sample
    causes: tuple[str, ...]
    notes: tuple[str, ...] = ()
    rows: tuple[int, ...] = ()  # where each row of the sample stands in the file


def read_data(
    source: str | os.PathLike[str],
    components: int = 1,
    *,
    time: str | None = None,
    status: str | None = None,
    cause: str | None = None,
    count: str | None = None,
    failed: str | None = None,
    censored: Sequence[str] = (),
    causes: Sequence[str] = (),
    n: int | None = None,
    end: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Data:
    """Read CSV, TSV, xlsx or a bare list; "-" is standard input. The keywords are `fit`'s flags."""
    if decimal not in (None, ".", ","):
        raise DeriveError("the decimal mark is . or ,")
    grid = read_grid(
        os.fspath(source), lambda cells: is_header(cells, time), encoding, sheet, decimal
    )
    found = layout(grid, {"time": time, "status": status, "cause": cause, "count": count})
    columns, notes = found.columns, found.notes
    for column in (column for column in columns.values() if UNCALCULATED in column.cells):
        column.fail(
            column.cells.index(UNCALCULATED),
            "was never calculated; open the workbook in a spreadsheet program and save it",
        )
    times = np.array(columns["time"].numbers(decimal, grid.delimiter, allow_plus=True))
    if time is None:
        check_total(columns["time"], times)
    counts = (
        _counts(columns["count"], decimal, grid.delimiter)
        if "count" in columns
        else np.ones(len(times))
    )
    survivors, labels = _codes(censored, columns), None
    if "cause" in columns:
        labels = _labels(columns["cause"], causes, survivors, "status" in columns)
        if "status" not in columns and not causes and status != "none":
            _check_causes(columns["cause"], labels, times, counts)
    is_failure = _failures(found, labels, (failed, survivors))
    if labels is None and components > 1:
        raise DeriveError(
            f"{grid.source}: a mixture needs the cause of each failure; add a `cause` column, or "
            "name one with --cause"
        )
    names: tuple[str, ...]
    numbers, names = is_failure.astype(int), ("failure",)
    if labels is not None:
        numbers, names = _components(
            columns["cause"], labels, is_failure, components, causes, notes
        )
    sample = with_survivors(Sample(times, numbers, counts), n, end, notes)
    return Data(grid.source, sample, names, tuple(notes), tuple(columns["time"].rows))


def _counts(column: Column, decimal: str | None, delimiter: str) -> np.ndarray:
    counts = np.array(column.numbers(decimal, delimiter))
    for place in np.flatnonzero((counts < 0) | (counts != np.rint(counts)))[:1]:
        column.fail(place, "is not a whole number of units")
    return counts


def _codes(censored: Sequence[str], columns: dict[str, Column]) -> set[str]:
    """What --censored lists, which must occur: a misspelling would turn survivors into failures."""
    codes = {word(code) for code in ([censored] if isinstance(censored, str) else censored)}
    worded = (columns[role] for role in ("status", "cause") if codes and role in columns)
    present = {code for column in worded for code in column.words()}
    for code in sorted(codes - present):
        raise DeriveError(
            f"{columns['time'].source}: --censored {code!r} is in no status or cause column; "
            f"{choices(code, sorted(present)[:20])}"
        )
    return codes


def _check_causes(column: Column, labels: list[str], times: np.ndarray, counts: np.ndarray) -> None:
    """Without a status, a "cause" may be a word for survivors that is not known."""
    for label in sorted(filter(may_mean_censored, set(labels)))[:1]:
        column.fail(
            labels.index(label),
            "may mean that the unit did not fail. Say so with --censored, or use --status none "
            "if it is a cause of failure",
        )
    if all(labels):
        label = labels[int(times.argmax())]
        own = np.array(labels) == label
        if counts[own].sum() > 1 and not own.all() and times[own].min() == times.max():
            column.fail(
                labels.index(label),
                "occurs only at the last time, so it may mean that the unit did not fail. Say so "
                "with --censored, or use --status none if all failed",
            )


def _labels(
    column: Column, causes: Sequence[str], survivors: set[str], has_status: bool
) -> list[str]:
    """Each row's cause, or "" for none."""
    words, listed = column.words(), {word(name) for name in causes}
    unclear = sorted(set(words) & {"s", "c"} - listed - survivors)
    if unclear and not has_status and not listed:
        column.fail(
            words.index(unclear[0]),
            "may be a cause or mean censored; list the causes with --causes",
        )
    meant = {
        code for code in set(words) if means_censored(code) and (listed or code not in ("s", "c"))
    }
    none = (BLANKS | meant | survivors) - listed
    return ["" if label in none else label for label in words]


def _failures(
    found: Layout, labels: list[str] | None, codes: tuple[str | None, set[str]]
) -> np.ndarray:
    (failed, censored), columns, notes = codes, found.columns, found.notes
    has_plus = np.array(
        [isinstance(cell, str) and cell.endswith("+") for cell in columns["time"].cells]
    )
    has_cause = None if labels is None else [bool(label) for label in labels]
    if "status" in columns:
        flags, rule = failed_rows(columns["status"], found.clues, failed, censored, has_cause)
        notes += [f"Column {columns['status'].name}: {rule}."] * (not found.is_stacked)
    elif failed is not None:
        raise DeriveError(
            f"{columns['time'].source}: --failed needs a status column; name it with --status"
        )
    elif has_cause is not None:
        flags = has_cause
        words = zip(columns["cause"].words(), has_cause, strict=True)
        marks = sorted({code for code, has in words if code and not has})
        notes.append(f"A row is censored if its cause is {' or '.join(['blank', *marks[:9]])}.")
    else:
        notes.append(
            "A time with + is censored."
            if has_plus.any()
            else "There is no status column, so every row is a failure."
        )
        return ~has_plus
    for place in np.flatnonzero(has_plus & flags)[:1]:
        columns["time"].fail(place, "is marked as censored, but its row says that it failed")
    return np.array(flags)


def _components(
    column: Column,
    labels: list[str],
    is_failure: np.ndarray,
    components: int,
    causes: Sequence[str],
    notes: list[str],
) -> tuple[np.ndarray, tuple[str, ...]]:
    spelling = {
        label: cell if isinstance(cell, str) else label
        for label, cell in zip(labels[::-1], column.cells[::-1], strict=True)
    }
    seen = sorted(
        {label for label, failure in zip(labels, is_failure, strict=True) if failure and label},
        key=lambda label: (len(label) * label.isdigit(), label),
    )
    for place, (label, failure) in enumerate(zip(labels, is_failure, strict=True)):
        if failure and not label and components > 1:
            column.fail(place, "names no cause, although the unit failed; a mixture needs one")
        if not failure and label in seen:
            column.fail(
                place,
                "is a cause of failure, but its row says that the unit is censored; if the column "
                "holds no causes, use --cause none",
            )
    if components == 1 and not causes:
        notes += [
            "The model has one component, so the causes "
            f"{', '.join(spelling[s] for s in seen[:9])} are pooled."
        ] * (len(seen) > 1)
        return is_failure.astype(int), ("failure",)
    numbered = [str(number) for number in range(1, components + 1)]
    order = [word(name) for name in causes] or (numbered if set(seen) <= set(numbered) else seen)
    if len(order) != components or len(set(order)) != components:
        raise DeriveError(
            f"{column.source}: the model has {components} component(s), but the causes are "
            f"{', '.join(spelling.get(label, label) for label in order[:9])}. List one cause for "
            "each component with --causes"
        )
    for label in set(seen) - set(order):
        column.fail(labels.index(label), f"is not among the causes; {choices(label, order)}")
    number = {label: k for k, label in enumerate(order, 1)}
    names = tuple(causes) or tuple(spelling.get(label, label) for label in order)
    return np.array([number.get(label, 0) for label in labels]) * is_failure, names


def with_survivors(sample: Sample, n: int | None, end: float | None, notes: list[str]) -> Sample:
    time, cause, count = sample
    if n is None:
        if end is not None:
            raise DeriveError("--end needs --n, the number of units that were on test")
        return sample
    listed, last = int(count.sum()), float(time.max())
    if n < listed:
        raise DeriveError(f"--n {n} is fewer than the {listed} units in the file")
    if end is not None and not end >= last:
        raise DeriveError(f"--end {end:g} comes before the time {last:g} in the file")
    stop = last if end is None else end
    notes.append(
        f"{n - listed} further units are censored at {stop:g}"
        + (", the last time in the file." if end is None else ".")
    )
    return (
        sample
        if n == listed
        else Sample(
            np.append(time, stop),
            np.append(cause, 0),
            np.append(count, float(min(n - listed, 10**14))),
        )
    )
