"""The arguments of `read_data`, each made plain or refused before any file is opened."""

import math
import os
from collections.abc import Iterable, Mapping, Set
from numbers import Integral, Real

import numpy as np

from derive._errors import DeriveError
from derive.data.numerals import DecimalMark

_MAX_UNITS = 10**14  # well within the whole numbers that a float holds exactly


def _refusal(name: str, wanted: str, value: object) -> DeriveError:
    return DeriveError(f"{name} must be {wanted}, not {value!r:.60}")


def path(source: object) -> str:
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else None
    if not isinstance(name, str) or not name or "\0" in name:
        raise _refusal("source", "a file's path, or - for standard input", source)
    return name


def finite(name: str, value: object, wanted: str = "a finite number") -> float:
    try:
        number = float(value) if isinstance(value, Real) else math.nan
    except OverflowError:
        number = math.inf
    if isinstance(value, bool) or not math.isfinite(number):
        raise _refusal(name, wanted, value)
    return number


def whole(name: str, value: object, most: int) -> int:
    wanted = f"a whole number from 1 to {most:,}"
    number = finite(name, value, wanted)
    if not (number.is_integer() and 1 <= number <= most):
        raise _refusal(name, wanted, value)
    return int(number)


def text(name: str, value: object, wanted: str) -> str | None:
    if value is None or (isinstance(value, str) and value and "\0" not in value):
        return value
    raise _refusal(name, wanted, value)


def column(name: str, value: object) -> str | None:
    if isinstance(value, Integral) and not isinstance(value, bool):
        return str(value)
    return text(name, value, "a column's name or number")


def decimal_mark(value: object) -> DecimalMark | None:
    if value is None:
        return None
    if not isinstance(value, str) or value not in (".", ","):
        raise _refusal("--decimal, the decimal mark,", ". or ,", value)
    return "." if value == "." else ","


def code(name: str, value: object) -> str:
    """A status or cause, as a cell would spell it."""
    if not isinstance(value, str | Real | np.bool_):
        raise _refusal(name, "a word or a number", value)
    return f"{value:.15g}" if isinstance(value, float) else str(value)


def codes(name: str, values: object, is_ordered: bool = False) -> tuple[str, ...]:
    if values is None:
        return ()
    if (
        not isinstance(values, Iterable)
        or isinstance(values, str | bytes | Mapping)
        or (is_ordered and isinstance(values, Set))
    ):
        raise _refusal(name, "a list, such as ['wear', 'shock']", values)
    return tuple(code(f"each of {name}", value) for value in values)


def test_plan(n: object, end: object) -> tuple[int | None, float | None]:
    if n is None and end is not None:
        raise DeriveError("--end needs --n, the number of units that were on test")
    return (
        None if n is None else whole("--n", n, _MAX_UNITS),
        None if end is None else finite("--end", end),
    )


def bindings(value: object) -> dict[str, str]:
    """--covariate: a mapping, or texts such as `stress=Load` and `z1,z2=Supplier`."""
    wanted = "NAME=COLUMN, as in stress=Load"
    if isinstance(value, Mapping):
        pairs = list(value.items())
    else:
        texts = codes("--covariate", [value] if isinstance(value, str) else value)
        pairs = [
            (name, of)
            for names, _, of in (t.partition("=") for t in texts)
            for name in names.split(",")
        ]
    bound: dict[str, str] = {}
    for name, given in pairs:
        if not (isinstance(name, str) and name.strip() and given) or name.strip() in bound:
            raise _refusal("--covariate", f"{wanted}, with each name once", value)
        bound[name.strip()] = str(column("--covariate", given)).strip()
    return bound
