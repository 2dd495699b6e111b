"""Typed access to our versioned TOML files, with errors that name the file and the key."""

import math
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from derive._errors import DeriveError, choices
from derive._files import read_text

T = TypeVar("T")
_KINDS = {
    str: "text in quotes",
    int: "a whole number",
    float: "a number",
    bool: "true or false",
    list: "a list",
    dict: "a table",
}


@dataclass(frozen=True)
class Table:
    entries: dict[str, Any]
    source: str
    key: str = ""
    error: type[DeriveError] = DeriveError

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def path(self, key: str) -> str:
        return ".".join(part for part in (self.key, key) if part)

    def fail(self, key: str, cause: str) -> NoReturn:
        raise self.error(": ".join(part for part in (self.source, self.path(key), cause) if part))

    def allow(self, *keys: str) -> None:
        for key in self:
            if key not in keys:
                self.fail(key, f"unknown key; {choices(key, keys)}")

    def get(self, key: str, kind: type[T], default: T | None = None) -> T:
        if key not in self and default is not None:
            return default
        if key not in self:
            self.fail(key, "this key is missing")
        return self._checked(key, self.entries[key], kind)

    def values(self, key: str, kind: type[T], default: list[T] | None = None) -> list[T]:
        """A list, which may be written as its one item."""
        if key not in self or isinstance(self.entries[key], list):
            return [self._checked(key, item, kind) for item in self.get(key, list, default)]
        return [self.get(key, kind)]

    def table(self, key: str, required: bool = False) -> "Table":
        entries = self.get(key, dict, None if required else {})
        return Table(entries, self.source, self.path(key), self.error)

    def tables(self, key: str) -> list["Table"]:
        return [
            Table(entries, self.source, f"{self.path(key)}[{number}]", self.error)
            for number, entries in enumerate(self.values(key, dict, []), 1)
        ]

    def numbers(self, key: str) -> dict[str, float]:
        table = self.table(key)
        return {name: table.get(name, float) for name in table}

    def _checked(self, key: str, value: Any, kind: type[T]) -> T:
        if kind is float and type(value) is int and abs(value) < 1e300:
            value = float(value)
        if type(value) is not kind or (isinstance(value, float) and not math.isfinite(value)):
            self.fail(key, f"expected {_KINDS[kind]}, found {str(value)[:40]!r}")
        return value


def parse_table(text: str, source: str, error: type[DeriveError] = DeriveError) -> Table:
    """The top table of a file in format 1."""
    try:
        table = Table(tomllib.loads(text), source, error=error)
    except (ValueError, RecursionError) as problem:
        raise error(f"{source}: not valid TOML: {problem}") from None
    if "format" not in table:
        table.fail("format", "this key is missing; start the file with `format = 1`")
    if (version := table.get("format", int)) != 1:
        table.fail("format", f"this release reads format 1, not {version}; upgrade bayes-derive")
    return table


def read_table(path: Path, error: type[DeriveError] = DeriveError) -> Table:
    return parse_table(read_text(path, limit=2_000_000, unicode_only=True), str(path), error)
