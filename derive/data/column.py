"""One column of a table, as numbers or as words, with errors that name the row."""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NoReturn, TypeAlias

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError
from derive.data import numerals
from derive.data.cells import Cell, Cells, Coded, Mask, Places, Selection
from derive.data.numerals import DecimalMark
from derive.data.vocabulary import INFINITE, MISSING

_ZERO_FRACTION = re.compile(r"^(-?\d+)[.,]0+$")
_RANGE = re.compile(r"[(\[]?[\d.]+\s*(-|,\s|\.\.|to)\s*[\d.]+[)\]]?")
Floats: TypeAlias = NDArray[np.float64]


def word(cell: Cell) -> str:
    """For comparing codes and causes: 1.0 and 1 are one code, and letter case does not count."""
    text = (
        f"{cell:.15g}"
        if isinstance(cell, float)
        else " ".join(unicodedata.normalize("NFKC", cell).lower().replace("_", " ").split())
    )
    return _ZERO_FRACTION.sub(r"\1", text) if text[-1:] == "0" else text


@dataclass(frozen=True, eq=False)
class Column:
    source: str
    name: str  # for messages, with its quotation marks
    rows: Places  # each cell's row in the file
    cells: Cells
    title: str = ""  # as the header has it
    key: str = ""  # what a flag calls it: its title, or its number if that will not do
    decimal: DecimalMark | None = None
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    @cached_property
    def distinct(self) -> Coded[Cell]:
        return self.cells.distinct()

    @cached_property
    def words(self) -> Coded[str]:
        return self.distinct.map(word)

    @cached_property
    def outlines(self) -> Coded[str]:
        """The words with 1 for every digit. They are few even where all the cells differ."""
        return numerals.outlines(self.cells).map(word)

    def fail(self, place: int, why: str) -> NoReturn:
        cell = self.cells[place]
        shown = "the cell is empty, and" if cell == "" else f"{str(cell)[:40]!r}"
        raise DeriveError(
            f"{self.source}, row {self.rows[place]}, column {self.name}: {shown} {why}"
        )

    def refuse(self, is_bad: Mask, why: str) -> None:
        """Fail at the first bad cell, if there is one."""
        if is_bad.any():
            self.fail(int(is_bad.argmax()), why)

    def take(self, places: Selection) -> "Column":
        return replace(self, rows=self.rows[places], cells=self.cells.take(places))

    def spelling(self) -> dict[str, str]:
        """How the file first writes each word."""
        cells = reversed(self.distinct.values)
        return {word(cell): cell if isinstance(cell, str) else word(cell) for cell in cells}

    def marked(self) -> tuple[Mask, Mask]:
        """The cells that are written like `<5`, and those like `>630` or `630+`."""
        forms = self._forms.map(str)
        return (
            forms.where(lambda form: form.startswith(("<", "≤"))),
            forms.where(lambda form: form.startswith((">", "≥")) or form.endswith("+")),
        )

    def numbers(self, blank: float | None = None, allow_marks: bool = False) -> Floats:
        """`blank` is the value of a cell that says nothing, or spells that same infinity."""
        forms = self._forms.map(lambda form: numerals.unspaced(form, allow_marks))
        mark = self.decimal or self._decimal_mark(forms)
        is_valid = forms.where(lambda form: numerals.is_number(form, mark))
        values = numerals.values(self.cells, is_valid, mark)
        is_read = np.isfinite(values)
        if blank is not None:
            endless = INFINITE if blank > 0 else {f"-{name}" for name in INFINITE}
            is_blank = forms.map(word).among(MISSING | endless | {"*"})
            values[is_blank], is_read = blank, is_read | is_blank
        if not is_read.all():
            place = int(is_read.argmin())
            why = "is too large" if is_valid[place] else _why_no_number(self.cells[place], mark)
            self.fail(place, why)
        return values

    def rough_numbers(self) -> Floats:
        """For judging what a column holds: NaN where there is no number, and never an error."""
        forms = self._forms.map(lambda form: numerals.unspaced(form, True))
        usual: DecimalMark = "," if self.delimiter == ";" else "."
        mark = self.decimal or numerals.evident_mark(forms.values) or usual
        values = numerals.values(
            self.cells, forms.where(lambda f: numerals.is_number(f, mark)), mark
        )
        values[forms.map(word).among(INFINITE)] = np.inf
        return values

    @cached_property
    def _forms(self) -> Coded[Cell]:
        return numerals.forms(self.cells)

    def _decimal_mark(self, forms: Coded[Cell]) -> DecimalMark:
        if evident := numerals.evident_mark(forms.values):
            return evident
        texts = [f for f in forms.values if isinstance(f, str) and numerals.is_numeric(f)]
        for mark in ",." if self.delimiter == ";" else ",":
            self.refuse(
                forms.among({text for text in texts if mark in text}),
                "may be a decimal or in thousands; settle it with --decimal . or --decimal ,",
            )
        return "."


def _why_no_number(cell: Cell, decimal: DecimalMark) -> str:
    if _RANGE.fullmatch(str(cell)):
        return "is not a number; give an interval's ends in two columns, headed lower and upper"
    return f"is not a number (with {decimal!r} as the decimal mark); correct it or remove the row"
