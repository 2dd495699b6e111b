"""Settings as they are written on a command line or in a study file."""

import math
from collections.abc import Iterable

from derive._errors import DeriveError


def number(text: str, what: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if math.isnan(value):
        raise DeriveError(f"{what}: {text!r} is not a number")
    return value


def assignments(texts: Iterable[str]) -> dict[str, float]:
    """From NAME=VALUE, several of which may share a text with commas between them."""
    values: dict[str, float] = {}
    for part in (part for text in texts for part in text.split(",") if part.strip()):
        name, equals, value = (piece.strip() for piece in part.partition("="))
        if not (name and equals) or name in values:
            raise DeriveError(
                f"{part!r} should be NAME=VALUE, with each name once and . as the decimal mark"
            )
        if name in ("time", "cause", "count", "prior", "parameter", "loss", "size", "rng", "self"):
            raise DeriveError(f"{name!r} is not a constant or a hyperparameter")
        values[name] = number(value, name)
    return values


def named_with_values(text: str) -> tuple[str, dict[str, float]]:
    """From `linex:c=0.5` or `gamma:a=2,b=1`."""
    name, _, constants = text.partition(":")
    return name.strip(), assignments([constants])
