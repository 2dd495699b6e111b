"""Reading text as people save it, and writing it without ever leaving half a file."""

import codecs
import os
import secrets
from collections.abc import Mapping
from pathlib import Path

from derive._errors import DeriveError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limit + 1)
    except OSError as error:
        raise DeriveError(f"cannot read {path}: {error.strerror}") from None
    return within_limit(content, str(path), limit)


def within_limit(content: bytes, source: str, limit: int) -> bytes:
    if len(content) > limit:
        raise DeriveError(f"{source} is larger than the limit of {limit / 1e6:g} MB")
    return content


def decode(content: bytes, source: str, encoding: str | None = None) -> str:
    """Text with plain newlines. Without a byte-order mark: UTF-16, UTF-8, then Windows-1252."""
    candidates = [encoding] if encoding else _likely_encodings(content)
    for candidate in candidates:
        try:
            text = content.decode(candidate)
        except LookupError:
            raise DeriveError(f"{encoding!r} is not a known text encoding") from None
        except UnicodeError:
            continue
        if "\0" not in text:
            text = text.lstrip("\ufeff").rstrip("\x1a")
            return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    raise DeriveError(f"{source} is not text in {' or '.join(candidates)}; save it as UTF-8")


def _likely_encodings(content: bytes) -> list[str]:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    start = content[:400]
    if start.count(0) > len(start) / 4:
        return ["utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"]
    return ["utf-8", "cp1252"]


def read_text(path: Path, limit: int) -> str:
    return decode(read_bytes(path, limit), str(path))


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Stage every file before replacing any, so a full disk leaves the earlier output whole."""
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path, content in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            target = path.resolve()
            staged[target] = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
            with staged[target].open("xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise DeriveError(f"cannot write {path}: {error.strerror}") from None
    finally:
        for temporary in staged.values():
            if temporary.exists():
                temporary.unlink()
