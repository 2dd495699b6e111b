"""What `--at` asks for: times, and the kinds of unit to answer for."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from derive._assignments import number
from derive._errors import DeriveError, choices
from derive.data.record import Data
from derive.fitting.result import Subject
from derive.generated._runtime import toolkit
from derive.generated._runtime.toolkit import checks

MAX_LEVELS = 8
Level = dict[str, float]


class Conditions(NamedTuple):
    times: list[float]
    levels: list[Subject]  # of the covariates alone
    subjects: list[Subject]  # each level with each sample
    notes: list[str]

    @classmethod
    def parse(cls, at: Sequence[Any], population: toolkit.Population, data: Data) -> "Conditions":
        is_named = [isinstance(own, str) and "=" in own for own in at]
        times = [
            checks.number("at", number(own, "--at") if isinstance(own, str) else own)
            for own, named in zip(at, is_named, strict=True)
            if not named
        ]
        stated = _stated([*itertools.compress(at, is_named)], population.model, data)
        levels, notes = _levels(stated, population.model, data)
        plain = [Subject(level_label(level, data), level) for level in levels]
        if not population.has_samples:
            return cls(times, plain, plain, notes)
        subjects = [
            Subject(", ".join(filter(None, (f"sample {name!r}", own.label))), own.covariates, k)
            for own in plain
            for k, name in enumerate(data.causes, 1)
        ]
        return cls(times, plain, subjects, notes)


def column_title(data: Data, role: str) -> str:
    """The header of the file's column for a role or a covariate; with none, the role itself."""
    quoted = data.columns.get(role, "")
    return quoted[1:-1] if quoted.endswith(("'", '"')) else role


def tested_levels(data: Data, names: Sequence[str]) -> list[Level]:
    seen = data.observations
    if not names or not {*names} <= seen.covariates.keys():
        return [{}]
    table = np.column_stack([seen.covariates[name] for name in names])[seen.count > 0]
    return [dict(zip(names, row, strict=True)) for row in np.unique(table, axis=0).tolist()]


def level_label(level: Mapping[str, float], data: Data) -> str:
    left, parts = dict(level), []
    for column, words in data.groups.items():
        for word, values in words.items():
            if values and values.items() <= left.items():
                parts.append(f"{column} = {word}")
                left = {name: value for name, value in left.items() if name not in values}
    return ", ".join([*parts, *(f"{name} = {value:.10g}" for name, value in left.items())])


def _stated(texts: Sequence[str], model: toolkit.Model, data: Data) -> list[list[Level]]:
    """For each covariate or column of groups that is named, the values given to it."""
    stated: dict[frozenset[str], list[Level]] = {}
    for text in texts:
        name, _, value = (piece.strip() for piece in text.partition("="))
        # Only a covariate's own name will do for a number: its column may be in another unit.
        words = data.groups.get(name) or data.groups.get(column_title(data, name))
        if words and (value in words or name not in model.covariates):
            if value not in words:
                raise DeriveError(f"--at {name}: no group {value!r}; {choices(value, words)}")
            level = dict(words[value])
        elif name in model.covariates:
            level = checks.covariates(model, {name: number(value, f"--at {name}")})
        elif model.covariates:
            known = [*model.covariates, *data.groups]
            raise DeriveError(f"--at: {name!r} is not a covariate; {choices(name, known)}")
        else:
            raise DeriveError(f"--at {text}: {model.name} has no covariates; give a time alone")
        if level not in (own := stated.setdefault(frozenset(level), [])):
            own.append(level)
    if sum(map(len, stated)) > len(frozenset[str]().union(*stated)):
        raise DeriveError("--at gives a covariate both by its name and by its group; give one")
    return [*stated.values()]


def _levels(
    stated: list[list[Level]], model: toolkit.Model, data: Data
) -> tuple[list[Level], list[str]]:
    """A covariate that `--at` leaves open takes its tested values."""
    given = [name for own in stated for name in own[0]]
    others = [name for name in model.covariates if name not in given]
    tested, notes = tested_levels(data, others), []
    grouped = {name for words in data.groups.values() for own in words.values() for name in own}
    advice = f"For other conditions, add --at {others[0]}=VALUE." if others else ""
    if len(tested) > MAX_LEVELS:
        notes.append(
            f"The data have {len(tested)} levels of {', '.join(others)}, so the answers are for "
            f"the lowest, the middle and the highest. {advice}"
        )
        tested = [tested[0], tested[len(tested) // 2], tested[-1]]
    elif others and {*others} <= grouped:
        notes.append(
            f"The answers are for each group. --at {next(iter(data.groups))}=WORD picks one."
        )
    elif others:
        notes.append(f"The answers are for each tested level of {', '.join(others)}. {advice}")
    for name, value in (item for own in stated for level in own for item in level.items()):
        seen = data.observations.covariates.get(name, np.array([value]))
        if not seen.min() <= value <= seen.max():
            notes.append(
                f"{name} = {value:g} lies outside the tested range, {seen.min():g} to "
                f"{seen.max():g}. The limits there trust the model's form, which no data check."
            )
    levels = [
        {name: value for part in parts for name, value in part.items()}
        for parts in itertools.product(*stated, tested)
    ]
    return levels, notes
