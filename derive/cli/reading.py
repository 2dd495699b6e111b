"""The flags that say how to read a data file. Each is a keyword of `read_data`."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import click
from click.core import ParameterSource

_Command = TypeVar("_Command", bound=Callable[..., Any])
_OPTIONS = (
    click.option(
        "--causes",
        metavar="A,B",
        help="The cause or sample of each component, in order. [default: alphabetical]",
    ),
    click.option(
        "--time",
        metavar="COLUMN",
        help="The times, by name or number; `all` for a bare grid of times.",
    ),
    click.option(
        "--low", metavar="COLUMN", help="The lower end of the span in which a unit failed."
    ),
    click.option("--high", metavar="COLUMN", help="Its upper end; blank for a survivor."),
    click.option("--entry", metavar="COLUMN", help="The age from which a unit was watched."),
    click.option(
        "--cutoff", metavar="COLUMN", help="The age after which a failure would go unrecorded."
    ),
    click.option("--since", metavar="COLUMN", help="The date on which a unit's life began."),
    click.option(
        "--until", metavar="COLUMN", help="The date on which it ended; blank for a survivor."
    ),
    click.option(
        "--as-of", metavar="DATE|COLUMN", help="When the survivors were last seen working."
    ),
    click.option(
        "--dates",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="The order of day, month and year, where it is unclear.",
    ),
    click.option("--status", metavar="COLUMN", help="Which units failed; `none` if all did."),
    click.option("--cause", metavar="COLUMN", help="The cause of each failure, or `none`."),
    click.option("--count", metavar="COLUMN", help="How many units a row stands for, or `none`."),
    click.option("--sample", metavar="COLUMN", help="The sample that a row is from."),
    click.option(
        "--covariate",
        multiple=True,
        metavar="NAME=COLUMN",
        help="The column of a covariate. kelvin=Temp:C converts from Celsius.",
    ),
    click.option("--ignore", multiple=True, metavar="COLUMN", help="Pass this column over."),
    click.option("--failed", metavar="CODE", help="The status that means failed."),
    click.option(
        "--censored", multiple=True, metavar="CODE", help="A status or cause that means not failed."
    ),
    click.option(
        "--left-censored",
        multiple=True,
        metavar="CODE",
        help="A status that means failed by that time.",
    ),
    click.option("--n", type=int, help="Units on test, where the file lists only the failures."),
    click.option(
        "--end", type=float, help="With --n: when the test stopped. [default: the last time]"
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is unclear."
    ),
    click.option("--encoding", help="[default: Unicode, else detected]"),
    click.option("--sheet", help="The sheet of a workbook."),
)


def reading_options(command: _Command) -> _Command:
    """Adds the flags. Where a file is unclear, each command offered repeats what was typed."""

    @functools.wraps(command)
    def with_advice(*arguments: Any, **keywords: Any) -> Any:
        from derive.data.advice import Unclear

        try:
            return command(*arguments, **keywords)
        except Unclear as doubt:
            doubt.command = _as_typed(click.get_current_context())
            raise

    decorated = with_advice
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return cast(_Command, decorated)


def _as_typed(context: click.Context) -> list[str]:
    words = ["derive", str(context.info_name)]
    for parameter in context.command.params:
        name = str(parameter.name)
        if context.get_parameter_source(name) is not ParameterSource.COMMANDLINE:
            continue
        given = context.params[name]
        for value in given if parameter.multiple else [given]:
            if isinstance(parameter, click.Option):
                words.append(
                    max(parameter.opts if value is not False else parameter.secondary_opts, key=len)
                )
            if not isinstance(value, bool):
                words += map(str, value if isinstance(value, tuple) else [value])
    return words
