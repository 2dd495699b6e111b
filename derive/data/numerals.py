"""Numbers as people write them, with either decimal mark and any grouping of thousands.

Whether a cell is a number hardly depends on which digits it has. So the rules are applied to the
few forms that a column's cells take, and the cells are then converted in bulk.
"""

import re
from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from derive.data.cells import STORED_NUMBER, Cell, Cells, Coded, Mask

DecimalMark: TypeAlias = Literal[".", ","]
_OTHER_MARK: dict[DecimalMark, DecimalMark] = {".": ",", ",": "."}
_NUMERIC = re.compile(r"([<>]=?|[≤≥])? ?[-+\u2212]?[.,]?\d[\d.,\s]*([eE][-+]?\d+)?\s*\+?")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([{other}]\d*)?")
    for mark, other in _OTHER_MARK.items()
}
_MARKS = re.compile(r"^(?:[<>]=?|[≤≥]) *(?!.*\+$)|(?<![+ ])[+ ]+$")
_SPACED = re.compile(r"(?<=\d)[ \xa0\u202f'\u2019](?=\d{3}(?!\d))")


def forms(cells: Cells) -> Coded[Cell]:
    """The cells with 1 for every digit but 0: both 20.75 and 30.12 have the form 10.11."""
    return cells.distinct(bytes.maketrans(b"23456789", b"1" * 8))


def outlines(cells: Cells) -> Coded[Cell]:
    """The cells with 1 for every digit, for questions about their other characters."""
    return cells.distinct(bytes.maketrans(b"023456789", b"1" * 9))


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_NUMERIC.fullmatch(cell))


def numeric(cells: Cells) -> Mask:
    found = [outlines(batch).where(is_numeric) for batch in cells.batches()]
    return np.concatenate([np.zeros(0, np.bool_), *found])


def unspaced(cell: Cell, allow_marks: bool) -> Cell:
    """Without the spaces between thousands, or the marks in `630+`, `>630` and `<5`."""
    if isinstance(cell, float):
        return cell
    return _SPACED.sub("", _MARKS.sub("", cell) if allow_marks else cell)


def evident_mark(cells: Sequence[Cell]) -> DecimalMark | None:
    """A mark is the decimal one if some cell could not have it for grouping thousands."""
    for mark, other in _OTHER_MARK.items():
        for text in (cell for cell in cells if isinstance(cell, str) and mark in cell):
            is_grouped = _GROUPED[mark].fullmatch(text)
            if not is_grouped and is_numeric(text):
                return mark
            if is_grouped and (text.count(mark) > 1 or other in text):
                return other
    return None


def is_number(cell: Cell, decimal: DecimalMark) -> bool:
    if isinstance(cell, float):
        return True
    grouping = _OTHER_MARK[decimal]
    if grouping in cell and not _GROUPED[grouping].fullmatch(cell):
        return False
    plain = cell.replace(grouping, "").replace(decimal, ".").replace("\u2212", "-")
    return bool(_NUMBER.fullmatch(plain))


def values(cells: Cells, is_valid: Mask, decimal: DecimalMark) -> NDArray[np.float64]:
    """The numbers in the cells that `is_number` has passed, and NaN for the others."""
    result, is_stored = np.full(len(cells), np.nan), cells.start_with(STORED_NUMBER)
    for chosen, mark in ((is_stored, "."), (is_valid & ~is_stored, decimal)):
        # Of the three bytes of a Unicode minus, the middle one is in no other character allowed.
        to_ascii = bytes.maketrans(mark.encode() + b"\x88", b".-")
        ignored = bytes(set(range(256)) - set(b"\0\x88-0123456789eE" + mark.encode()))
        converted, at = np.empty(np.count_nonzero(chosen)), 0
        for batch in cells.take(chosen).batches():
            kept, repeats = batch.thinned()
            numbers = np.fromiter(map(float, kept.texts(to_ascii, ignored)), np.float64)
            converted[at : at + len(batch)] = numbers[repeats]
            at += len(batch)
        result[chosen] = converted
    return result
