"""From a file, as people save one, to rows of cells."""

import re
import sys
from pathlib import Path

from derive._errors import DeriveError
from derive._files import decode, read_bytes, within_limit
from derive.data.delimited import split
from derive.data.delimiter import find_delimiter
from derive.data.grid import MAX_BYTES, Grid, HeaderTest
from derive.data.numerals import DecimalMark


def read_grid(
    source: str,
    is_header: HeaderTest,
    encoding: str | None,
    sheet: str | None,
    decimal: DecimalMark | None,
) -> Grid:
    if source == "-":
        source = "standard input"
        content = within_limit(sys.stdin.buffer.read(MAX_BYTES + 1), "the input", MAX_BYTES)
    else:
        content = read_bytes(Path(source), MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DeriveError(f"{source} is an old or encrypted Excel file; save it as .xlsx or CSV")
    if content.startswith(b"PK\x03\x04"):
        from derive.data.workbook import read_workbook  # openpyxl is slow to import

        if encoding is not None:
            raise DeriveError(
                f"{source} is a workbook, which states its own encoding; leave out --encoding"
            )
        return read_workbook(content, source, is_header, sheet)
    if sheet is not None:
        raise DeriveError(f"{source} is a text file, which has no sheets; leave out --sheet")
    text = decode(content, source, encoding)
    del content
    if declared := re.match(r'"?sep=(.)"?\n', text):
        return split(text[declared.end() :], source, declared[1], first_row=2)
    return split(text, source, find_delimiter(text, is_header, decimal))
