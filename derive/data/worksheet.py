"""The cells of one sheet, scanned from its XML.

openpyxl builds several objects for each cell, and in its fast mode tells neither merged cells nor
formulas without a value.
"""

import codecs
import datetime
import html
import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from openpyxl.styles.numbers import is_date_format, is_timedelta_format
from openpyxl.utils import column_index_from_string
from openpyxl.utils.datetime import from_excel, from_ISO8601

from derive._errors import DeriveError
from derive.data.cells import END, STORED_NUMBER, Places, encoded
from derive.data.grid import MAX_UNPACKED, check_size
from derive.data.sheets import Merge, cell_text
from derive.data.vocabulary import UNCALCULATED

_PART_SIZE = 1 << 20
_PREFIX = r"(?:\w+:)?"
_ATTRIBUTES = r"((?:[^>/]++|/(?!>))*+)"
_CONTENT = rf"((?:[^<]++|<(?!/?{_PREFIX}(?:c|row)\b))*+)</{_PREFIX}c\s*>"
# The groups: a row's tag; or a cell's column, its other attributes, and then its bare value, its
# whole content, or a sign that it is never closed.
_ROW_OR_CELL = re.compile(
    rf'<{_PREFIX}(?:(row\b[^>]*)>|c\b(?: r="([A-Z]+)\d+")?{_ATTRIBUTES}'
    rf"(?:/>|><v>([^<&]+)</v></c>|>{_CONTENT}|(>)))"
)
_ATTRIBUTE = re.compile(r"""(?<![\w:])([rst])\s*=\s*["']([^"']*)""")
_VALUE = re.compile(rf"<{_PREFIX}v(?:\s[^>/]*)?>([^<]+)")
_HIDDEN = re.compile(r"""\bhidden\s*=\s*["'](1|true)""")
_FORMULA = re.compile(rf"<{_PREFIX}f\b")
_TEXT = re.compile(rf"<{_PREFIX}t(?:\s[^>/]*)?>([^<]*)")
_PHONETIC = re.compile(rf"<{_PREFIX}rPh\b.*?rPh>", re.DOTALL)
_STRING = re.compile(rf"<{_PREFIX}si\b[^>/]*(?:/>|>(.*?)</{_PREFIX}si\s*>)", re.DOTALL)
_MERGED = re.compile(r"""mergeCell ref=["']([A-Z]{1,3})(\d{1,7}):[A-Z]+(\d{1,7})["']""")
_COMMENT_OR_LITERAL = re.compile(r"<!--.*?-->|<!\[CDATA\[(.*?)\]\]>", re.DOTALL)


@dataclass(frozen=True)
class Styles:
    """What the sheets of a workbook refer to by number."""

    number_formats: list[str]
    epoch: datetime.datetime
    strings: list[str]
    is_stale: bool  # the values stored for formulas may be placeholders

    def converter(self, kind: str, style: int) -> Callable[[str], str]:
        """From the value stored in a cell of this kind and style to the cell's text."""
        if kind == "s":
            return lambda value: self.strings[int(value)]
        if kind == "b":
            return lambda value: str(bool(int(value)))
        if kind == "d":
            return lambda value: cell_text(from_ISO8601(value))
        if kind != "n":
            return lambda value: html.unescape(value).strip()
        shown = self.number_formats[style] if style < len(self.number_formats) else "General"
        if is_date_format(shown):
            is_duration = is_timedelta_format(shown)
            return lambda value: self._date(float(value), is_duration)
        if shown.partition(";")[0].rstrip('" ').endswith("+"):
            return lambda value: f"{int(value) if value.isdigit() else float(value)!r}+"
        return _number

    def _date(self, days: float, is_duration: bool) -> str:
        try:
            return cell_text(from_excel(days, self.epoch, timedelta=is_duration))
        except (OverflowError, ValueError):
            return "#VALUE!"


def _number(value: str) -> str:
    if not (value.isascii() and math.isfinite(float(value))):
        return value.strip()
    return STORED_NUMBER + value


@dataclass(frozen=True)
class Sheet:
    source: str
    archive: zipfile.ZipFile
    path: str
    styles: Styles

    def stored_cells(self) -> int:
        """A quick lower bound on the cells with a value, which are those with a closing tag."""
        total, markup = 0, b""
        with self.archive.open(self.path) as file:
            while more := file.read(_PART_SIZE):
                markup = markup[-2:] + more  # a tag may straddle two reads
                data = np.frombuffer(markup, np.uint8)
                closes = (data[1:-1] == ord("c")) & (data[2:] == ord(">"))
                total += int(np.count_nonzero(closes & (data[:-2] == ord("/"))))
        return total

    def parts(self, merges: list[Merge], hidden: list[int]) -> Iterator[tuple[bytes, Places]]:
        """Cells and their rows, as `grid.joined` takes them. Adds to the lists as it goes."""
        describe = lru_cache(1 << 12)(self._describe)
        row = cell_count = length = 0
        for markup in _markup(self.archive, self.path, "row"):
            cells, rows, row = _scan(markup, row, describe, self.source, hidden)
            cell_count, length = cell_count + len(cells), length + sum(map(len, cells))
            check_size(cell_count, self.source)
            if length > MAX_UNPACKED // 2:
                raise DeriveError(f"{self.source} holds too much text; remove the unused columns")
            merges += [
                Merge(_place(letters), int(top), int(bottom))
                for letters, top, bottom in _MERGED.findall(markup)
            ]
            yield encoded(END.join([*cells, ""])), np.array(rows, np.int32)

    def _describe(self, attributes: str) -> "_Kind":
        stated = dict(_ATTRIBUTE.findall(attributes))
        kind = stated.get("t", "n")
        convert = self.styles.converter(kind, int(stated.get("s") or 0))
        return _Kind(kind, stated.get("r", "").rstrip("0123456789"), convert, self.styles.is_stale)


class _Kind(NamedTuple):
    """What a cell's attributes say."""

    name: str
    letters: str  # of its column, if they are not its first attribute
    convert: Callable[[str], str]
    is_stale: bool


def _scan(
    markup: str, row: int, describe: Callable[[str], _Kind], source: str, hidden: list[int]
) -> tuple[list[str], list[int], int]:
    """The cells up to the last filled one of each row, their rows, and the last row reached."""
    cells: list[str] = []
    rows: list[int] = []
    first, place = 0, -1
    for row_tag, letters, attributes, value, content, unclosed in _ROW_OR_CELL.findall(markup):
        if row_tag:
            number = dict(_ATTRIBUTE.findall(row_tag)).get("r")
            row, first, place = int(float(number)) if number else row + 1, len(cells), -1
            if "hidden" in row_tag and _HIDDEN.search(row_tag):
                hidden.append(row)
            continue
        if unclosed:
            raise ValueError(f"a cell of row {row} is not closed")
        kind, stated, convert, is_stale = describe(attributes)
        place = _place(letters or stated) if letters or stated else place + 1
        text = convert(value) if value else _content(content, kind, convert, is_stale)
        if not text:
            continue
        if gap := first + place - len(cells):
            if gap < 0:
                raise ValueError(f"the cells of row {row} are out of order")
            check_size(len(cells) + gap, source)
            cells += [""] * gap
            rows += [row] * gap
        cells.append(text)
        rows.append(row)
    return cells, rows, row


def _content(markup: str, kind: str, convert: Callable[[str], str], is_stale: bool) -> str:
    if kind == "inlineStr":
        return _rich_text(markup)
    if value := _VALUE.search(markup):
        is_placeholder = is_stale and value[1] == "0" and _FORMULA.search(markup)
        return UNCALCULATED if is_placeholder else convert(value[1])
    return UNCALCULATED if kind != "str" and _FORMULA.search(markup) else ""


@cache
def _place(letters: str) -> int:
    return column_index_from_string(letters) - 1


def shared_strings(archive: zipfile.ZipFile, path: str) -> list[str]:
    return [
        _rich_text(entry).replace("x005F_", "")
        for markup in _markup(archive, path, "si")
        for entry in _STRING.findall(markup)
    ]


def _rich_text(markup: str) -> str:
    spelt = _PHONETIC.sub("", markup) if "rPh" in markup else markup
    return html.unescape("".join(_TEXT.findall(spelt))).strip()


def _markup(archive: zipfile.ZipFile, path: str, tag: str) -> Iterator[str]:
    """The XML in stretches that each end with a whole element of this tag."""
    closing = re.compile(rf"(?s:.*)</{_PREFIX}{tag}\s*>")
    with archive.open(path) as raw:
        is_wide = raw.read(2) in (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)
    pending: list[str] = []
    with io.TextIOWrapper(archive.open(path), "utf-16" if is_wide else "utf-8") as file:
        while text := file.read(_PART_SIZE):
            if END in text:
                raise ValueError(f"{path} is not XML")
            if whole := closing.match(text):
                yield _plain("".join([*pending, whole[0]]))
                pending, text = [], text[whole.end() :]
            pending.append(text)
    rest = _plain("".join(pending))
    if not re.search(r"(</(\w+:)?(worksheet|sst)\s*|<(\w+:)?(worksheet|sst)\b[^>]*/)>", rest):
        raise ValueError(f"{path} is cut short")
    yield rest


def _plain(markup: str) -> str:
    if "<!" not in markup:
        return markup
    return _COMMENT_OR_LITERAL.sub(lambda found: html.escape(found[1] or ""), markup)
