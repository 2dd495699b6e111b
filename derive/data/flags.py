"""What the caller says about a table, and what the model needs from it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

from derive._errors import DeriveError
from derive.data import arguments
from derive.data.names import Role
from derive.generated._runtime import toolkit

NONE = "none"  # in place of a column: the table has none for this role
DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Needs:
    components: int = 1  # those that can fail
    has_samples: bool = False
    covariates: Mapping[str, toolkit.Domain] = field(default_factory=dict)


@dataclass(frozen=True)
class Flags:
    columns: Mapping[Role, str]
    covariate: Mapping[str, str]
    ignore: tuple[str, ...]
    failed: str | None
    censored: tuple[str, ...]
    left_censored: tuple[str, ...]
    causes: tuple[str, ...]
    dates: str | None

    @classmethod
    def checked(cls, given: Mapping[str, Any]) -> Self:
        """From the keywords of `read_data`."""

        def listed(name: str) -> tuple[str, ...]:
            value = given.get(name)
            return arguments.codes(option(name), [value] if isinstance(value, str) else value)

        stated = {role: arguments.column(option(role), given.get(role)) for role in Role}
        failed, dates = given.get("failed"), given.get("dates")
        if dates is not None and not (isinstance(dates, str) and dates in DATE_ORDERS):
            raise DeriveError(f"--dates must be one of {', '.join(DATE_ORDERS)}, not {dates!r:.60}")
        return cls(
            {role: name for role, name in stated.items() if name is not None},
            arguments.bindings(given.get("covariate")),
            listed("ignore"),
            None if failed is None else arguments.code("--failed", failed),
            listed("censored"),
            listed("left_censored"),
            arguments.codes("--causes", given.get("causes"), is_ordered=True),
            dates,
        )

    def plus(self, more: Iterable[tuple[str, str]]) -> Self:
        """As if these flags followed on the command line."""
        flags = self
        for name, value in more:
            change: dict[str, Any]
            if name in list(Role):
                change = {"columns": {**flags.columns, Role(name): value}}
            elif name == "covariate":
                change = {name: {**flags.covariate, **arguments.bindings(value)}}
            elif isinstance(earlier := getattr(flags, name), tuple):
                change = {name: (*earlier, value)}
            else:
                change = {name: value}
            flags = replace(flags, **change)
        return flags


def option(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")
