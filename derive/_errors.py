"""The errors that the toolkit raises, and the wording that they share."""

from collections.abc import Iterable
from difflib import get_close_matches


class DeriveError(ValueError):
    """Bad input. The message names the cause and the way out."""


class SpecError(DeriveError):
    """A model spec is malformed, or lies outside the class that can be derived."""


def choices(word: str, known: Iterable[str]) -> str:
    """The end of a message about an unknown word: the nearest known one, or all of them."""
    names = list(known)
    if close := get_close_matches(word, names, n=1, cutoff=0.7):
        return f"did you mean {close[0]!r}? The choices are: {', '.join(names)}"
    return f"the choices are: {', '.join(names) or 'none'}"
