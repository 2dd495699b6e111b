"""Which codes of a status column mean that the unit failed."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from derive._errors import DeriveError, choices
from derive.data import names
from derive.data.advice import Reading, Unclear, reading
from derive.data.cells import Cells, Mask
from derive.data.column import Column, word
from derive.data.layout import Layout
from derive.data.names import Role
from derive.data.vocabulary import (
    BLANKS,
    FAILED_WORDS,
    FALSE_WORDS,
    INTERVAL_WORDS,
    LEFT_WORDS,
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
_LEGEND_LENGTH, _MOST_CODES = 500, 4
_FILLERS = {"an", "the", "unit", "was", "is", "has", "and", "or", "otherwise"}


class Status(NamedTuple):
    """By row. A unit that is left or interval censored has failed."""

    is_failure: Mask
    is_left: Mask
    is_between: Mask


def read_status(layout: Layout, remarks: Iterable[Cells], has_cause: Mask | None) -> Status:
    """`remarks` are the rows of titles and footnotes, which may explain the codes."""
    column, flags = layout[Role.STATUS], layout.flags
    words, stated = column.words, flags.failed
    present = set(words.values)
    censored, left = set(map(word, flags.censored)), set(map(word, flags.left_censored))
    for flag, codes in (
        ("--failed", {word(stated)} if stated is not None else set()),
        ("--left-censored", left),
    ):
        if absent := min(codes - present, default=None):
            raise DeriveError(
                f"{column.source}, column {column.name}: no row has the {flag} code {absent!r}; "
                f"{choices(absent, sorted(present)[:20])}. If no unit failed, use --censored"
            )
    if stated is None and "" not in censored:
        column.refuse(words.among({""}), "must say whether the unit failed; or use --failed CODE")
    free = present - censored - left - ({word(stated)} if stated is not None else set())
    between = free & INTERVAL_WORDS
    # Alone, "left" may be a unit that left the test, and R one that was repaired.
    names_kinds = bool(between) or Role.LOW in layout or "cens" in column.title.lower()
    if names_kinds or (free & LEFT_WORDS and free & {"r", "right"}):
        left, censored = left | (free & LEFT_WORDS), censored | (free & {"r"})
    left |= {code for code in free & LEFT_WORDS if "censored" in code}
    rest = present - censored - left - between
    failures: set[str] | None
    if stated is not None:
        failures = _as_stated(column, rest, word(stated))
    else:
        failures = _by_meaning(column.name, rest, Clues(_sense(layout), remarks))
    if failures is None and len(rest) == 1 and present & censored:
        failures = rest
    if failures is None and has_cause is not None and len(present) == 2:
        # The causes settle it where exactly the rows with one code have them.
        fitting = ({code} for code in present if np.array_equal(words.among({code}), has_cause))
        failures = next(fitting, None)
    if failures is None:
        raise _ambiguous(layout, rest)
    kinds = {"failed": failures, "left censored": left, "interval censored": between}
    meanings = {code: kind for kind, codes in kinds.items() for code in codes}
    rule = [f"{code or 'blank'} = {meanings.get(code, 'censored')}" for code in sorted(present)]
    if not layout.is_stacked:
        layout.notes.append(f"Column {column.name}: {', '.join(rule)}.")
    return Status(words.among(meanings), words.among(left), words.among(between))


class Clues(NamedTuple):
    """What a file says about its status codes."""

    sense: bool | None  # whether a true status means failed, as far as its name says
    remarks: Iterable[Cells]


def _sense(layout: Layout) -> bool | None:
    senses = zip(names.STATUS, (True, False, None), strict=True)
    return next(
        (sense for name, sense in senses if layout.roles[Role.STATUS].is_called(name)), None
    )


def _as_stated(column: Column, present: set[str], stated: str) -> set[str]:
    others = sorted(present - {stated})
    if (len(others) > 1 and not all(map(means_censored, others))) or LEFT_WORDS.intersection(
        others
    ):
        raise DeriveError(
            f"{column.source}, column {column.name}: besides --failed {stated} it holds "
            f"{', '.join(others[:6])}. List those that mean censored with --censored, and left "
            "censored with --left-censored; or, if they are causes, name the column with --cause"
        )
    return {stated}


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


def _ambiguous(layout: Layout, codes: set[str]) -> DeriveError:
    column = layout[Role.STATUS]
    odd = [code for code in column.words.values if code in codes and not is_status_code(code)]
    where = f"{column.source}, column {column.name}"
    why = f"it is unclear which of {', '.join(sorted(codes)[:6])} means failed"
    if odd and len(odd) < len(codes):
        place = int(column.words.among({odd[0]}).argmax())
        where = f"{column.source}, row {column.rows[place]}, column {column.name}"
        why = f"{odd[0][:40]!r} is not a status that is understood"
    elif "1" in codes:
        why += " (1 is a failure in R and lifelines but censored in SciPy, and R also has 1 and 2)"
    return Unclear(
        f"{where}: {why}. Explain the codes with --failed, --censored and --left-censored; or, if "
        "they are causes, use --cause.",
        _readings(layout, codes),
    )


def _readings(layout: Layout, codes: set[str]) -> Iterator[Reading]:
    key = layout[Role.STATUS].key
    if codes == {"-1", "0", "1"}:
        meaning = "0 is failed, 1 censored and -1 left censored"
        yield reading(meaning, failed="0", censored="1", left_censored="-1")
    for code in sorted(codes & LEFT_WORDS):
        yield reading(f"{code} is left censored", left_censored=code)
    # Of two numbers, the larger more often means failed.
    likely = sorted(codes, reverse=True, key=lambda c: (c in FAILED_WORDS | TRUE_WORDS - {"1"}, c))
    likely = [code for code in likely if not means_censored(code) and code not in LEFT_WORDS]
    if len(codes) > 2 and layout.is_open(Role.CAUSE):
        survivors = sorted(code for code in codes if code in BLANKS or means_censored(code))
        if survivors:
            meaning = f"{' and '.join(survivors)} is censored and the others are causes of failure"
            yield reading(meaning, cause=key, status="none")
    for code in likely if len(codes) <= _MOST_CODES else ():
        others = sorted(codes - {code})
        if (FAILED_WORDS - {"f"}).intersection(others):
            continue
        if len(others) > 1:
            yield reading(f"only {code} is failed", failed=code, censored=others)
        else:
            yield reading(f"{code} is failed", failed=code)
    if codes == {"0", "1"}:
        yield reading("1 is failed and 0 is left censored", failed="1", left_censored="0")
    if len(codes) == 1:
        yield reading(f"{min(codes)} is censored", censored=codes)
    if layout.is_open(Role.COUNT) and len(codes) > 2 and all(map(str.isdigit, codes)):
        yield reading("it counts the failures of each row", count=key, status="none")
