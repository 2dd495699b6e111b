"""A life test's data, read from a file."""

import os
from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError, choices
from derive.data import arguments
from derive.data.causes import cause_labels, check_for_survivors, component_numbers
from derive.data.cells import Coded, Mask
from derive.data.column import Column, word
from derive.data.extent import find_table
from derive.data.files import read_grid
from derive.data.header import Layout, is_header, layout
from derive.data.numerals import DecimalMark
from derive.data.record import Data, with_survivors
from derive.data.status import failed_rows
from derive.data.unused_columns import check_total
from derive.data.vocabulary import UNCALCULATED, Role
from derive.generated import Sample

__all__ = ["Data", "read_data"]

_MAX_COMPONENTS = 1000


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
    components = arguments.whole("components", components, _MAX_COMPONENTS)
    flags = {Role.TIME: time, Role.STATUS: status, Role.CAUSE: cause, Role.COUNT: count}
    stated = {role: arguments.column(f"--{role}", value) for role, value in flags.items()}
    failed = None if failed is None else arguments.code("--failed", failed)
    censored = arguments.codes("--censored", [censored] if isinstance(censored, str) else censored)
    causes = arguments.codes("--causes", causes, is_ordered=True)
    mark = arguments.decimal_mark(decimal)
    n, end = arguments.test_plan(n, end)
    found = _read_layout(arguments.path(source), stated, encoding, sheet, mark)
    columns, notes = found.columns, found.notes
    times, counts = _times_and_counts(found, mark, is_time_stated=time is not None)
    survivor_codes = _survivor_codes(censored, columns, failed, causes)
    labels = None
    if Role.CAUSE in columns:
        labels = cause_labels(columns[Role.CAUSE], causes, survivor_codes, Role.STATUS in columns)
        if Role.STATUS not in columns and not causes and status != "none":
            check_for_survivors(columns[Role.CAUSE], labels, times, counts)
    is_failure = _failures(found, labels, failed, survivor_codes)
    if labels is not None:
        numbers, names = component_numbers(
            columns[Role.CAUSE], labels, is_failure, components, causes, notes
        )
    elif components > 1:
        raise DeriveError(
            f"{found.source}: a mixture needs the cause of each failure; add a `cause` column, or "
            "name one with --cause"
        )
    elif causes:
        raise DeriveError(
            f"{found.source}: --causes needs a column of causes; name one with --cause, or leave "
            "out --causes"
        )
    else:
        numbers, names = is_failure.astype(np.int64), ("failure",)
    sample = Sample(times, numbers, counts)
    data = Data(found.source, sample, names, tuple(notes), columns[Role.TIME].rows)
    return with_survivors(data, n, end, "the file")


def _read_layout(
    path: str,
    stated: dict[Role, str | None],
    encoding: str | None,
    sheet: str | None,
    decimal: DecimalMark | None,
) -> Layout:
    encoding = arguments.text("--encoding", encoding, "an encoding's name, such as utf-8")
    sheet = arguments.text("--sheet", sheet, "a sheet's name")
    header_test = partial(is_header, stated_time=stated[Role.TIME])
    table = find_table(read_grid(path, header_test, encoding, sheet, decimal), header_test)
    found = layout(table, stated)
    for column in found.columns.values():
        column.refuse(
            column.cells.equal(UNCALCULATED),
            "was never calculated; open the workbook in a spreadsheet program and save it",
        )
    return found


def _times_and_counts(
    found: Layout, decimal: DecimalMark | None, is_time_stated: bool
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    times = found.columns[Role.TIME].numbers(decimal, found.delimiter, allow_plus=True)
    if not is_time_stated:
        check_total(found.columns[Role.TIME], times)
    if Role.COUNT not in found.columns:
        return times, np.ones(len(times))
    column = found.columns[Role.COUNT]
    counts = column.numbers(decimal, found.delimiter)
    column.refuse((counts < 0) | (counts != np.rint(counts)), "is not a whole number of units")
    return times, counts


def _survivor_codes(
    censored: Sequence[str], columns: dict[Role, Column], failed: str | None, causes: Sequence[str]
) -> set[str]:
    """What --censored lists, which must occur: a misspelling would turn survivors into failures."""
    codes = set(map(word, censored))
    if not codes:
        return codes
    if failed is not None and word(failed) in codes:
        raise DeriveError(f"{failed!r} is given to both --failed and --censored; leave out one")
    # Beside a status column, one code may be a status there and a cause here.
    if Role.STATUS not in columns and (twice := codes.intersection(map(word, causes))):
        raise DeriveError(f"{min(twice)!r} is given to both --causes and --censored; leave out one")
    worded = [columns[role] for role in (Role.STATUS, Role.CAUSE) if role in columns]
    present = {code for column in worded for code in column.words.values}
    if absent := sorted(codes - present):
        raise DeriveError(
            f"{columns[Role.TIME].source}: --censored {absent[0]!r} is in no status or cause "
            f"column; {choices(absent[0], sorted(present)[:20])}"
        )
    return codes


def _failures(
    found: Layout, labels: Coded[str] | None, failed: str | None, censored: set[str]
) -> Mask:
    columns, notes = found.columns, found.notes
    has_plus = columns[Role.TIME].cells.end_with("+")
    has_cause = None if labels is None else labels.where(bool)
    if failed is not None and found.is_stacked and word(failed) != "failed":
        raise DeriveError(
            f"{found.source}: failures have a column of their own, so there is no code for "
            "--failed to name; leave it out, or name a status column with --status"
        )
    if Role.STATUS in columns:
        status = columns[Role.STATUS]
        is_failure, rule = failed_rows(status, found.clues, failed, censored, has_cause)
        if not found.is_stacked:
            notes.append(f"Column {status.name}: {rule}.")
    elif failed is not None:
        raise DeriveError(f"{found.source}: --failed needs a status column; name it with --status")
    elif has_cause is not None:
        is_failure = has_cause
        marks = sorted(columns[Role.CAUSE].words.present(~has_cause) - {""})
        notes.append(f"A row is censored if its cause is {' or '.join(['blank', *marks[:9]])}.")
    else:
        notes.append(
            "A time with + is censored."
            if has_plus.any()
            else "There is no status column, so every row is a failure."
        )
        return ~has_plus
    columns[Role.TIME].refuse(
        has_plus & is_failure, "is marked as censored, but its row says that it failed"
    )
    return is_failure
