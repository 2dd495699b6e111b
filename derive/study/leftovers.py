"""Stopping where a column that is not used would change what the others mean."""

import re
from collections.abc import Collection

from derive._errors import DeriveError
from derive.study.cells import Column
from derive.study.vocabulary import NUMBER_OF, UNITS, is_status_code, means_censored

_LEFT = re.compile(r"(time )?(left|lower|start|entry)( \w+)?|time1|xl|last inspected|truncat\w*")
_COUNT = re.compile(rf"{NUMBER_OF} .+|.+ (count|quantity|qty|units)|units|items|number|failures")
_OF_SURVIVORS = re.compile(r"\b(suspen|censor|survivors?\b|survived)")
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
    if present and "status" not in (*found, *stated):
        has_survivors = any(len(code) > 1 and means_censored(code) for code in present)
        is_coded = all(map(is_status_code, present)) or _OF_SURVIVORS.search(name)
        if (has_survivors or is_coded) and "cause" not in found:
            raise stop(
                f"may say which units failed. Use --status {column.name}, or --status none if "
                "all failed"
            )
    is_whole = bool(present) and all(code.isascii() and code.isdigit() for code in present)
    counts_survivors = _OF_SURVIVORS.search(name) and "time" not in name and present - {"0", "1"}
    if is_whole and counts_survivors and "count" not in stated:
        raise stop(
            "may count units that did not fail. If they left the test at the row's time, head the "
            "two counts Failed and Suspended; to pass it over, use --count none"
        )
    if is_whole and _COUNT.fullmatch(name) and "count" not in (*found, *stated):
        is_serial = sorted(words, key=lambda code: (len(code), code)) == [
            str(number) for number in range(1, len(words) + 1)
        ]
        if not is_serial:
            raise stop(
                f"may say how many units a row stands for. Use --count {column.name}, or "
                "--count none"
            )
    units = {code.rstrip("s") for code in present if re.fullmatch(UNITS, code)}
    if name.endswith(("unit", "units")) and len({unit[:1] for unit in units}) > 1:
        raise stop("holds several units of time; convert the times to one of them")
    check_summaries(column)


def check_summaries(column: Column) -> None:
    words = column.words()
    for code in set(words):
        is_footer = _SUMMARY.fullmatch(code) and words.count(code) == 1 and code in words[-5:]
        if is_footer or _TOTAL.fullmatch(code):
            column.fail(words.index(code), "looks like a summary, not a unit; remove the row")
