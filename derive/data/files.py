"""From a file, as people save one, to rows of cells."""

import io
import re
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

from derive._errors import DeriveError
from derive._files import decode, read_bytes, within_limit
from derive.data.code_pages import code_page
from derive.data.delimited import split
from derive.data.delimiter import find_delimiter
from derive.data.grid import MAX_BYTES, MAX_UNPACKED, Grid
from derive.data.numerals import DecimalMark

_XLS, _ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"


def read_grid(
    source: str, encoding: str | None, sheet: str | None, decimal: DecimalMark | None
) -> Grid:
    if source == "-":
        source = "standard input"
        content = within_limit(sys.stdin.buffer.read(MAX_BYTES + 1), "the input", MAX_BYTES)
    else:
        content = read_bytes(Path(source), MAX_BYTES)
    if content.startswith((_XLS, _ZIP)):
        if encoding is not None:
            raise DeriveError(
                f"{source} is a workbook, which states its own encoding; leave out --encoding"
            )
        try:
            return _read_workbook(content, source, sheet)
        except DeriveError:
            raise
        except Exception as error:  # a damaged file can fail anywhere in the libraries
            raise DeriveError(
                f"{source} is not a readable workbook ({error}); save it as CSV, with no password"
            ) from None
    if sheet is not None:
        raise DeriveError(f"{source} is a text file, which has no sheets; leave out --sheet")
    guess = None if encoding else code_page(content)
    text = decode(content, source, guess[0] if guess else encoding)
    del content
    if declared := re.match(r'"?sep=(.)"?\n', text):
        grid = split(text[declared.end() :], source, declared[1], first_row=2)
    else:
        grid = split(text, source, find_delimiter(text, decimal))
    return replace(grid, notes=guess[1:]) if guess else grid


def _read_workbook(content: bytes, source: str, sheet: str | None) -> Grid:
    """Each library is slow to import, and so waits until it is needed."""
    if content.startswith(_XLS):
        from derive.data.xls import read_xls

        return read_xls(content, source, sheet)
    archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(entry.file_size for entry in archive.infolist()) > MAX_UNPACKED:
        raise DeriveError(
            f"{source} unpacks to more than {MAX_UNPACKED / 1e6:g} MB; save it as CSV"
        )
    if "content.xml" in archive.namelist():
        from derive.data.ods import read_ods

        return read_ods(content, source, sheet)
    from derive.data.workbook import read_xlsx

    return read_xlsx(content, source, sheet)
