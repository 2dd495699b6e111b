"""From the columns of times and statuses to the span in which each unit failed."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from derive._assignments import number
from derive._errors import DeriveError
from derive.data import dates
from derive.data.advice import Reading, Unclear, reading
from derive.data.cells import Cells, Mask
from derive.data.column import Floats
from derive.data.doubts import check_total
from derive.data.layout import Layout
from derive.data.names import Role
from derive.data.status import Status, read_status


class Spans(NamedTuple):
    """As `observed` takes them: equal for a failure, and with no upper end for a survivor."""

    low: Floats
    high: Floats


def read_spans(layout: Layout, remarks: Iterable[Cells], has_cause: Mask | None) -> Spans:
    if Role.SINCE not in layout:
        for name, value in (
            ("--as-of", layout.flags.columns.get(Role.AS_OF)),
            ("--dates", layout.flags.dates),
        ):
            if value is not None:
                raise DeriveError(
                    f"{layout.source}: {name} needs two columns of dates, --since and --until"
                )
    if Role.LOW in layout:
        return _from_bounds(layout, remarks, has_cause)
    status = _status(layout, remarks, has_cause)
    if Role.SINCE in layout:
        column = layout[Role.UNTIL]
        times, is_above = _elapsed(layout)
        is_below = np.zeros_like(is_above)
    else:
        column = layout[Role.TIME]
        times, (is_below, is_above) = column.numbers(allow_marks=True), column.marked()
        if Role.TIME not in layout.flags.columns:
            check_total(column, times)
        if is_below.any():
            layout.notes.append("A time with < is left censored: the unit had failed by then.")
        if status is None and is_above.any():
            layout.notes.append("A time with + or > is censored.")
    if status is None:
        is_failure = ~is_above
        if not (is_above.any() or is_below.any()):
            layout.notes.append("There is no status column, so every row is a failure.")
    else:
        is_failure, is_below = status.is_failure | is_below, status.is_left | is_below
        column.refuse(
            is_above & is_failure, "is marked as censored, but its row says that it failed"
        )
        column.refuse(
            status.is_between,
            "is one time, but its row is interval censored; name the ends with --low and --high",
        )
    low = np.where(is_below, -np.inf, times) if is_below.any() else times
    return Spans(low, np.where(is_failure, times, np.inf))


def _status(layout: Layout, remarks: Iterable[Cells], has_cause: Mask | None) -> Status | None:
    if Role.STATUS in layout:
        return read_status(layout, remarks, has_cause)
    if has_cause is None:
        return None
    marks = sorted(layout[Role.CAUSE].words.present(~has_cause) - {""})
    layout.notes.append(f"A row is censored if its cause is {' or '.join(['blank', *marks[:9]])}.")
    return Status(has_cause, np.zeros_like(has_cause), np.zeros_like(has_cause))


def _from_bounds(layout: Layout, remarks: Iterable[Cells], has_cause: Mask | None) -> Spans:
    lows, highs = layout[Role.LOW], layout[Role.HIGH]
    low, high = lows.numbers(blank=-np.inf), highs.numbers(blank=np.inf)
    is_open, is_exact = high == np.inf, low == high
    lows.refuse(is_open & (low == -np.inf), f"so is {highs.name}; a row needs at least one bound")
    lows.refuse(
        low > high, f"is above its upper bound in {highs.name}, which is blank for a survivor"
    )
    layout.notes.append(
        f"Units failed between {lows.name} and {highs.name}; one with no upper bound is censored."
    )
    if Role.STATUS not in layout and is_open.any():
        return Spans(low, high)
    try:
        status = _status(layout, remarks, has_cause)
    except Unclear:
        # Codes of unknown meaning do no harm if one of them marks just the open rows.
        words = layout[Role.STATUS].words
        if len(codes := words.present(is_open)) == 1 and not codes & words.present(~is_open):
            return Spans(low, high)
        raise
    if status is None:
        return Spans(low, high)
    if is_exact.any() and np.array_equal(status.is_failure, is_exact):
        layout.notes[-1] = "The status only marks the exact times; the bounds give the others."
        return Spans(low, high)
    highs.refuse(
        status.is_between & is_open, "gives no upper bound, but its row is interval censored"
    )
    if (is_torn := ~status.is_failure & ~is_open & ~is_exact).any():
        raise _torn(layout, int(is_torn.argmax()))
    # With one time in the row, the status says what it is.
    is_single = is_open | is_exact
    high = np.where(status.is_failure, np.where(is_open, low, high), np.inf)
    return Spans(np.where(status.is_left & is_single, -np.inf, low), high)


def _torn(layout: Layout, place: int) -> Unclear:
    lows, highs = layout[Role.LOW], layout[Role.HIGH]
    readings = []
    if not layout.flags.columns.keys() & {Role.LOW, Role.HIGH}:
        meaning = f"units were watched from the age {lows.name} to {highs.name}"
        readings.append(reading(meaning, entry=lows.key, time=highs.key))
    if Role.STATUS in layout and Role.STATUS not in layout.flags.columns and not layout.is_stacked:
        readings.append(reading("the bounds alone are right", ignore=layout[Role.STATUS].key))
    return Unclear(
        f"{layout.source}, row {lows.rows[place]}, column {highs.name}: the unit is censored, yet "
        "it has an upper bound; leave that blank for a survivor.",
        readings,
    )


def _elapsed(layout: Layout) -> tuple[Floats, Mask]:
    """The time from one column to another, and the rows in which it runs on to the as-of date."""
    columns = [layout[role] for role in (Role.SINCE, Role.UNTIL, Role.AS_OF) if role in layout]
    are_dates = not layout.roles[Role.SINCE].is_numeric
    if are_dates:
        start, end, *last = dates.days(columns, layout.flags.dates)
    else:
        start, end, *last = (column.numbers(blank=np.nan) for column in columns)
    since, until = columns[:2]
    if Role.SINCE not in layout.flags.columns and (start >= end).all():
        since, until, start, end = until, since, end, start
    since.refuse(np.isnan(start), "must say when the unit's life began")
    is_open, stated = np.isnan(end), layout.flags.columns.get(Role.AS_OF)
    if last:
        columns[2].refuse(is_open & np.isnan(last[0]), "must say when the survivor was last seen")
        end = np.where(is_open, last[0], end)
    elif stated is not None:
        as_of = dates.stated_day(stated) if are_dates else number(stated, "--as-of")
        until.refuse(np.floor(end) > as_of, f"comes after --as-of {stated}")
        since.refuse(is_open & (start > as_of), f"comes after --as-of {stated}")
        end = np.where(is_open, as_of, end)
    elif is_open.any():
        gap = (("as_of", "YYYY-MM-DD" if are_dates else "NUMBER"),)
        raise Unclear(
            f"{layout.source}, row {until.rows[is_open.argmax()]}, column {until.name}: there is "
            "no date, so the unit's age depends on the date on which the data were taken.",
            [Reading("such units were still working on a date that you fill in", gap, True)],
        )
    until.refuse(end < start, f"comes before the start in {since.name}")
    layout.notes.append(
        f"The times are {'the days ' if are_dates else ''}from {since.name} to {until.name}"
        + (f"; a unit with no end is censored as of {stated}." if is_open.any() else ".")
    )
    return end - start, is_open
