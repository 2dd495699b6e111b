"""Which column has which role, as it is settled step by step."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from derive.data.advice import Reading, Unclear
from derive.data.column import Column
from derive.data.flags import Flags, Needs
from derive.data.names import Role
from derive.data.profile import Profile


@dataclass
class Layout:
    source: str
    flags: Flags
    needs: Needs
    unused: list[Profile]
    roles: dict[Role, Profile] = field(default_factory=dict)
    covariates: dict[str, Profile] = field(default_factory=dict)
    scales: dict[str, str] = field(default_factory=dict)  # of temperatures, as flags state them
    ignored: list[Profile] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_stacked: bool = False  # failures and suspensions had a column each

    def __contains__(self, role: Role) -> bool:
        return role in self.roles

    def __getitem__(self, role: Role) -> Column:
        return self.roles[role].column

    def is_open(self, role: Role) -> bool:
        """Whether neither a column nor a flag has settled it."""
        return role not in self.roles and role not in self.flags.columns

    def give(self, role: Role, profile: Profile) -> None:
        self.roles[role] = profile
        self.use(profile)

    def use(self, profile: Profile) -> None:
        self.unused = [other for other in self.unused if other is not profile]

    def unclear(self, why: str, readings: Iterable[Reading] = ()) -> Unclear:
        return Unclear(f"{self.source}: {why}.", readings)


def listed(profiles: Iterable[Profile], joint: str = "and") -> str:
    names = [profile.column.name for profile in profiles]
    if len(names) > 9:
        names = [*names[:8], f"{len(names) - 8} more"]
    return f"{', '.join(names[:-1])} {joint} {names[-1]}" if len(names) > 1 else "".join(names)
