"""A life test's data, read from a file: its cells, its table, the columns' roles, their values."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from derive.data import advice, arguments, roles
from derive.data.assembly import assemble
from derive.data.extent import find_table
from derive.data.files import read_grid
from derive.data.flags import Flags, Needs, option
from derive.data.layout import Layout
from derive.data.names import Role
from derive.data.profile import Profile
from derive.data.record import Data, with_survivors
from derive.data.table import columns_of, notes_on
from derive.generated._runtime import toolkit

__all__ = ["Data", "read_data", "read_for"]

_MAX_COMPONENTS = 1000
_MOST_TRIES, _TRIED_CELLS = 60, 2_000_000  # in checking the readings that a stop offers


def read_data(
    source: str | os.PathLike[str],
    components: int = 1,
    *,
    time: str | None = None,
    status: str | None = None,
    cause: str | None = None,
    count: str | None = None,
    failed: str | None = None,
    censored: Sequence[str] = (),
    causes: Sequence[str] = (),
    n: int | None = None,
    end: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    low: str | None = None,
    high: str | None = None,
    entry: str | None = None,
    cutoff: str | None = None,
    left_censored: Sequence[str] = (),
    sample: str | None = None,
    covariate: Mapping[str, str] | Sequence[str] = (),
    since: str | None = None,
    until: str | None = None,
    as_of: str | None = None,
    dates: str | None = None,
    ignore: Sequence[str] = (),
) -> Data:
    """Read CSV, TSV, a workbook or a bare list; "-" is standard input.

    The keywords are `fit`'s flags. As there is no model to ask, covariates and samples are read
    only where `covariate` and `sample` name their columns.
    """
    keywords = {
        name: value for name, value in locals().items() if name not in ("source", "components")
    }
    anywhere = toolkit.Domain(-np.inf, np.inf)
    needs = Needs(
        arguments.whole("components", components, _MAX_COMPONENTS),
        sample is not None,
        dict.fromkeys(arguments.bindings(covariate), anywhere),
    )
    return read_for(needs, source, keywords)


def read_for(
    needs: Needs, source: str | os.PathLike[str], keywords: Mapping[str, Any], model: str = "MODEL"
) -> Data:
    """`keywords` are some of those of `read_data`, and `model` is for the commands in a message."""
    flags, decimal = Flags.checked(keywords), arguments.decimal_mark(keywords.get("decimal"))
    n, end = arguments.test_plan(keywords.get("n"), keywords.get("end"))
    path = arguments.path(source)
    encoding = arguments.text(
        "--encoding", keywords.get("encoding"), "an encoding's name, such as utf-8"
    )
    sheet = arguments.text("--sheet", keywords.get("sheet"), "a sheet's name")
    table = find_table(read_grid(path, encoding, sheet, decimal))
    columns = columns_of(table, flags, decimal)
    profiles = [Profile(column) for column in columns]

    def blank_layout(flags: Flags) -> Layout:
        filled = [profile for profile in profiles if not profile.is_empty]
        return Layout(table.body.source, flags, needs, filled, notes=notes_on(table))

    def read(layout: Layout) -> Data:
        roles.assign(layout, profiles)
        return with_survivors(assemble(layout, table.remarks), n, end, "the file")

    layout = blank_layout(flags)
    try:
        return read(layout)
    except advice.Unclear as doubt:
        tries = min(_MOST_TRIES, _TRIED_CELLS // (len(columns) * max(len(columns[0]), 1000)))
        doubt.preview = advice.preview(columns, _likely_roles(layout, doubt.readings))
        doubt.readings = advice.completed(
            doubt.readings, lambda more: read(blank_layout(flags.plus(more))), tries
        )
        doubt.command = ["derive", "fit", model, path, *_as_flags(keywords)]
        raise


def _likely_roles(layout: Layout, readings: list[advice.Reading]) -> dict[str, str]:
    """By the columns' keys, with a question mark for those in doubt."""
    likely = {p.key: str(role) for role, p in (layout.roles | layout.covariates).items()}
    for name, value in (flag for each in readings for flag in each.flags):
        if name == "covariate":
            name, _, value = value.partition("=")
        elif name not in list(Role):
            continue
        likely.setdefault(value, f"{name}?")
    return likely


def _as_flags(keywords: Mapping[str, Any]) -> list[str]:
    words = []
    for name, value in keywords.items():
        if name == "covariate":
            values = [f"{key}={column}" for key, column in arguments.bindings(value).items()]
        elif value is None or isinstance(value, str) or not isinstance(value, Iterable):
            values = [] if value is None else [str(value)]
        else:
            values = list(map(str, value))
        for text in [",".join(values)] if name == "causes" and values else values:
            words += [option(name), text]
    return words
