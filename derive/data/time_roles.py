"""Proposing the columns that give the times: one of times, two bounds, or two dates."""

import re
from itertools import permutations

from derive._errors import DeriveError
from derive.data import names
from derive.data.advice import Reading, reading
from derive.data.layout import Layout, listed
from derive.data.names import Role, Timelike
from derive.data.profile import Profile
from derive.data.vocabulary import INTERVAL_WORDS, LEFT_WORDS

_MOST_OFFERED = 6
_CALENDAR = (1900, 2100)


def propose(layout: Layout) -> None:
    _check_stated(layout)
    if Role.SINCE not in layout and not {Role.LOW, Role.HIGH} <= layout.roles.keys():
        limits = [p for p in layout.unused if p.mentions(names.ENTRY) or p.mentions(names.CUTOFF)]
        if Role.TIME not in layout:
            _propose_times(layout, [p for p in layout.unused if p not in limits])
        for bound, other in permutations((Role.LOW, Role.HIGH)):
            if bound in layout and Role.TIME in layout:
                layout.roles[other] = layout.roles.pop(Role.TIME)
    if Role.SINCE not in layout:
        _propose_limits(layout)


def _check_stated(layout: Layout) -> None:
    roles = layout.roles
    if (Role.SINCE in roles) != (Role.UNTIL in roles):
        raise DeriveError(
            "--since and --until go together: the columns in which life began and ended"
        )
    if Role.SINCE in roles and roles.keys() & {Role.TIME, Role.LOW, Role.HIGH}:
        raise DeriveError("--since and --until give the times; leave out --time, --low and --high")
    if Role.TIME in roles and roles[Role.TIME] in (roles.get(Role.LOW), roles.get(Role.HIGH)):
        del roles[Role.TIME]
    if {Role.TIME, Role.LOW, Role.HIGH} <= roles.keys():
        raise DeriveError("--low and --high give the times; leave out --time")


def _propose_times(layout: Layout, free: list[Profile]) -> None:
    numeric = [profile for profile in free if profile.has_digits]
    named = sorted((p for p in numeric if p.timelike), key=lambda p: -p.timelike)
    if Role.LOW in layout or Role.HIGH in layout:
        pattern = names.HIGH if Role.LOW in layout else names.LOW
        named = [p for p in numeric if p.mentions(pattern)] or named
    elif Role.ENTRY not in layout and (pair := _named_pair(numeric)):
        rivals = [p for p in named if p not in pair and p.timelike > Timelike.WEAK]
        return _take_pair(layout, *pair, rivals)
    dates = [profile for profile in free if profile.is_dates]
    if (
        dates
        and not any(p.timelike > Timelike.WEAK for p in named)
        and (len(dates) > 1 or not numeric)
    ):
        return _take_dates(layout, dates, named)
    measures = [p for p in numeric if p.is_measure and p not in named]
    if not named:
        candidates = measures or [p for p in numeric if not p.is_codes] or numeric
        count = layout.roles.get(Role.COUNT)
        if count and count.name == "n" and Role.COUNT not in layout.flags.columns:
            candidates = [count, *candidates]  # in fatigue, N is the life in cycles
        if not candidates:  # so that the first bad cell is named
            candidates = [p for p in free if p.timelike > Timelike.WEAK]
        # A stress is the lifetime only in a test of strength, where there is little else.
        if len(numeric) > 1 and len(candidates) == 1 and not candidates[0].column.title:
            candidates = numeric
    elif named[0].timelike is Timelike.WEAK:
        candidates = named + [p for p in measures if not p.is_condition]
    elif named[0].timelike is Timelike.SURE:
        candidates = [p for p in named if p.timelike > Timelike.WEAK]
    else:
        candidates = named
    if len(candidates) != 1 or candidates[0] not in layout.unused:
        raise _no_single_time(layout, candidates)
    layout.give(Role.TIME, candidates[0])


def _no_single_time(layout: Layout, candidates: list[Profile]) -> DeriveError:
    if not candidates:
        return layout.unclear("no column of times was found; name it with --time")
    readings = [_as_time(profile) for profile in candidates[:_MOST_OFFERED]]
    why = f"{listed(candidates)} could each be the time"
    if not any(profile.column.title for profile in layout.unused):
        why = (
            f"there is no header, and the columns {why}. If every cell is a time, use --time all; "
            "if the commas are decimal marks, --decimal ,"
        )
    return layout.unclear(why, readings)


def _as_time(profile: Profile, *passed_over: Profile) -> Reading:
    meaning = f"{profile.column.name} is the time"
    return reading(meaning, time=profile.key, ignore=[other.key for other in passed_over])


def _named_pair(numeric: list[Profile]) -> tuple[Profile, Profile] | None:
    """Two columns that are named as the ends of a span, and mostly in that order."""
    free = [profile for profile in numeric if not profile.is_condition]
    for first, second in ((names.LOW, names.HIGH), (names.START, names.STOP)):
        lows = [p for p in free if p.mentions(first) and not p.mentions(second)]
        highs = [p for p in free if p.mentions(second) and not p.mentions(first)]
        if len(lows) == len(highs) == 1 and lows[0].share_not_above(highs[0]) >= 0.5:
            return lows[0], highs[0]
    return None


def _take_pair(layout: Layout, low: Profile, high: Profile, rivals: list[Profile]) -> None:
    status = layout.roles.get(Role.STATUS)
    has_open_ends = len(high.finite) < len(high.numbers)
    names_kinds = status is not None and bool(status.levels & (LEFT_WORDS | INTERVAL_WORDS))
    are_bounds = low.mentions(names.LOW) or names_kinds
    is_year = (
        _CALENDAR[0] < low.finite.min(initial=1e9) and high.finite.max(initial=0) < _CALENDAR[1]
    )
    # Readings of a clock or a calendar hardly ever start at 0 twice.
    are_ages = "stop" in high.name or (low.finite == 0).sum() > 1
    if not rivals and are_bounds:
        layout.give(Role.LOW, low)
        layout.give(Role.HIGH, high)
    elif (
        not rivals
        and status
        and are_ages
        and not (is_year or has_open_ends or Role.COUNT in layout)
    ):
        layout.give(Role.ENTRY, low)
        layout.give(Role.TIME, high)
    else:
        spans = span_readings(low, high, are_bounds or not status or has_open_ends)
        passed_over = tuple(("ignore", rival.key) for rival in rivals)
        raise layout.unclear(
            f"{listed([low, high])} may bound each failure, or each unit's time under watch"
            + (f"; or {listed(rivals, 'or')} may be the time" if rivals else ""),
            [
                *(span._replace(flags=span.flags + passed_over) for span in spans),
                *(_as_time(rival, low, high) for rival in rivals[:_MOST_OFFERED]),
            ],
        )


def span_readings(low: Profile, high: Profile, are_bounds_likelier: bool) -> list[Reading]:
    first, last = low.column.name, high.column.name
    bounds = reading(f"units failed between {first} and {last}", low=low.key, high=high.key)
    others = [
        reading(f"units were watched from the age {first} to {last}", entry=low.key, time=high.key),
        reading(f"a unit's life is {last} less {first}", since=low.key, until=high.key),
    ]
    return [bounds, *others] if are_bounds_likelier else [*others, bounds]


def _take_dates(layout: Layout, dates: list[Profile], rivals: list[Profile]) -> None:
    if len(dates) == 1:
        raise layout.unclear(
            f"{listed(dates)} holds dates, but a lifetime needs two: add the date on which each "
            "unit's life began or ended, or a column of times"
        )
    orders = [
        (since, until)
        for since, until in permutations(dates[:4], 2)
        if since.column.cells.filled().sum() >= until.column.cells.filled().sum()
    ]
    if len(dates) == 2 and not rivals:
        # With no blanks to tell them apart, the earlier is found when the dates are read.
        layout.give(Role.SINCE, orders[0][0])
        layout.give(Role.UNTIL, orders[0][1])
        return
    raise layout.unclear(
        f"it is unclear which of {listed([*dates, *rivals])} give the lifetime",
        [
            *(
                reading(
                    f"life runs from the date {since.column.name} to {until.column.name}",
                    since=since.key,
                    until=until.key,
                )
                for since, until in orders
            ),
            *map(_as_time, rivals),
        ],
    )


def _propose_limits(layout: Layout) -> None:
    """Entry times and cutoffs, where name, unit and values all agree."""
    last = layout.roles.get(Role.TIME) or layout.roles[Role.HIGH]
    free = [p for p in layout.unused if p.is_numeric and not p.is_identifier and _is_like(p, last)]
    entries = [p for p in free if p.mentions(names.ENTRY) and not p.is_binary]
    if layout.is_open(Role.ENTRY) and len(entries) == 1 and entries[0].share_not_above(last) > 0.5:
        layout.give(Role.ENTRY, entries[0])
    cutoffs = [p for p in free if p.mentions(names.CUTOFF) and not p.share_not_above(last)]
    # Beside survivors, a "cutoff" is as likely to be the day on which the study closed.
    if (
        layout.is_open(Role.CUTOFF)
        and len(cutoffs) == 1
        and (Role.STATUS not in layout or "trunc" in cutoffs[0].name)
    ):
        layout.give(Role.CUTOFF, cutoffs[0])


def _is_like(limit: Profile, time: Profile) -> bool:
    """Whether it names no scale that the time does not, as `entry age` does beside `days`."""
    own, other = (
        {
            found[0].rstrip("s")
            for found in re.finditer(rf"\b({names.UNITS})\b|\bage|age\b|date", name)
        }
        for name in (names.full_name(limit.column.title), names.full_name(time.column.title))
    )
    return own <= other
