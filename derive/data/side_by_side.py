"""Tables that give failures and suspensions a column each, of counts or of times."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derive.data.cells import Cells
from derive.data.column import Column
from derive.data.numerals import numeric
from derive.data.vocabulary import NAMES, NUMBER_OF, UNITS, Role

# Not "survivors": a life table has a running total under that name.
_KINDS = (
    r"(fail(ed|ures?)|events|(?<=n )event)",
    r"(suspended|suspensions?|(right )?censored|censoring|(?<=n )censor|run ?outs?)",
)


class SideBySide(NamedTuple):
    """The role that the two columns share, and their places."""

    role: Role
    failed: int
    censored: int


def find(names: list[str]) -> SideBySide | None:
    for role, pattern in (
        (Role.TIME, rf"{{kind}} (times?|{UNITS})( ({UNITS}))?|times? (to|of|at) {{kind}}"),
        (Role.COUNT, rf"({NUMBER_OF} )?{{kind}}( (count|quantity|qty|units))?"),
    ):
        places = [
            [k for k, name in enumerate(names) if re.fullmatch(pattern.format(kind=kind), name)]
            for kind in _KINDS
        ]
        if all(len(found) == 1 for found in places):
            [first], [second] = places
            rivals = "|".join((*NAMES[role], *NAMES[Role.STATUS]))
            others = (name for k, name in enumerate(names) if k not in (first, second))
            if not any(re.fullmatch(rivals, name) for name in others):
                return SideBySide(role if len(names) > 2 else Role.TIME, first, second)
    return None


def holds_numbers(column: Column) -> bool:
    return any(numeric(batch).any() for batch in column.cells.batches())


def check_lists(failed: Column, censored: Column, has_others: bool) -> None:
    """Two lists of times share rows; but with gaps or labels, a row is one unit."""
    filled = np.array([failed.cells.filled(), censored.cells.filled()])
    has_gaps = (filled[:, 1:] & ~filled[:, :-1]).any()
    if has_gaps or has_others:
        censored.refuse(
            filled[0] & filled[1],
            "stands beside a failure time, so the row may be one unit or two. Clear it if the "
            "unit failed, or give each unit a row of its own",
        )


def stacked(
    role: Role, failed: Column, censored: Column, others: dict[Role, Column]
) -> dict[Role, Column]:
    """One row for each filled cell of the two columns."""
    alternating = Cells(
        failed.cells.buffer,
        np.column_stack([failed.cells.starts, censored.cells.starts]).ravel(),
        np.column_stack([failed.cells.ends, censored.cells.ends]).ravel(),
    )
    entries = np.flatnonzero(alternating.filled()).astype(np.int32)
    places, sides = np.divmod(entries, 2)
    rows = failed.rows[places]
    both = replace(failed, name=f"{failed.name} or {censored.name}", rows=rows)
    columns = {
        role: replace(both, cells=alternating.take(entries)),
        Role.STATUS: replace(both, cells=Cells.of(["failed", "censored"]).take(sides)),
    }
    for other, column in others.items():
        cells = column.cells.take(places)
        columns[other] = replace(
            column, rows=rows, cells=cells.only(sides == 0) if other is Role.CAUSE else cells
        )
    return columns
