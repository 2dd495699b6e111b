"""The values of a model's covariates: numbers, temperatures, and words that stand for groups."""

import re
import shlex

import numpy as np

from derive._errors import DeriveError
from derive.data.advice import reading
from derive.data.column import Column, Floats
from derive.data.layout import Layout
from derive.data.profile import Profile
from derive.data.record import Groups
from derive.data.vocabulary import MISSING

_SCALES = {"C": "Celsius", "F": "Fahrenheit", "K": "kelvin"}
_DECLARED = re.compile(
    r"(?<![a-z])(c)elsius|(?<![a-z])(f)ahrenheit|(?:[°º(\[_ .]|deg(?:rees?)?|temp)([cfk])(?![a-z])"
)
_FREEZING = 273.15
_COLDEST = 200  # kelvin; a test below this is far rarer than a column in Celsius


def read_covariates(layout: Layout) -> tuple[dict[str, Floats], Groups]:
    values: dict[str, Floats] = {}
    groups = {}
    bound = {name: layout.covariates[name] for name in layout.needs.covariates}
    for key, profile in {profile.key: profile for profile in bound.values()}.items():
        names, column = [name for name in bound if bound[name].key == key], profile.column
        if profile.has_digits or profile.is_dates or "kelvin" in names:
            values |= {name: _numbers(layout, name, profile) for name in names}
        else:
            groups[column.title or key] = _indicators(layout, names, column, values)
    for name, domain in layout.needs.covariates.items():
        why = f"gives {name} a value outside its domain, {domain}"
        bound[name].column.refuse(~np.asarray(domain.contains(values[name])), why)
    return {name: values[name] for name in bound}, groups


def _numbers(layout: Layout, name: str, profile: Profile) -> Floats:
    column = profile.column
    values, converted = column.numbers(), ""
    scale = layout.scales.get(name) or (
        _scale(layout, profile, values) if name == "kelvin" else "K"
    )
    if scale != "K":
        values = (values if scale == "C" else (values - 32) / 1.8) + _FREEZING
        converted = f", converted from {_SCALES[scale]} to kelvin"
    layout.notes.append(f"The covariate {name} is column {column.name}{converted}.")
    return values


def _scale(layout: Layout, profile: Profile, values: Floats) -> str:
    column = profile.column
    if declared := _DECLARED.search(column.title.lower()):
        return "".join(filter(None, declared.groups())).upper()
    if "kelvin" in profile.name and values.min() >= _COLDEST:
        return "K"
    raise layout.unclear(
        f"the model needs kelvin, but the column {column.name}, from {values.min():g} to "
        f"{values.max():g}, may be in Celsius",
        (
            reading(f"it is in {_SCALES[scale]}", covariate=f"kelvin={column.key}:{scale}")
            for scale in ("KCF" if values.min() > _FREEZING else "CFK")
        ),
    )


def _indicators(
    layout: Layout, names: list[str], column: Column, values: dict[str, Floats]
) -> dict[str, dict[str, float]]:
    """The first word in the alphabet is the baseline, and each other has a covariate that is 1."""
    words, spelling = column.words, column.spelling()
    column.refuse(words.among(MISSING - {"none"}), "must name the row's group")
    levels = sorted(words.values)
    if len(levels) - 1 != len(names):
        raise DeriveError(
            f"{column.source}, column {column.name}: {_mismatch(names, column, levels)}"
        )
    for name, level in zip(names, levels[1:], strict=True):
        domain = layout.needs.covariates[name]
        if not (domain.contains(0.0) and domain.contains(1.0)):
            raise DeriveError(
                f"{column.source}, column {column.name}: groups become 0 and 1, but {name} must be "
                f"in {domain}; give numbers, or use a model such as regression_weibull"
            )
        values[name] = words.among({level}).astype(np.float64)
    ones = (
        f"{name} = 1 for {spelling[level]!r}" for name, level in zip(names, levels[1:], strict=True)
    )
    layout.notes.append(
        f"Column {column.name} holds groups: {spelling[levels[0]]!r} is the baseline, and "
        f"{', '.join(ones)}."
    )
    return {
        spelling[level]: {name: float(k == place) for k, name in enumerate(names, 1)}
        for place, level in enumerate(levels)
    }


def _mismatch(names: list[str], column: Column, levels: list[str]) -> str:
    if len(levels) == 1:
        return "every row is in one group, so it has no effect to estimate; use a model without it"
    needed = [f"z{k}" for k in range(1, len(levels))]
    shown = needed if len(needed) < 9 else [*needed[:2], "...", needed[-1]]
    return (
        f"its {len(levels)} groups ({', '.join(levels[:9])}) need {len(needed)} covariate(s), one "
        f"for each group but the first, and it is bound to {len(names)}. Write a spec with the "
        f"covariates {', '.join(shown)} and a coefficient for each (`derive new` starts one), and "
        f"use --covariate {shlex.quote(','.join(shown) + '=' + column.key)}"
    )
