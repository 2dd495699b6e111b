"""One column of a table, as numbers or as words, with errors that name the row."""

import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from typing import NoReturn

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError
from derive.data import numerals
from derive.data.cells import Cell, Cells, Coded, Mask, Places
from derive.data.numerals import DecimalMark

_ZERO_FRACTION = re.compile(r"^(-?\d+)[.,]0+$")
_LEFT_OR_INTERVAL = re.compile(
    r"<=?\s*[\d.,]+|[\d.,]+\s*-|[(\[]?[\d.]+\s*(-|,\s|\.\.|to)\s*[\d.]+[)\]]?"
)


def word(cell: Cell) -> str:
    """For comparing codes and causes: 1.0 and 1 are one code, and letter case does not count."""
    text = (
        f"{cell:.15g}"
        if isinstance(cell, float)
        else " ".join(unicodedata.normalize("NFKC", cell).lower().replace("_", " ").split())
    )
    return _ZERO_FRACTION.sub(r"\1", text) if text[-1:] == "0" else text


@dataclass(frozen=True)
class Column:
    source: str
    name: str
    rows: Places  # each cell's row in the file
    cells: Cells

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

    def numbers(
        self, decimal: DecimalMark | None, delimiter: str = "", allow_plus: bool = False
    ) -> NDArray[np.float64]:
        forms = numerals.forms(self.cells).map(lambda form: numerals.unspaced(form, allow_plus))
        mark = decimal or self._decimal_mark(forms, delimiter)
        is_valid = forms.where(lambda form: numerals.is_number(form, mark))
        values = numerals.values(self.cells, is_valid, mark)
        is_finite = np.isfinite(values)
        if not is_finite.all():
            place = int(is_finite.argmin())
            why = "is too large" if is_valid[place] else _why_no_number(self.cells[place], mark)
            self.fail(place, why)
        return values

    def _decimal_mark(self, forms: Coded[Cell], delimiter: str) -> DecimalMark:
        if evident := numerals.evident_mark(forms.values):
            return evident
        texts = [f for f in forms.values if isinstance(f, str) and numerals.is_numeric(f)]
        for mark in ",." if delimiter == ";" else ",":
            self.refuse(
                forms.among({text for text in texts if mark in text}),
                "may be a decimal or in thousands; settle it with --decimal . or --decimal ,",
            )
        return "."


def _why_no_number(cell: Cell, decimal: DecimalMark) -> str:
    if _LEFT_OR_INTERVAL.fullmatch(str(cell)):
        return "is left or interval censoring; only right censoring is supported"
    if re.fullmatch(r"(>=?|≥)\s*[\d.,]+", str(cell)):
        return "is not a number; for a unit still working at 630, write 630+"
    return f"is not a number (with {decimal!r} as the decimal mark); correct it or remove the row"
