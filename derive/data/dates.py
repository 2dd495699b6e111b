"""Dates as people write them, turned into days."""

import datetime
import re
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from derive._errors import DeriveError
from derive.data.advice import Unclear, reading
from derive.data.cells import Cell
from derive.data.column import Column, Floats, word
from derive.data.vocabulary import MISSING

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}"
_CLOCK = r"(?:[ T]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?(z|[-+]\d\d:?\d\d)?)?"
_DATES = [
    re.compile(pattern + _CLOCK, re.IGNORECASE | re.ASCII)
    for pattern in (
        r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)",
        r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)",
        rf"(\d\d?)[-/. ]+({_MONTH})[-/., ]+(\d{{4}}|\d\d)",
        rf"({_MONTH})[-. ]+(\d\d?)[-, ]+(\d{{4}}|\d\d)",
    )
]
_ORDERS = {
    "dmy": "the day comes first",
    "mdy": "the month comes first",
    "ymd": "the year comes first",
}


def _parts(cell: Cell) -> re.Match[str] | None:
    found = (pattern.fullmatch(cell) for pattern in _DATES if isinstance(cell, str))
    return next(filter(None, found), None)


def is_date(cell: Cell) -> bool:
    return _parts(cell) is not None


def day_number(cell: Cell, order: str) -> float:
    """NaN if it is no date. `order` matters only where the cell does not show its own."""
    if not (found := _parts(cell)):
        return np.nan
    order = ("ymd", order, "dmy", "mdy")[_DATES.index(found.re)]
    year, month, day = (found[1 + order.index(letter)] for letter in "ymd")
    hour, minute, second = (float(found[k] or 0) for k in (4, 5, 6))
    if found[7]:
        hour = hour % 12 + 12 * (found[7].lower() == "pm")
    if zone := (found[8] or "").replace(":", "").strip("zZ"):
        minute -= int(zone[0] + "1") * (60 * int(zone[1:3]) + int(zone[3:]))
    century = 0 if len(year) == 4 else 1900 if int(year) > 68 else 2000  # as POSIX has it
    number = int(month) if month.isdigit() else 1 + _MONTHS.index(month[:3].lower())
    with suppress(ValueError):
        days = datetime.date(century + int(year), number, int(day)).toordinal()
        return days + (hour + (minute + second / 60) / 60) / 24
    return np.nan


def stated_day(text: str) -> float:
    if not re.match(r"\d{4}-", text) or np.isnan(day := day_number(text, "ymd")):
        raise DeriveError(
            f"--as-of must be a column, or a date such as 2024-12-31, not {text!r:.60}"
        )
    return day


def days(columns: Sequence[Column], order: str | None) -> list[Floats]:
    """Each column's day numbers, with NaN for a blank. One order must suit all the columns."""
    cells = [cell for column in columns for cell in column.distinct.values]
    open_cells = [c for c in cells if (found := _parts(c)) and found.re is _DATES[1]]
    if order is None and open_cells:
        suits = {name: [day_number(cell, name) for cell in open_cells] for name in _ORDERS}
        possible = [name for name, values in suits.items() if not np.isnan(values).any()]
        if len({tuple(suits[name]) for name in possible}) > 1:
            raise Unclear(
                f"{columns[0].source}: in dates such as {open_cells[0]!r}, it is unclear which is "
                "the day and which the month.",
                [reading(_ORDERS[name], dates=name) for name in possible],
            )
        order = min(suits, key=lambda name: int(np.isnan(suits[name]).sum()))
    return [_days(column, order or "ymd") for column in columns]


def _days(column: Column, order: str) -> Floats:
    distinct = column.distinct
    values: Floats = np.array([day_number(cell, order) for cell in distinct.values])[distinct.codes]
    if np.isnan(values).any():
        is_blank = distinct.where(lambda cell: word(cell) in MISSING | {"nat"})
        column.refuse(np.isnan(values) & ~is_blank, "is not a date; write it as 2024-12-31")
    return values
