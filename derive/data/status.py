"""Which codes of a status column mean that the unit failed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import permutations
from typing import NoReturn

from derive._errors import DeriveError
from derive.data.cells import Column, word
from derive.data.vocabulary import (
    FAILED_WORDS,
    FALSE_WORDS,
    OTHER_CENSORING,
    TRUE_WORDS,
    is_status_code,
    means_censored,
)

_CODE = r"(?<![\w.])(\d|[tfyn]|true|false|yes|no)(?!\w|\.\d)"
_LINK = r"(?:\s*(?:=|:|-+>?|\u2013)\s*|\s+(?:if|for|means|is|when)\s+|\s+)"
_PHRASE = r"([a-z]+(?:[ -][a-z]+)*)"
# As in "Censored: 0/1" or "Failed (yes or no)", which explain nothing.
_BOTH_CODES = re.compile(
    "|".join(
        rf"\b{first}(\W{{1,3}}| or | and ){second}\b"
        for pair in ("0 1", "1 2", "y n", "yes no", "t f", "true false", "f s", "f c")
        for first, second in permutations(pair.split())
    )
)
_FILLERS = {"an", "the", "unit", "was", "is", "has", "and", "or", "otherwise"}


@dataclass(frozen=True)
class Clues:
    """What a file says about its status codes."""

    sense: bool | None = None  # whether a true status means failed, as far as its name says
    remarks: Sequence[str] = ()  # titles and footnotes


def failed_rows(
    column: Column,
    clues: Clues,
    stated: str | None,
    censored: set[str],
    has_cause: list[bool] | None,
) -> tuple[list[bool], str]:
    """Which rows are failures, and the rule in words."""
    words = column.words()
    present = set(words)
    for place, code in enumerate(words):
        if code.replace("-", " ").strip() in OTHER_CENSORING or code == "-1":
            if code != word(stated or "") and code not in censored:
                column.fail(
                    place, "is left or interval censoring; only right censoring is supported"
                )
        elif not code and stated is None:
            column.fail(place, "must say whether the unit failed")
    failures = (
        _by_meaning(column.name, present - censored, clues)
        if stated is None
        else _as_stated(column, present - censored, stated)
    )
    if failures is None and len(present - censored) == 1 and present & censored:
        failures = present - censored
    if failures is None and has_cause is not None and len(present) == 2:
        # The causes settle it where exactly the rows with one code have them.
        fitting = ({code} for code in present if [code == w for w in words] == has_cause)
        failures = next(fitting, None)
    if failures is None:
        _ambiguous(column, words)
    rule = [
        f"{code or 'blank'} = {'failed' if code in failures else 'censored'}"
        for code in sorted(present)
    ]
    return [code in failures for code in words], ", ".join(rule)


def _as_stated(column: Column, present: set[str], stated: str) -> set[str]:
    others = sorted(present - {word(stated)})
    if len(others) > 1 and not all(map(means_censored, others)):
        raise DeriveError(
            f"{column.source}, column {column.name}: besides --failed {stated} it holds "
            f"{', '.join(others[:6])}. List those that mean censored with --censored; "
            "or, if they are causes, name the column with --cause"
        )
    return {word(stated)}


def _by_meaning(name: str, present: set[str], clues: Clues) -> set[str] | None:
    legend = {code: _meaning(words, clues.sense) for code, words in _legend(name).items()}
    if re.search(rf"{_CODE}\s*[=:]|=\s*{_CODE}", name.lower()) or set(legend.values()) - {None}:
        failures = _by_legend(present, legend)
    else:
        failures = _by_convention(present, clues.sense)
    # A remark may be about another column, so it can only cast doubt.
    for code, words in (pair for remark in clues.remarks for pair in _legend(remark).items()):
        said = {_meaning(words[:size], None) for size in (1, 2, len(words))}
        if failures is not None and code in present and (code not in failures) in said:
            return None
    return failures


def _by_legend(present: set[str], legend: dict[str, bool | None]) -> set[str] | None:
    meanings = {code: legend.get(code) for code in present}
    for code in present - set(legend):
        if code in FAILED_WORDS or means_censored(code):
            meanings[code] = code in FAILED_WORDS
        elif len(legend) == 1 == len(present - set(legend)) and None not in legend.values():
            meanings[code] = not all(legend.values())  # "1 = failed" leaves the other censored
    return None if None in meanings.values() else {code for code in present if meanings[code]}


def _by_convention(present: set[str], sense: bool | None) -> set[str] | None:
    # A lone F is "failed", or R's FALSE; they agree only under a name that means "censored".
    if present == {"f"} and sense:
        return None
    if all(code in FAILED_WORDS or means_censored(code) for code in present):
        return present & FAILED_WORDS
    if present <= TRUE_WORDS | FALSE_WORDS and sense is not None:
        return present & (TRUE_WORDS if sense else FALSE_WORDS)
    return None


def _legend(text: str) -> dict[str, list[str]]:
    """The words for each code, from "0 = failure, 1 = suspension" or "failed: 0"."""
    text = _BOTH_CODES.sub(" ", text[:500].lower())
    pairs = [pair[::-1] for pair in re.findall(rf"{_PHRASE}\s*[=:]\s*{_CODE}", text)]
    # In "event: 0 = ok" the code goes with what follows it, and in "ok = 0 failed = 1" it does not.
    if not pairs or re.search(rf"{_CODE}\s*[=:]", text):
        pairs = re.findall(_CODE + _LINK + _PHRASE, text)
    worded = {
        code: [w for w in phrase.split() if len(w) > 1 and w not in _FILLERS]
        for code, phrase in pairs
    }
    return {code: words for code, words in worded.items() if words}


def _meaning(words: list[str], sense: bool | None) -> bool | None:
    phrase = " ".join(words)
    if means_censored(phrase) or phrase.rstrip("s") in FAILED_WORDS:
        return not means_censored(phrase)
    if phrase in ("yes", "true", "no", "false") and sense is not None:
        return sense == (phrase in TRUE_WORDS)
    return None


def _ambiguous(column: Column, words: list[str]) -> NoReturn:
    odd = [place for place, code in enumerate(words) if not is_status_code(code)]
    if odd and len(set(words)) > 2:
        column.fail(
            odd[0],
            "is not a status that is understood; correct it, explain it with --failed or "
            "--censored, or name the column with --cause",
        )
    trap = " (1 is a failure in R and lifelines but censored in SciPy, and R also has 1 and 2)"
    raise DeriveError(
        f"{column.source}, column {column.name}: it is unclear which of "
        f"{', '.join(sorted(set(words))[:6])} means failed{trap * ('1' in words)}. Say which "
        "with --failed CODE; or, if these are causes, use --cause"
    )
