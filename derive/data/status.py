"""Which codes of a status column mean that the unit failed."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, permutations
from typing import NoReturn

import numpy as np

from derive._errors import DeriveError
from derive.data.cells import Cells, Mask
from derive.data.column import Column, word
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
        for codes in ("0 1", "1 2", "y n", "yes no", "t f", "true false", "f s", "f c")
        for first, second in permutations(codes.split())
    )
)
_LEGEND_LENGTH = 500
_FILLERS = {"an", "the", "unit", "was", "is", "has", "and", "or", "otherwise"}


@dataclass(frozen=True)
class Clues:
    """What a file says about its status codes."""

    sense: bool | None = None  # whether a true status means failed, as far as its name says
    remarks: Iterable[Cells] = ()  # the rows of titles and footnotes


def failed_rows(
    column: Column,
    clues: Clues,
    stated: str | None,
    censored: set[str],
    has_cause: Mask | None,
) -> tuple[Mask, str]:
    """Which rows are failures, and the rule in words."""
    words = column.words
    present = set(words.values)
    for code in words.values:
        if code.replace("-", " ").strip() in OTHER_CENSORING or code == "-1":
            if code != word(stated or "") and code not in censored:
                column.refuse(
                    words.among({code}),
                    "is left or interval censoring; only right censoring is supported",
                )
        elif not code and stated is None:
            column.refuse(words.among({code}), "must say whether the unit failed")
    failures = (
        _by_meaning(column.name, present - censored, clues)
        if stated is None
        else _as_stated(column, present - censored, stated)
    )
    if failures is None and len(present - censored) == 1 and present & censored:
        failures = present - censored
    if failures is None and has_cause is not None and len(present) == 2:
        # The causes settle it where exactly the rows with one code have them.
        fitting = ({code} for code in present if np.array_equal(words.among({code}), has_cause))
        failures = next(fitting, None)
    if failures is None:
        _ambiguous(column)
    rule = [
        f"{code or 'blank'} = {'failed' if code in failures else 'censored'}"
        for code in sorted(present)
    ]
    return words.among(failures), ", ".join(rule)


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
    legend = {code: _meaning(phrase, clues.sense) for code, phrase in _legend(name).items()}
    if re.search(rf"{_CODE}\s*[=:]|=\s*{_CODE}", name.lower()) or set(legend.values()) - {None}:
        failures = _by_legend(present, legend)
    else:
        failures = _by_convention(present, clues.sense)
    # A remark may be about another column, so it can only cast doubt.
    for remark in {" ".join(map(str, islice(row, _LEGEND_LENGTH))) for row in clues.remarks}:
        for code, phrase in _legend(remark).items():
            said = {_meaning(phrase[:size], None) for size in (1, 2, len(phrase))}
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
    text = _BOTH_CODES.sub(" ", text[:_LEGEND_LENGTH].lower())
    entries = [found[::-1] for found in re.findall(rf"{_PHRASE}\s*[=:]\s*{_CODE}", text)]
    # In "event: 0 = ok" the code goes with what follows it, and in "ok = 0 failed = 1" it does not.
    if not entries or re.search(rf"{_CODE}\s*[=:]", text):
        entries = re.findall(_CODE + _LINK + _PHRASE, text)
    phrases = {
        code: [w for w in phrase.split() if len(w) > 1 and w not in _FILLERS]
        for code, phrase in entries
    }
    return {code: phrase for code, phrase in phrases.items() if phrase}


def _meaning(terms: list[str], sense: bool | None) -> bool | None:
    phrase = " ".join(terms)
    if means_censored(phrase) or phrase.rstrip("s") in FAILED_WORDS:
        return not means_censored(phrase)
    if phrase in ("yes", "true", "no", "false") and sense is not None:
        return sense == (phrase in TRUE_WORDS)
    return None


def _ambiguous(column: Column) -> NoReturn:
    present = column.words.values
    unknown = next((code for code in present if not is_status_code(code)), None)
    if unknown is not None and len(present) > 2:
        column.refuse(
            column.words.among({unknown}),
            "is not a status that is understood; correct it, explain it with --failed or "
            "--censored, or name the column with --cause",
        )
    warning = " (1 is a failure in R and lifelines but censored in SciPy, and R also has 1 and 2)"
    raise DeriveError(
        f"{column.source}, column {column.name}: it is unclear which of "
        f"{', '.join(sorted(present)[:6])} means failed{warning if '1' in present else ''}. Say "
        "which with --failed CODE; or, if these are causes, use --cause"
    )
