"""Stopping where a column that is not used could change what the others mean."""

import re
from dataclasses import replace
from itertools import islice

import numpy as np

from derive.data import names
from derive.data.advice import Reading, reading
from derive.data.column import Column, Floats
from derive.data.layout import Layout, listed
from derive.data.names import Role, Timelike
from derive.data.numerals import outlines
from derive.data.profile import Profile
from derive.data.time_roles import span_readings
from derive.data.vocabulary import (
    BLANKS,
    ERROR_CELL,
    MISSING,
    UNCALCULATED,
    may_mean_censored,
    means_censored,
)

_TOTAL = re.compile(r"(grand |sub ?)?totals?:?|sum:?")
_SUMMARY = re.compile(r"(average|avg|mean|median|mttf|mtbf):?")
_LABEL = re.compile(r"[abd-z]|\w+ ?[-#]?\d+|\w+ [a-z]")  # such as A, lot3 and line b
_SPAN_NAMES = (names.LOW, names.HIGH, names.START, names.STOP, names.ENTRY, names.CUTOFF)
_MOST_OFFERED = 8
_SLIGHT = 0.05  # of the median time; an entry below this changes little
Doubt = tuple[str, list[Reading]]


def check_cells(layout: Layout) -> None:
    """An error in a spreadsheet may stand where a status or a cause was meant."""
    for profile in (*layout.roles.values(), *layout.covariates.values(), *layout.unused):
        column = profile.column
        way_out = (
            f", or pass the column over with --ignore {column.name}"
            if profile in layout.unused
            else ""
        )
        suspects = column.take(
            column.cells.start_with("#")
            | column.cells.start_with("=")
            | column.cells.start_with("E")
        )
        suspects.refuse(
            suspects.cells.equal(UNCALCULATED),
            "is a formula that was never calculated; open the workbook in a spreadsheet program, "
            f"recalculate it and save it{way_out}",
        )
        suspects.refuse(
            outlines(suspects.cells).where(lambda cell: ERROR_CELL.fullmatch(str(cell))),
            f"is a spreadsheet's error; correct or clear the cell{way_out}",
        )


def check_unused(layout: Layout) -> None:
    for profile in (*layout.unused, *filter(None, [layout.roles.get(Role.CAUSE)])):
        if (
            not profile.is_numeric
            or np.isnan(profile.column.take(slice(-5, None)).rough_numbers()).any()
        ):
            _check_summaries(_without_keys(profile.column))
    suspects = [profile for profile in layout.unused if _may_be_status(layout, profile)]
    found = {p: doubt for p in layout.unused if (doubt := _doubt(layout, p))}
    if suspects and not any(_doubt_by_name(layout, p) for p in suspects if not p.is_binary):
        suspects.sort(
            key=lambda p: (
                not p.mentions(names.ABOUT_STATUS),
                not p.is_called(names.MAYBE_STATUS),
                not p.is_binary,
            )
        )
        offered = suspects[:_MOST_OFFERED]
        raise layout.unclear(
            f"{listed(suspects, 'or')} may say which units failed; name it with --status",
            [
                *(reading(f"{p.column.name} is the status", status=p.key) for p in offered),
                reading("no column is the status", status="none"),
            ],
        )
    if found:
        keys = [profile.key for profile in found]
        readings = [each for _, offered in found.values() for each in offered]
        raise layout.unclear(
            "; ".join(
                f"the column {p.column.name} {why}" for p, (why, _) in list(found.items())[:3]
            ),
            [
                *readings[:_MOST_OFFERED],
                reading(f"{listed(found)} can be passed over", ignore=keys),
            ],
        )
    _check_for_causes(layout)


def _doubt(layout: Layout, profile: Profile) -> Doubt | None:
    if doubt := _doubt_by_name(layout, profile):
        return doubt
    if profile.is_dates and Role.SINCE in layout:
        as_of = reading(f"survivors were last seen on {profile.column.name}", as_of=profile.key)
        return "holds further dates", [as_of] if layout.is_open(Role.AS_OF) else []
    if not profile.is_numeric or profile.is_identifier:
        return None
    found = [_may_limit_time(layout, profile), _may_be_count(layout, profile)]
    if profile.is_called(names.MAYBE_COUNT):
        found.reverse()
    both = [doubt for doubt in found if doubt]
    return (both[0][0], [each for _, offered in both for each in offered]) if both else None


def _may_be_status(layout: Layout, profile: Profile) -> bool:
    """Without a status, any column of a few codes could be one, unless it is plainly a group."""
    if not layout.is_open(Role.STATUS) or _shows_survivors(layout):
        return False
    if profile.is_dates:  # such as a date of failure, which survivors lack
        return not profile.column.cells.filled().all()
    filled = profile.levels - MISSING
    if profile.is_numeric:
        is_few = len(profile.levels) == 2 and len(profile.column) > 3
        is_coded = profile.is_codes and not profile.is_identifier
        return (is_coded or is_few) and not (
            profile.is_condition or profile.timelike > Timelike.WEAK
        )
    prose = _without_keys(profile.column).outlines.values
    if any(len(code) > 1 and may_mean_censored(code) for code in prose):
        return True
    if profile.is_condition or profile.is_identifier:
        return False
    if (
        profile.is_codes
        or profile.mentions(names.ABOUT_STATUS)
        or profile.mentions(names.OF_SURVIVORS)
    ):
        return True
    are_labels = filled == profile.levels and all(map(_LABEL.fullmatch, filled))
    is_alphabet = filled == set("abcdefghijkl"[: len(filled)])
    if is_alphabet or (are_labels and min(map(len, filled), default=0) > 1):
        return False
    return len(profile.levels) > 1 and (
        len(profile.levels) < len(profile.column)
        or (len(profile.levels) < 4 and not profile.is_called(names.REMARK))
    )


def _shows_survivors(layout: Layout) -> bool:
    """Whether the columns in use already tell survivors from failures."""
    if cause := layout.roles.get(Role.CAUSE):
        return any(code in BLANKS or means_censored(code) for code in cause.column.words.values)
    if Role.HIGH in layout:
        return len(layout.roles[Role.HIGH].finite) < len(layout.roles[Role.HIGH].numbers)
    return Role.TIME in layout and bool(layout.roles[Role.TIME].sampled.marked()[1].any())


def _doubt_by_name(layout: Layout, profile: Profile) -> Doubt | None:
    status = layout.roles.get(Role.STATUS)
    if status and profile.parts_rows_like(status):
        return None
    if profile.name.endswith(("unit", "units")) and not profile.is_numeric:
        units = {
            code[:2] if code[0] == "m" else code[0]
            for code in profile.levels
            if re.fullmatch(names.UNITS, code)
        }
        if len(units) > 1:
            return "holds several units of time; convert the times to one of them", []
    is_about_censoring = re.search(r"cens|trunc", profile.name)
    if status and is_about_censoring and not profile.is_measure and len(profile.levels) > 1:
        return f"may mark censoring that {status.column.name} does not", []
    if not profile.is_numeric or profile.is_binary:
        return None
    if profile.mentions(names.OF_SURVIVORS):
        if profile.is_whole and not profile.timelike and Role.COUNT not in layout.flags.columns:
            return (
                "may count units that did not fail. If they left the test at the row's time, give "
                "two counts headed Failed and Suspended; if these are their times, two columns "
                "headed Failure time and Suspension time"
            ), _as_bound(layout, profile)
        if not status:
            return (
                "may hold the times of units that did not fail. If so, head the two columns "
                "Failure time and Suspension time"
            ), _as_bound(layout, profile)
    if profile.is_whole and layout.is_open(Role.COUNT) and profile.mentions(names.RUNNING_TOTAL):
        return "is a running total. Give the units of each row under Failed and Suspended", []
    if (
        Role.COUNT in layout
        and not status
        and profile.is_whole
        and profile.mentions(names.ABOUT_STATUS)
    ):
        return (
            "may count each row's failures. Give two counts headed Failed and Suspended",
            [],
        )
    return None


def _may_limit_time(layout: Layout, profile: Profile) -> Doubt | None:
    """A column never above the time may be an entry or a lower bound; never below, an upper one."""
    is_named = any(map(profile.mentions, _SPAN_NAMES)) and not profile.is_condition
    time = layout.roles.get(Role.TIME) or layout.roles.get(Role.HIGH)
    if time is None or not (len(time.finite) and len(profile.finite)):
        return ("may be an entry time or a bound", []) if is_named else None
    if (
        profile.is_condition
        or np.array_equal(profile.numbers, time.numbers)
        or not profile.finite.any()
    ):
        return None
    own, times = profile.finite, time.finite
    has_gaps = len(own) < len(profile.numbers)
    is_below, is_above = profile.share_not_above(time), time.share_not_above(profile)
    if is_named and not profile.is_binary:
        is_suspect = True
    elif profile.is_codes:
        is_suspect = False
    elif is_below == 1:
        # An age beside days, or a few levels of stress, may well lie below every time by chance.
        is_level = bool(profile.levels) and 2 * len(profile.levels) <= len(own) and own.min() > 0
        is_plain = profile.timelike is Timelike.WEAK or is_level
        is_suspect = np.abs(own[own != 0]).mean() >= _SLIGHT * np.median(times) and (
            own.max() >= times.min() or not is_plain
        )
    elif is_above == 1:
        is_near = bool(_SLIGHT * np.median(own) <= np.median(times))
        is_suspect = Role.TIME in layout and (
            has_gaps or (is_near and bool(own.min() <= times.max()))
        )
    else:  # numbers only where the time has none are times too
        is_suspect = has_gaps and profile.timelike > Timelike.WEAK and Role.STATUS not in layout
    if not is_suspect:
        return None
    if is_below == 1:
        why = f"is never above {time.column.name}, so it may be an entry time or a lower bound"
    elif is_above == 1:
        why = f"is never below {time.column.name}, so it may be an upper bound or a cutoff"
    else:
        why = "may be an entry time or a bound, but its values do not agree with the times"
    return why, _as_bound(layout, profile)


def _as_bound(layout: Layout, profile: Profile) -> list[Reading]:
    name, key = profile.column.name, profile.key
    entry = reading(f"units were watched from the age {name}", entry=key)
    cutoff = reading(f"a failure after {name} would not have been recorded", cutoff=key)
    time = layout.roles.get(Role.TIME)
    if time is None:
        readings = [entry, cutoff]
    elif profile.share_not_above(time) >= 0.5:
        low = reading(f"units failed between {name} and {time.column.name}", low=key)
        is_low = profile.mentions(names.LOW) or Role.STATUS not in layout
        readings = [low, entry] if is_low and not profile.mentions(names.ENTRY) else [entry, low]
        if Role.TIME not in layout.flags.columns and profile.mentions(names.START):
            readings += [r for r in span_readings(profile, time, False) if r.flags[0][0] == "since"]
    else:
        readings = [
            reading(f"units failed between {time.column.name} and {name}", high=key),
            cutoff,
        ]
    return [each for each in readings if layout.is_open(Role(each.flags[0][0]))]


def _may_be_count(layout: Layout, profile: Profile) -> Doubt | None:
    if not (layout.is_open(Role.COUNT) and profile.is_whole) or profile.is_binary:
        return None
    is_measured = (
        profile.is_condition or profile.timelike or re.search(r"[(\[]", profile.column.title)
    )
    # Rows are counted so that none need be repeated, and such tables have few columns.
    others = list(islice((p for p in layout.unused if p is not profile and not p.is_identifier), 3))
    if not (profile.is_called(names.MAYBE_COUNT) and not profile.is_condition):
        if is_measured or len(others) > 2 or len(profile.finite) < len(profile.numbers):
            return None
        if (others and profile.finite.min() > 3) or _repeats_rows(
            [*layout.roles.values(), *layout.covariates.values(), *others]
        ):
            return None
    count = reading(f"a row stands for {profile.column.name} units", count=profile.key)
    return "may say how many units a row stands for", [count]


def _repeats_rows(profiles: list[Profile]) -> bool:
    """In more than a few rows: published tables do list a time twice now and then."""
    rows = np.column_stack([profile.sampled.distinct.codes for profile in profiles])
    return len(np.unique(rows, axis=0)) < 0.75 * len(rows)


def _check_for_causes(layout: Layout) -> None:
    if layout.needs.components == 1 or layout.needs.has_samples or not layout.is_open(Role.CAUSE):
        return
    most = layout.needs.components + 2  # with a blank, and a word for unknown
    if suspects := [p for p in layout.unused if 1 < len(p.levels) <= most]:
        raise layout.unclear(
            f"{listed(suspects, 'or')} may hold the cause of each failure",
            [
                *(
                    reading(f"{p.column.name} is the cause", cause=p.key)
                    for p in suspects[:_MOST_OFFERED]
                ),
                reading("the causes are not known", cause="none"),
            ],
        )


def _without_keys(column: Column) -> Column:
    """Hexadecimal keys spell no word of ours, and no two have the same outline."""
    cells = column.cells
    is_key = cells.ends - cells.starts >= 8
    is_key[is_key.copy()] = cells.take(is_key).made_of(b"0123456789abcdefABCDEF-{}")
    return replace(column, cells=cells.only(~is_key))


def _check_summaries(column: Column) -> None:
    words = column.outlines
    last = {words[place] for place in range(len(column))[-5:]}
    summaries = set(filter(_TOTAL.fullmatch, words.values)) | {
        code for code in last if _SUMMARY.fullmatch(code) and words.among({code}).sum() == 1
    }
    if summaries:
        column.refuse(words.among(summaries), "looks like a summary, not a unit; remove the row")


def check_total(column: Column, times: Floats) -> None:
    if len(times) > 5 and times[-1] > 0 and abs((times[:-1] / times[-1]).sum() - 1) < 1e-9:
        column.fail(
            len(times) - 1,
            "is the sum of the times above it. Remove the row if it is a total; if it is a unit, "
            "name the column with --time",
        )
