"""What workbooks of every format share: choosing the sheet, and filling in merged cells."""

import datetime
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from derive._errors import DeriveError, choices
from derive.data.cells import END, STORED_NUMBER, Cells, Places, encoded, spans
from derive.data.extent import find_table
from derive.data.grid import Grid, check_size, joined
from derive.data.names import timelike


class Merge(NamedTuple):
    place: int
    top: int
    bottom: int


def chosen_sheet(tops: Mapping[str, Callable[[], Grid]], source: str, name: str | None) -> str:
    """`tops` give at least the first rows of each sheet."""
    if name is not None and name not in tops:
        raise DeriveError(f"{source} has no sheet {name!r}; {choices(name, tops)}")
    if name is not None or len(tops) == 1:
        return name or next(iter(tops))
    ranks = {name: _promise(top()) for name, top in tops.items()}
    best = [name for name, rank in ranks.items() if rank == max(ranks.values()) > 0]
    if len(best) > 1:
        raise DeriveError(
            f"{source} has data on the sheets {', '.join(best)}; choose one with --sheet"
        )
    if not best:
        raise DeriveError(f"{source} holds no times")
    return best[0]


def _promise(top: Grid) -> int:
    """2 for a table with a name for times or with several rows, 1 for any other cells."""
    try:
        table = find_table(top)
    except DeriveError:
        return min(len(top), 1)
    return 2 if any(map(timelike, table.titles or ())) or len(table.body) > 4 else 1


def cell_text(value: object) -> str:
    """A library's value as a cell. A duration is in hours."""
    if isinstance(value, datetime.timedelta):
        value = value / datetime.timedelta(hours=1)
    if isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value):
        return f"{STORED_NUMBER}{value!r}"
    return str(value).replace(END, "").strip()


def grid_of(source: str, rows: Iterable[list[str]]) -> Grid:
    """From every row of a sheet, the first being row 1."""
    parts, size = [], 0
    for number, cells in enumerate(rows, 1):
        size += len(cells)
        check_size(size, source)
        parts.append((encoded(END.join([*cells, ""])), np.full(len(cells), number)))
    return Grid.of(source, *joined(parts))


def finished(
    grid: Grid, merges: list[Merge], hidden: Iterable[int], name: str, others: int
) -> Grid:
    notes = (f"The data are on the sheet {name!r}.",) if others else ()
    return replace(_unmerged(grid, merges), hidden=tuple(hidden), notes=notes)


def _unmerged(grid: Grid, merges: list[Merge]) -> Grid:
    """A word that is merged over several rows holds for each of them."""
    if not merges:
        return grid
    places, tops, bottoms = np.array(merges, np.int32).T
    starts = np.searchsorted(grid.numbers, tops).astype(np.int32)
    below = np.searchsorted(grid.numbers, bottoms, "right").astype(np.int32) - starts - 1
    is_tall = below > 0
    is_tall[is_tall] = grid.widths[starts[is_tall]] > places[is_tall]
    places, tops, starts, below = (a[is_tall] for a in (places, tops, starts, below))
    values = grid.cells.take(grid.firsts[starts] + places)
    if (is_number := values.start_with(STORED_NUMBER)).any():
        raise DeriveError(
            f"{grid.source}, row {tops[is_number.argmax()]}: a number is merged over several rows, "
            "and may be meant for each or for all; unmerge the cells and fill them in"
        )
    below *= values.filled()
    check_size(int(below.sum()), grid.source)
    merge = np.repeat(np.arange(len(below)), below)
    return _filled_in(grid, spans(starts + 1, below), places[merge], values.take(merge))


def _filled_in(grid: Grid, rows: Places, places: Places, values: Cells) -> Grid:
    widths = grid.widths.copy()
    np.maximum.at(widths, rows, places + 1)
    check_size(int(widths.sum()), grid.source)
    firsts = np.cumsum(widths, dtype=np.int32) - widths
    starts, ends = np.zeros((2, widths.sum()), np.int32)
    for at, cells in (
        (spans(firsts, grid.widths), grid.flattened()),
        (firsts[rows] + places, values),
    ):
        starts[at], ends[at] = cells.starts, cells.ends
    return Grid(grid.source, Cells(grid.cells.buffer, starts, ends), grid.numbers, firsts, widths)
