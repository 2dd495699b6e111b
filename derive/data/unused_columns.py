"""Stopping where a column that is not used would change what the others mean."""

import re
from collections.abc import Collection

import numpy as np

from derive._errors import DeriveError
from derive.data.cells import Column, is_numeric
from derive.data.vocabulary import NUMBER_OF, UNITS, is_status_code, may_mean_censored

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
    column: Column, name: str, found: Collection[str], stated: Collection[str]
) -> None:
    """`found` are the roles that have a column, and `stated` those that a flag settled."""
    words = column.words()
    present = set(words) - {""}

    def stop(why: str) -> DeriveError:
        return DeriveError(f"{column.source}: the column {column.name} {why}")

    if _LEFT.fullmatch(name) and "time" not in stated:
        raise stop(
            "suggests left or interval censoring, or delayed entry; only right censoring is "
            "supported. If it means something else, name the times with --time"
        )
    lacks_status = "status" not in (*found, *stated)
    may_be_status = lacks_status and "cause" not in found and _may_be_status(name, present)
    # Taken for counts, zeros and ones would drop the survivors.
    is_flag = may_be_status and present <= {"0", "1"}
    if not is_flag and (why := _doubt_about_numbers(column, name, words, found, stated)):
        raise stop(why)
    if may_be_status:
        raise stop(
            f"may say which units failed. Use --status {column.name}, or --status none if "
            "all failed"
        )
    units = {code.rstrip("s") for code in present if re.fullmatch(UNITS, code)}
    if name.endswith(("unit", "units")) and len({unit[:1] for unit in units}) > 1:
        raise stop("holds several units of time; convert the times to one of them")
    check_summaries(column)


def _may_be_status(name: str, present: set[str]) -> bool:
    has_survivors = any(len(code) > 1 and may_mean_censored(code) for code in present)
    is_named = bool(_OF_SURVIVORS.search(name) or _STATUS.fullmatch(name))
    return bool(present) and (has_survivors or is_named or all(map(is_status_code, present)))


def _doubt_about_numbers(
    column: Column, name: str, words: list[str], found: Collection[str], stated: Collection[str]
) -> str | None:
    present = set(words) - {""}
    is_whole = bool(present) and all(code.isascii() and code.isdigit() for code in present)
    lacks_status, lacks_count = (role not in (*found, *stated) for role in ("status", "count"))
    if _OF_SURVIVORS.search(name) and present - {"0", "1"} and all(map(is_numeric, present)):
        holds_counts = is_whole and "time" not in name
        if holds_counts and "count" not in stated:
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
    if not (is_whole and lacks_count) or _is_serial(words):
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


def _is_serial(words: list[str]) -> bool:
    return set(words) == {str(number) for number in range(1, len(words) + 1)}


def check_summaries(column: Column) -> None:
    words = column.words()
    for code in set(words):
        is_footer = _SUMMARY.fullmatch(code) and words.count(code) == 1 and code in words[-5:]
        if is_footer or _TOTAL.fullmatch(code):
            column.fail(words.index(code), "looks like a summary, not a unit; remove the row")


def check_total(column: Column, times: np.ndarray) -> None:
    if len(times) > 5 and times[-1] > 0 and abs((times[:-1] / times[-1]).sum() - 1) < 1e-9:
        column.fail(
            len(times) - 1,
            "is the sum of the times above it. Remove the row if it is a total; if it is a unit, "
            "name the column with --time",
        )
