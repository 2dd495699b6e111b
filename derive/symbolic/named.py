"""Looking up a model's parts by the names that a user gives."""

from dataclasses import dataclass

import sympy as sp

from derive import catalog
from derive._errors import DeriveError, choices
from derive.spec.records import Spec
from derive.symbolic.losses import Loss, standard_losses


@dataclass(frozen=True, eq=False)
class Named:
    spec: Spec
    own_losses: dict[str, Loss]

    @property
    def losses(self) -> dict[str, Loss]:
        return {**standard_losses(), **self.own_losses}

    def prior_name(self, name: str) -> str:
        if name not in self.spec.priors:
            raise DeriveError(
                f"{self.spec.name} has no prior {name!r}; {choices(name, self.spec.priors)}"
            )
        return name

    def loss(self, name: str) -> Loss:
        known = name if name in self.losses else catalog.LOSS_ALIASES.get(name, name)
        if known not in self.losses:
            raise DeriveError(f"unknown loss {name!r}; {choices(name, self.losses)}")
        return self.losses[known]

    def parameter(self, name: str) -> sp.Symbol:
        known = {symbol.name: symbol for symbol in self.spec.parameters}
        if name not in known:
            raise DeriveError(f"unknown parameter {name!r}; {choices(name, known)}")
        return known[name]
