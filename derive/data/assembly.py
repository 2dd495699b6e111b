"""From columns with their roles to the data that a model takes."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError, choices
from derive.data import causes
from derive.data.cells import Cells, Coded, Mask, Places
from derive.data.column import Floats, word
from derive.data.covariates import read_covariates
from derive.data.layout import Layout
from derive.data.lifetimes import read_spans
from derive.data.names import Role
from derive.data.record import Data, simplest
from derive.generated import InputError, Observations, Sample, observed
from derive.generated._runtime import toolkit

_LIMITS = {
    Role.ENTRY: (-np.inf, "Units were watched from the ages in column {} (delayed entry)."),
    Role.CUTOFF: (np.inf, "A failure after the age in column {} would not have been recorded."),
}


def assemble(layout: Layout, remarks: Iterable[Cells]) -> Data:
    _check_codes(layout)
    flags, labels = layout.flags, None
    if Role.CAUSE in layout:
        censored = set(map(word, flags.censored))
        labels = causes.cause_labels(
            layout[Role.CAUSE], flags.causes, censored, Role.STATUS in layout
        )
    low, high = read_spans(layout, remarks, None if labels is None else labels.where(bool))
    counts, is_failure = _counts(layout, len(low)), high < np.inf
    if labels is not None and layout.is_open(Role.STATUS) and not flags.causes:
        causes.check_for_survivors(layout[Role.CAUSE], labels, low, counts)
    numbers, names = _components(layout, labels, is_failure)
    covariates, groups = read_covariates(layout)
    columns = {str(role): p.column.name for role, p in (layout.roles | layout.covariates).items()}
    rows = next(iter(layout.roles.values())).column.rows
    limits = {}
    for role, (blank, note) in _LIMITS.items():
        if role in layout:
            limits[role.value] = layout[role].numbers(blank=blank)
            column, is_blank = layout[role], np.isinf(limits[role.value])
            layout.notes.append(note.format(column.name))
            if role is Role.ENTRY and is_blank.any():
                why = "gives no entry; write 0, or clear the cell, for a unit watched from new"
                column.refuse(is_blank & column.cells.filled(), why)
                layout.notes.append("A unit with a blank entry was watched from new.")
    content: Sample | Observations
    is_plain = ((low == high) | ~is_failure).all() and numbers.min() >= 0
    if is_plain and not (limits or covariates or layout.needs.has_samples):
        content = Sample(low, numbers, counts)  # without the copies that `observed` makes
    else:
        try:
            whole = observed(low, high, numbers, counts, covariates=covariates, **limits)
        except InputError as error:
            raise in_file_terms(error, layout.source, rows, columns) from None
        content = simplest(whole, layout.needs.has_samples)
    return Data(layout.source, content, names, tuple(layout.notes), rows, groups, columns)


def in_file_terms(
    error: InputError, source: str, rows: Sequence[int] | Places, columns: Mapping[str, str]
) -> DeriveError:
    """The runtime's fault begins with the name of its argument, unless that is the time."""
    if error.row is None:
        return DeriveError(f"{source}: {error}")
    role = str(error.fault).partition(" ")[0]
    if role not in (*columns, "entry", "cutoff", "cause", "count"):
        role = next((name for name in ("time", "low", "until") if name in columns), "time")
    row = f"row {rows[error.row]}" if error.row < len(rows) else "the end of the test"
    column = f"{role} column {columns.get(role, '')}".rstrip()
    return DeriveError(f"{source}, {row}, {column}: {error.fault}")


def _counts(layout: Layout, size: int) -> Floats:
    if Role.COUNT not in layout:
        return np.ones(size)
    column = layout[Role.COUNT]
    counts = column.numbers()
    column.refuse((counts < 0) | (counts != np.rint(counts)), "is not a whole number of units")
    return counts


def _components(
    layout: Layout, labels: Coded[str] | None, is_failure: Mask
) -> tuple[NDArray[np.int64], tuple[str, ...]]:
    components, listed = layout.needs.components, layout.flags.causes
    if Role.SAMPLE in layout:
        numbers, names = causes.sample_numbers(layout[Role.SAMPLE], components, listed)
        order = ", ".join(f"{k} is {name!r}" for k, name in enumerate(names, 1))
        layout.notes.append(f"Of the samples, {order}; --causes gives another order.")
        return numbers, names
    if labels is not None:
        return causes.component_numbers(
            layout[Role.CAUSE], labels, is_failure, components, listed, layout.notes
        )
    if listed:
        raise DeriveError(
            f"{layout.source}: --causes needs a column of causes; name one with --cause, or leave "
            "out --causes"
        )
    if components == 1:
        return is_failure.astype(np.int64), ("failure",)
    layout.notes.append("There is no column of causes, so every failure is of unknown cause.")
    return is_failure * toolkit.UNKNOWN, tuple(map(str, range(1, components + 1)))


def _check_codes(layout: Layout) -> None:
    """A flag's code must have a use: a misspelling would turn survivors into failures."""
    flags = layout.flags
    failed = [] if flags.failed is None else [flags.failed]
    given = {
        "--failed": failed,
        "--censored": flags.censored,
        "--left-censored": flags.left_censored,
    }
    # Beside a status column, one code may be a status there and a cause here.
    if Role.STATUS not in layout:
        given = {"--causes": flags.causes, **given}
    for first, second in combinations(given, 2):
        if twice := set(map(word, given[first])) & set(map(word, given[second])):
            raise DeriveError(
                f"{min(twice)!r} is given to both {first} and {second}; leave out one"
            )
    if failed and layout.is_stacked and word(failed[0]) != "failed":
        raise DeriveError(
            f"{layout.source}: failures have a column of their own, so there is no code for "
            "--failed to name; leave it out, or name a status column with --status"
        )
    for flag in ("--failed", "--left-censored"):
        if given[flag] and Role.STATUS not in layout:
            raise DeriveError(
                f"{layout.source}: {flag} needs a status column; name it with --status"
            )
    worded = [layout[role] for role in (Role.STATUS, Role.CAUSE) if role in layout]
    present = {code for column in worded for code in column.words.values}
    if absent := sorted(set(map(word, flags.censored)) - present):
        raise DeriveError(
            f"{layout.source}: --censored {absent[0]!r} is in no status or cause column; "
            f"{choices(absent[0], sorted(present)[:20])}"
        )
