"""Giving each column its role: by a flag, or where its name and values leave one reading."""

import re
from collections.abc import Sequence

from derive._errors import DeriveError, choices
from derive.data import doubts, names, side_by_side, time_roles
from derive.data.advice import reading
from derive.data.dates import is_date
from derive.data.flags import NONE, option
from derive.data.layout import Layout, listed
from derive.data.names import Role
from derive.data.profile import Profile
from derive.data.table import place_of
from derive.data.vocabulary import MISSING, is_status_word

_MAY_SHARE = ({Role.STATUS, Role.CAUSE}, {Role.TIME, Role.LOW}, {Role.TIME, Role.HIGH})
_MOST_OFFERED = 8


def assign(layout: Layout, profiles: Sequence[Profile]) -> None:
    _follow_flags(layout, profiles)
    doubts.check_cells(layout)
    side_by_side.stack(layout)
    for name in layout.needs.covariates:
        matches = [p for p in layout.unused if p.name == names.plain_name(name)]
        if name not in layout.covariates and len(matches) == 1:
            layout.covariates[name] = matches[0]
            layout.use(matches[0])
    _by_name(layout, Role.CAUSE, names.CAUSE, layout.unused)
    _propose_status(layout)
    numeric = [p for p in layout.unused if p.has_digits and not p.is_condition]
    _by_name(layout, Role.COUNT, names.COUNT, numeric)
    time_roles.propose(layout)
    _propose_sample(layout)
    _require_covariates(layout)
    doubts.check_unused(layout)
    _note_roles(layout)


def _follow_flags(layout: Layout, profiles: Sequence[Profile]) -> None:
    flags, columns = layout.flags, [profile.column for profile in profiles]
    uses: dict[Profile, str] = {}

    def claim(use: str, flag: str, wanted: str) -> Profile:
        profile = profiles[place_of(columns, flag, wanted)]
        earlier = uses.setdefault(profile, use)
        if earlier != use and {earlier, use} not in _MAY_SHARE:
            raise DeriveError(
                f"{layout.source}: the column {profile.column.name} cannot be both the {earlier} "
                f"and the {use}; name another with {flag}"
            )
        layout.use(profile)
        return profile

    titles = {text for column in columns for text in (column.key, column.title)}
    for role, wanted in flags.columns.items():
        if wanted != NONE and not (
            role is Role.AS_OF and (is_date(wanted) or wanted not in titles)
        ):
            layout.roles[role] = claim(role, option(role), wanted)
    for name, wanted in flags.covariate.items():
        if name not in layout.needs.covariates:
            known = choices(name, layout.needs.covariates)
            raise DeriveError(f"--covariate: the model has no covariate {name!r}; {known}")
        if wanted not in titles and (scaled := re.fullmatch(r"(.+):([CFK])", wanted)):
            wanted, layout.scales[name] = scaled.groups()
        layout.covariates[name] = claim("covariate", "--covariate", wanted)
    layout.ignored = [claim("one ignored", "--ignore", wanted) for wanted in flags.ignore]
    if Role.SAMPLE in layout and not layout.needs.has_samples:
        raise DeriveError(
            '--sample needs a model with structure = "samples", such as stress_strength; for '
            "groups in a regression, use --covariate"
        )


def _by_name(
    layout: Layout, role: Role, patterns: Sequence[re.Pattern[str]], among: list[Profile]
) -> None:
    for pattern in patterns:
        _choose(layout, role, [profile for profile in among if profile.is_called(pattern)])


def _choose(layout: Layout, role: Role, matches: list[Profile]) -> None:
    if not (matches and layout.is_open(role)):
        return
    if len(matches) > 1:
        raise layout.unclear(
            f"{listed(matches)} could each be the {role}",
            (
                reading(
                    f"{one.column.name} is the {role}",
                    **{role.value: one.key},
                    ignore=[other.key for other in matches if other is not one],
                )
                for one in matches[:_MOST_OFFERED]
            ),
        )
    layout.give(role, matches[0])


def _propose_status(layout: Layout) -> None:
    def is_named(profile: Profile) -> bool:
        holds_amounts = profile.is_numeric and not (
            profile.levels and profile.finite.max(initial=0) < 10
        )
        is_called = any(map(profile.is_called, names.STATUS))
        return is_called and not (profile.is_dates or holds_amounts)

    if not layout.is_open(Role.STATUS):
        return
    named = [profile for profile in layout.unused if is_named(profile)]
    matches = named + [p for p in layout.unused if p.tells_status and p not in named]
    if not matches:
        matches = [
            p
            for p in layout.unused
            if p.is_called(names.MAYBE_STATUS) and p.levels and all(map(is_status_word, p.levels))
        ]
    # A second column that parts the rows in the same way adds nothing.
    matches.sort(key=lambda p: not (p.tells_status or p.is_called(names.STATUS[0])))
    _choose(
        layout,
        Role.STATUS,
        matches[:1] + [p for p in matches[1:] if not p.parts_rows_like(matches[0])],
    )


def _propose_sample(layout: Layout) -> None:
    if not layout.needs.has_samples or Role.SAMPLE in layout:
        return
    if Role.CAUSE in layout and (
        Role.CAUSE in layout.flags.columns or not layout.roles[Role.CAUSE].levels & MISSING
    ):
        layout.roles[Role.SAMPLE] = layout.roles.pop(Role.CAUSE)
        return
    fitting = [p for p in layout.unused if len(p.levels - MISSING) == layout.needs.components]
    named = [profile for profile in layout.unused if profile.is_called(names.SAMPLE)]
    worded = [p for p in fitting if not (p.is_numeric or p.is_codes)] if len(fitting) == 1 else []
    _choose(layout, Role.SAMPLE, [p for p in named if p in fitting] or worded or named)
    if Role.SAMPLE not in layout:
        raise layout.unclear(
            f"the model has {layout.needs.components} samples, so a column must say which each "
            "row is from; name it with --sample",
            (
                reading(f"{p.column.name} is the sample", sample=p.key)
                for p in fitting[:_MOST_OFFERED]
            ),
        )


def _require_covariates(layout: Layout) -> None:
    missing = [name for name in layout.needs.covariates if name not in layout.covariates]
    if not missing:
        return
    offered = [p for p in layout.unused if (p.is_numeric or p.levels) and not p.is_identifier]
    readings = []
    for profile in sorted(offered, key=lambda p: not p.is_condition)[:_MOST_OFFERED]:
        needed = 1 if profile.is_numeric else max(len(profile.levels) - 1, 1)
        bound = ",".join(missing[:needed])
        meaning = f"{profile.column.name} gives {bound}"
        readings.append(reading(meaning, covariate=f"{bound}={profile.key}"))
    raise layout.unclear(
        f"no column is named {missing[0]}, a covariate of the model; name one with --covariate "
        f"{missing[0]}=COLUMN",
        readings,
    )


def _note_roles(layout: Layout) -> None:
    if Role.TIME in layout and (layout.unused or layout.ignored):
        layout.notes.append(f"The times are in column {layout[Role.TIME].name}.")
    if others := [*layout.unused, *layout.ignored]:
        titles = ", ".join(p.column.title or p.key for p in others)
        layout.notes.append(f"Columns not used: {titles}.")
    groups = [
        p
        for p in layout.unused
        if not p.is_identifier
        and len(p.levels) != 1
        and (p.is_numeric or 1 < len(p.levels) < len(p.column))
    ]
    if groups:
        layout.notes.append(
            f"{listed(groups)} may hold groups or covariates, over which the units are pooled; to "
            "allow for one, use a model with a covariate and --covariate."
        )
