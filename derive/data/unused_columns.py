"""Stopping where a column that is not used would change what the others mean."""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from derive._errors import DeriveError
from derive.data.column import Column, word
from derive.data.numerals import forms, is_numeric
from derive.data.vocabulary import NUMBER_OF, UNITS, Role, is_status_code, may_mean_censored

_LEFT = re.compile(r"(time )?(left|lower|start|entry)( \w+)?|time1|xl|last inspected|truncat\w*")
_COUNT = re.compile(
    rf"{NUMBER_OF} .+|.+ (count|quantity|qty|units)|units|items|number|failures|events|deaths"
    r"|(case )?weights?|wts?|pcs|pieces|anzahl|cantidad|nombre de .+"
)
_RUNNING_TOTAL = re.compile(r"\b(cum(ulative|ulated)?|accumulated|at risk|n risk)\b")
_STATUS = re.compile(r"estado|stato|[eé]tat|statut|zustand|ausfall|ausgefallen|fall[oa]|panne")
_OF_SURVIVORS = re.compile(
    r"\b(suspen|cens[ou]|zensi|survivors?\b|surviv(ed|ing)|remov|withdraw|unfailed|still\b)"
    r"|\brun ?out|^(r ?i?|alive|running|working|lost)$"
)
_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?")
_SUMMARY = re.compile(r"(average|avg|mean|median|mttf|mtbf):?")


def check_unused(
    column: Column, name: str, found: Collection[Role], stated: Collection[Role]
) -> None:
    """`found` are the roles that have a column, and `stated` those that a flag settled."""

    def stop(why: str) -> DeriveError:
        return DeriveError(f"{column.source}: the column {column.name} {why}")

    if _LEFT.fullmatch(name) and Role.TIME not in stated:
        raise stop(
            "suggests left or interval censoring, or delayed entry; only right censoring is "
            "supported. If it means something else, name the times with --time"
        )
    prose = _without_keys(column)
    lacks_status = Role.STATUS not in (*found, *stated)
    may_be_status = lacks_status and Role.CAUSE not in found and _may_be_status(column, prose, name)
    # Taken for counts, zeros and ones would drop the survivors.
    is_flag = may_be_status and _is_binary(column)
    if not is_flag and (why := _doubt_about_numbers(column, name, found, stated)):
        raise stop(why)
    if may_be_status:
        raise stop(
            f"may say which units failed. Use --status {column.name}, or --status none if "
            "all failed"
        )
    if name.endswith(("unit", "units")) and _mixes_units(prose):
        raise stop("holds several units of time; convert the times to one of them")
    check_summaries(prose)


def _without_keys(column: Column) -> Column:
    """Hexadecimal keys spell no word of ours, and no two have the same outline."""
    cells = column.cells
    is_key = cells.ends - cells.starts >= 8
    is_key[is_key.copy()] = cells.take(is_key).made_of(b"0123456789abcdefABCDEF-{}")
    return replace(column, cells=cells.only(~is_key))


def _all_words(column: Column, test: Callable[[str], bool]) -> bool:
    return column.cells.all(lambda cell: not (code := word(cell)) or test(code))


def _is_binary(column: Column) -> bool:
    return _all_words(column, lambda code: code in ("0", "1"))


def _mixes_units(column: Column) -> bool:
    units = (code for code in column.outlines.values if re.fullmatch(UNITS, code))
    return len({unit[0] for unit in units}) > 1


def _may_be_status(column: Column, prose: Column, name: str) -> bool:
    is_blank = column.cells.all(lambda cell: not word(cell))
    return not is_blank and (
        bool(_OF_SURVIVORS.search(name) or _STATUS.fullmatch(name))
        or any(len(code) > 1 and may_mean_censored(code) for code in prose.outlines.values)
        or _all_words(column, is_status_code)
    )


def _doubt_about_numbers(
    column: Column, name: str, found: Collection[Role], stated: Collection[Role]
) -> str | None:
    if not (_OF_SURVIVORS.search(name) or _RUNNING_TOTAL.search(name) or _COUNT.fullmatch(name)):
        return None
    written = set(map(word, forms(column.cells).values))
    present = written - {""}
    is_whole = bool(present) and all(code.isascii() and code.isdigit() for code in present)
    lacks_status, lacks_count = (r not in (*found, *stated) for r in (Role.STATUS, Role.COUNT))
    if _OF_SURVIVORS.search(name) and all(map(is_numeric, present)) and not _is_binary(column):
        holds_counts = is_whole and "time" not in name
        if holds_counts and Role.COUNT not in stated:
            return (
                "may count units that did not fail. If they left the test at the row's time, give "
                "two counts headed Failed and Suspended; if these are their times, two columns "
                "headed Failure time and Suspension time; to pass it over, use --count none"
            )
        if not holds_counts and lacks_status:
            return (
                "may hold the times of units that did not fail. If so, head the two columns "
                "Failure time and Suspension time; to pass it over, use --status none"
            )
    if not (is_whole and lacks_count) or _is_serial(column, written):
        return None
    if _RUNNING_TOTAL.search(name):
        return (
            "is a running total. Give the units of each row under Failed and Suspended, or "
            "use --count none if each row is one unit and none is missing"
        )
    if _COUNT.fullmatch(name):
        return (
            f"may say how many units a row stands for. Use --count {column.name}, or --count none"
        )
    return None


def _is_serial(column: Column, written: set[str]) -> bool:
    """Whether whole numbers, of the forms `written`, are 1, 2, 3 and so on in any order."""
    if any(form[:1] in ("", "0") for form in written):
        return False
    for decimal in (".", ","):
        with suppress(DeriveError):
            if np.array_equal(np.sort(column.numbers(decimal)), np.arange(1, len(column) + 1)):
                return True
    return False


def check_summaries(column: Column) -> None:
    outlines = column.outlines
    last = {outlines[place] for place in range(len(column))[-5:]}
    summaries = set(filter(_TOTAL.fullmatch, outlines.values)) | {
        code for code in last if _SUMMARY.fullmatch(code) and outlines.among({code}).sum() == 1
    }
    if summaries:
        column.refuse(outlines.among(summaries), "looks like a summary, not a unit; remove the row")


def check_total(column: Column, times: NDArray[np.float64]) -> None:
    if len(times) > 5 and times[-1] > 0 and abs((times[:-1] / times[-1]).sum() - 1) < 1e-9:
        column.fail(
            len(times) - 1,
            "is the sum of the times above it. Remove the row if it is a total; if it is a unit, "
            "name the column with --time",
        )
