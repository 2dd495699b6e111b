"""The flags that say how to read a data file. Each is a keyword of `read_data`."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

_Command = TypeVar("_Command", bound=Callable[..., Any])
_OPTIONS = (
    click.option(
        "--causes",
        metavar="A,B",
        help="The cause of each component, in order. [default: alphabetical]",
    ),
    click.option(
        "--time",
        metavar="COLUMN",
        help="The times, by name or number; `all` for a bare grid of times.",
    ),
    click.option("--status", metavar="COLUMN", help="Which units failed; `none` if all did."),
    click.option("--cause", metavar="COLUMN", help="The cause of each failure."),
    click.option("--count", metavar="COLUMN", help="How many units a row stands for, or `none`."),
    click.option("--failed", metavar="CODE", help="The status that means failed."),
    click.option(
        "--censored", multiple=True, metavar="CODE", help="A status or cause that means not failed."
    ),
    click.option("--n", type=int, help="Units on test, where the file lists only the failures."),
    click.option(
        "--end", type=float, help="With --n: when the test stopped. [default: the last time]"
    ),
    click.option(
        "--decimal", type=click.Choice([".", ","]), help="The decimal mark, where it is unclear."
    ),
    click.option("--encoding", help="[default: Unicode, else Windows-1252]"),
    click.option("--sheet", help="The sheet of a workbook."),
)


def reading_options(command: _Command) -> _Command:
    for option in reversed(_OPTIONS):
        command = option(command)
    return command
