"""Tables that give failures and suspensions, or samples, a column each."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from derive.data import names
from derive.data.cells import Cells, Places
from derive.data.column import Column
from derive.data.layout import Layout, listed
from derive.data.names import NUMBER_OF, UNITS, Role
from derive.data.profile import Profile

# Not "survivors": a life table has a running total under that name.
_KINDS = (
    r"(fail(ed|ures?)|events|(?<=n )event)",
    r"(suspended|suspensions?|(right )?censored|censoring|(?<=n )censor|run ?outs?)",
)
_TIMES = rf"{{kind}} (times?|{UNITS})( ({UNITS}))?|times? (to|of|at) {{kind}}"
_COUNTS = rf"{NUMBER_OF} {{kind}}( units)?|{{kind}} (count|quantity|qty|units)"
_EITHER = "{kind}"


def stack(layout: Layout) -> None:
    """If the table is of this kind, make one row of each filled cell in those columns."""
    if _stack_samples(layout) or not (layout.is_open(Role.STATUS) and layout.is_open(Role.COUNT)):
        return
    times, counts = _find(layout, _TIMES), _find(layout, _COUNTS)
    either = _find(layout, _EITHER if counts else f"{_EITHER}|{_COUNTS}")
    others = [p for p in layout.unused if p not in (*times, *counts, *either)]
    if any(p.is_called(name) for p in others for name in (*names.STATUS, *names.COUNT)):
        return
    has_time = any(p.timelike for p in others) or bool(
        layout.roles.keys() & {Role.TIME, Role.LOW, Role.HIGH}
    )
    if times or not (has_time or any(p.is_measure and not p.is_condition for p in others)):
        times, counts = times or either, counts or (either if times else [])
    else:
        counts = counts or either
    if (times and has_time) or not (times or counts):
        return
    if times and not counts:
        _check_lists(times[0].column, times[1].column, has_others=bool(others))
    pairs = {role: pair for role, pair in ((Role.TIME, times), (Role.COUNT, counts)) if pair}
    role, (failed, censored) = next(iter(pairs.items()))
    _stack(layout, pairs, Role.STATUS, ["failed", "censored"])
    layout.is_stacked = True
    layout.notes.append(
        f"Column {failed.column.name} has the {role}s of failures, and {censored.column.name} "
        "those of further units that are censored."
    )


def _find(layout: Layout, pattern: str) -> list[Profile]:
    """The column of failures and that of suspensions, or neither."""
    found = [
        [
            p
            for p in layout.unused
            if p.is_numeric and re.fullmatch(pattern.format(kind=kind), p.name)
        ]
        for kind in _KINDS
    ]
    return [each[0] for each in found] if all(len(each) == 1 for each in found) else []


def _stack_samples(layout: Layout) -> bool:
    """As many lists of times as the model has samples, and nothing else."""
    lists, needs = layout.unused, layout.needs
    if not needs.has_samples or layout.roles or layout.covariates or len(lists) != needs.components:
        return False
    if not all(p.is_measure and p.column.title and not p.is_called(names.SAMPLE) for p in lists):
        return False
    if len({p.timelike > names.Timelike.WEAK for p in lists}) > 1 or any(
        p.mentions(name) for p in lists for name in (names.LOW, names.START, names.ENTRY)
    ):
        return False
    layout.notes.append(f"The columns {listed(lists)} each hold the times of one sample.")
    _stack(layout, {Role.TIME: lists}, Role.SAMPLE, [p.column.title for p in lists])
    return True


def _check_lists(failed: Column, censored: Column, has_others: bool) -> None:
    """Two lists of times share rows; but with gaps or labels, a row is one unit."""
    filled = np.array([failed.cells.filled(), censored.cells.filled()])
    has_gaps = (filled[:, 1:] & ~filled[:, :-1]).any()
    if has_gaps or has_others:
        censored.refuse(
            filled[0] & filled[1],
            "stands beside a failure time, so the row may be one unit or two. Clear it if the "
            "unit failed, or give each unit a row of its own",
        )


def _stack(layout: Layout, lists: dict[Role, list[Profile]], label: Role, words: list[str]) -> None:
    """The side that each new row came from becomes a column of `words`, with the role `label`."""
    merged = {role: _alternating([p.column for p in each]) for role, each in lists.items()}
    is_filled = np.any([column.cells.filled() for column in merged.values()], axis=0)
    entries = np.flatnonzero(is_filled).astype(np.int32)
    places, sides = np.divmod(entries, len(words))
    for profile in (profile for each in lists.values() for profile in each):
        layout.use(profile)

    def repeated(profile: Profile) -> Profile:
        column = profile.column.take(places)
        is_cause = any(map(profile.is_called, names.CAUSE)) or profile is layout.roles.get(
            Role.CAUSE
        )
        return Profile(replace(column, cells=column.cells.only(sides == 0)) if is_cause else column)

    layout.unused = list(map(repeated, layout.unused))
    layout.covariates = {name: repeated(p) for name, p in layout.covariates.items()}
    layout.roles = {role: repeated(profile) for role, profile in layout.roles.items()}
    for role, column in merged.items():
        layout.roles[role] = Profile(column.take(entries))
    layout.roles[label] = Profile(replace(layout[role], cells=Cells.of(words).take(sides)))


def _alternating(columns: Sequence[Column]) -> Column:
    starts: Places = np.column_stack([column.cells.starts for column in columns]).ravel()
    ends: Places = np.column_stack([column.cells.ends for column in columns]).ravel()
    return replace(
        columns[0],
        name=" or ".join(column.name for column in columns),
        title="",
        rows=np.repeat(columns[0].rows, len(columns)),
        cells=Cells(columns[0].cells.buffer, starts, ends),
    )
