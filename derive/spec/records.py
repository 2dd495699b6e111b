"""What a spec says, once it has been read."""

from dataclasses import dataclass
from typing import Literal, NoReturn

import sympy as sp

from derive._errors import SpecError


@dataclass(frozen=True)
class Interval:
    low: sp.Expr
    high: sp.Expr
    includes_low: bool
    includes_high: bool

    def __str__(self) -> str:
        low, high = (str(end).replace("oo", "inf") if end.is_infinite else end for end in self.ends)
        return f"{self.brackets[0]}{low}, {high}{self.brackets[1]}"

    @property
    def brackets(self) -> str:
        return "(["[self.includes_low] + ")]"[self.includes_high]

    @property
    def ends(self) -> tuple[sp.Expr, sp.Expr]:
        return self.low, self.high

    def contains(self, value: float) -> bool:
        low, high = map(float, self.ends)
        is_end = (value == low and self.includes_low) or (value == high and self.includes_high)
        return low < value < high or is_end

    def at(self, fraction: sp.Expr) -> sp.Expr:
        """An inner point of moderate size, rising with `fraction` in (0, 1)."""
        if self.low.is_infinite and self.high.is_infinite:
            return 4 * fraction - 2
        if self.high.is_infinite:
            return self.low + fraction / (1 - fraction)
        if self.low.is_infinite:
            return self.high - (1 - fraction) / fraction
        return self.low + fraction * (self.high - self.low)


Domains = dict[sp.Symbol, Interval]
Form = Literal["cdf", "pdf", "survival", "hazard"]
Structure = Literal["mixture", "competing", "samples"]


@dataclass(frozen=True)
class ComponentSpec:
    key: str
    form: Form
    expression: sp.Expr
    weight: sp.Expr

    @property
    def never_fails(self) -> bool:
        return self.form != "pdf" and bool(self.expression == int(self.form == "survival"))


@dataclass(frozen=True)
class PriorSpec:
    name: str
    density: sp.Expr | None  # None asks for Jeffreys' prior
    hyperparameters: Domains


@dataclass(frozen=True)
class LossSpec:
    name: str
    loss: sp.Expr
    constants: tuple[tuple[sp.Symbol, Interval], ...]
    source: str


@dataclass(frozen=True)
class Spec:
    source: str
    name: str
    title: str
    variable: sp.Symbol
    support: Interval
    parameters: Domains
    constants: Domains
    components: tuple[ComponentSpec, ...]
    priors: dict[str, PriorSpec]
    losses: dict[str, LossSpec]
    structure: Structure
    covariates: Domains
    targets: dict[str, sp.Expr]

    @property
    def domains(self) -> Domains:
        """Of all that a component may use, each after those that its ends may name."""
        return {**self.constants, **self.covariates, **self.parameters, self.variable: self.support}

    @property
    def thresholds(self) -> list[sp.Symbol]:
        return [end for end in self.support.ends if end in self.parameters]

    def fail(self, key: str, cause: str) -> NoReturn:
        raise SpecError(f"{self.source}: {key}: {cause}")


THETA = sp.Symbol("theta", positive=True)
DECISION = sp.Symbol("d", positive=True)
