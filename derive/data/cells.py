"""What the cells of one column mean: numbers in any convention, and words."""

import math
import re
import unicodedata
from dataclasses import dataclass
from typing import NoReturn

from derive._errors import DeriveError
from derive.data.grid import Cell

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in (",.", ".,")
}
_SPACED = re.compile(r"(?<=\d)[ \xa0\u202f'\u2019](?=\d{3}(?!\d))")


def word(cell: Cell) -> str:
    """For comparing codes and causes: 1.0 and 1 are one code, and letter case does not count."""
    text = (
        f"{cell:.15g}"
        if isinstance(cell, float)
        else " ".join(unicodedata.normalize("NFKC", cell).lower().replace("_", " ").split())
    )
    return re.sub(r"^(-?\d+)[.,]0+$", r"\1", text) if text[-1:] == "0" else text


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(
        re.fullmatch(r"[-+]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?\s*\+?", cell)
    )


@dataclass(frozen=True)
class Column:
    source: str
    name: str
    rows: list[int]
    cells: list[Cell]

    def fail(self, place: int, why: str) -> NoReturn:
        cell = self.cells[place]
        shown = "the cell is empty, and" if cell == "" else f"{str(cell)[:40]!r}"
        raise DeriveError(
            f"{self.source}, row {self.rows[place]}, column {self.name}: {shown} {why}"
        )

    def words(self) -> list[str]:
        known = {cell: word(cell) for cell in set(self.cells)}
        return [known[cell] for cell in self.cells]

    def numbers(self, decimal: str | None, delimiter: str, allow_plus: bool = False) -> list[float]:
        texts = [
            c if isinstance(c, float) else _SPACED.sub("", c.rstrip("+ ") if allow_plus else c)
            for c in self.cells
        ]
        decimal = decimal or self._decimal(texts, delimiter)
        grouping = "." if decimal == "," else ","
        values = []
        for place, text in enumerate(texts):
            if isinstance(text, str):
                if grouping in text:
                    text = text.replace(grouping, "") if _GROUPED[grouping].fullmatch(text) else ""
                text = text.replace(decimal, ".").replace("\u2212", "-")
                if not _NUMBER.fullmatch(text):
                    self._not_a_number(place, decimal)
            values.append(float(text))
            if not math.isfinite(values[-1]):
                self.fail(place, "is too large")
        return values

    def _not_a_number(self, place: int, decimal: str) -> NoReturn:
        if re.fullmatch(
            r"<=?\s*[\d.,]+|[\d.,]+\s*-|[(\[]?[\d.]+\s*(-|,\s|\.\.|to)\s*[\d.]+[)\]]?",
            str(self.cells[place]),
        ):
            self.fail(place, "is left or interval censoring; only right censoring is supported")
        if re.fullmatch(r"(>=?|≥)\s*[\d.,]+", str(self.cells[place])):
            self.fail(place, "is not a number; for a unit still working at 630, write 630+")
        self.fail(
            place,
            f"is not a number (with {decimal!r} as the decimal mark); correct it or remove the row",
        )

    def _decimal(self, texts: list[Cell], delimiter: str) -> str:
        """A mark is the decimal one if some cell could not have it for grouping thousands."""
        marked = {
            mark: [k for k, text in enumerate(texts) if isinstance(text, str) and mark in text]
            for mark in ",."
        }
        for mark, other in (".,", ",."):
            for text in (str(texts[k]) for k in marked[mark]):
                if is_numeric(text) and not _GROUPED[mark].fullmatch(text):
                    return mark
                if _GROUPED[mark].fullmatch(text) and (text.count(mark) > 1 or other in text):
                    return other
        doubtful = [
            k for k in marked[","] + marked["."] * (delimiter == ";") if is_numeric(texts[k])
        ]
        if doubtful:
            self.fail(
                doubtful[0],
                "may be a decimal or in thousands; settle it with --decimal . or --decimal ,",
            )
        return "."
