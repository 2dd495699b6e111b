"""A file's rows of cells, whatever its format, and the limits on their size."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from derive._errors import DeriveError
from derive.data.cells import Cells, Places, Selection, spans

MAX_BYTES = 100_000_000
MAX_UNPACKED = 5 * MAX_BYTES
MAX_CELLS = 20_000_000
HEADER_ROWS = 60  # how far down a header is looked for


def check_size(cells: int, source: str) -> None:
    if cells > MAX_CELLS:
        raise DeriveError(
            f"{source} has more cells than the limit of {MAX_CELLS:,}; group equal rows with "
            "a count column"
        )


@dataclass(frozen=True)
class Grid:
    """The rows that are not blank. Row k is `widths[k]` cells from `firsts[k]`, the last filled."""

    source: str
    cells: Cells
    numbers: Places  # of the rows in the file
    firsts: Places
    widths: Places
    delimiter: str = ""
    notes: tuple[str, ...] = ()  # on how the file was read
    hidden: tuple[int, ...] = ()  # the numbers of the rows that a spreadsheet does not show

    @classmethod
    def of(cls, source: str, cells: Cells, rows: Places, delimiter: str = "") -> Self:
        """From cells in reading order, and the number of each one's row."""
        is_first = np.ones(len(rows), np.bool_)
        is_first[1:] = rows[1:] != rows[:-1]
        firsts = np.flatnonzero(is_first).astype(np.int32)
        widths = np.arange(1, len(rows) + 1, dtype=np.int32)
        widths *= cells.filled()
        widths = np.maximum.reduceat(widths, firsts) - firsts
        is_filled = widths > 0
        firsts = firsts[is_filled]
        return cls(source, cells, rows[firsts], firsts, widths[is_filled], delimiter)

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, place: int) -> Cells:
        first = self.firsts[place]
        return self.cells.take(slice(first, first + self.widths[place]))

    def __iter__(self) -> Iterator[Cells]:
        return map(self.__getitem__, range(len(self)))

    def take(self, rows: Selection) -> "Grid":
        return replace(
            self, numbers=self.numbers[rows], firsts=self.firsts[rows], widths=self.widths[rows]
        )

    def column(self, place: int) -> Cells:
        """With empty cells for the rows that end before it."""
        is_there = self.widths > place
        return self.cells.take(np.where(is_there, self.firsts + place, 0)).only(is_there)

    def flattened(self) -> Cells:
        return self.cells.take(spans(self.firsts, self.widths))


def joined(parts: Iterable[tuple[bytes, Places]]) -> tuple[Cells, Places]:
    """From parts of a file: their cells, each followed by END, and each cell's row."""
    texts, rows = [], [np.zeros(0, np.int32)]
    for text, numbers in parts:
        texts.append(text)
        rows.append(numbers.astype(np.int32))
    return Cells.unpacked(texts), np.concatenate(rows)
