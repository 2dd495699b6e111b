"""From a loss L(theta, d) to its Bayes rule and posterior risk, over moment symbols."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cache
from typing import NoReturn

import sympy as sp

from derive import catalog
from derive._deadline import deadline
from derive._errors import DeriveError, SpecError, choices
from derive._toml import read_table
from derive.spec.reader import read_losses
from derive.spec.records import DECISION, THETA, LossSpec
from derive.symbolic import probe
from derive.symbolic.canonical import factors, linear_form

_CLASS = (
    "What works: a smooth loss that is a sum of terms "
    "f(d) * theta**s * exp(c*theta) * log(theta)**k"
)


@dataclass(frozen=True)
class Moment:
    """E[theta**power * exp(-decay * theta) * log(theta)**logs]."""

    power: sp.Expr = sp.S.Zero
    decay: sp.Expr = sp.S.Zero
    logs: int = 0

    def integrand(self, theta: sp.Expr = THETA) -> sp.Expr:
        return theta**self.power * sp.exp(-self.decay * theta) * sp.log(theta) ** self.logs


@dataclass(frozen=True)
class Loss:
    stated: LossSpec
    moments: dict[sp.Symbol, Moment]
    rule: sp.Expr
    risk: sp.Expr

    @property
    def constants(self) -> list[sp.Symbol]:
        return [symbol for symbol, _ in self.stated.constants]

    def at(self, parameter: sp.Expr, decision: sp.Expr) -> sp.Expr:
        return self.stated.loss.xreplace({THETA: parameter, DECISION: decision})

    def replaced(self, names: Mapping[sp.Symbol, sp.Expr]) -> "Loss":
        """With other symbols, or numbers, for its constants."""
        pairs = ((c.xreplace(names), domain) for c, domain in self.stated.constants)
        constants = tuple(pair for pair in pairs if pair[0].is_Symbol)
        return Loss(
            replace(self.stated, loss=self.stated.loss.xreplace(names), constants=constants),
            {
                symbol: Moment(m.power.xreplace(names), m.decay.xreplace(names), m.logs)
                for symbol, m in self.moments.items()
            },
            self.rule.xreplace(names),
            self.risk.xreplace(names),
        )

    def with_values(self, values: Mapping[str, float]) -> "Loss":
        known = {symbol.name: (symbol, domain) for symbol, domain in self.stated.constants}
        numbers = {}
        for name, value in values.items():
            if name not in known:
                raise DeriveError(
                    f"the {self.stated.name} loss has no constant {name!r}; {choices(name, known)}"
                )
            symbol, domain = known[name]
            if not domain.contains(value) or (value == 0 and symbol in self.nonzero):
                raise DeriveError(f"the {self.stated.name} loss cannot take {name} = {value:g}")
            numbers[symbol] = sp.Rational(*Decimal(repr(value)).as_integer_ratio())
        return self.replaced(numbers)

    def in_expectations(self, parameter: sp.Expr, part: str) -> sp.Expr:
        """The `rule` or the `risk`, with each moment written as E(...)."""
        mean = sp.Function("E", positive=True)
        moments = {symbol: mean(m.integrand(parameter)) for symbol, m in self.moments.items()}
        return getattr(self, part).xreplace(moments)

    @property
    def any_sign(self) -> bool:
        """Whether it is defined where the quantity and the decision are negative."""
        loss = self.stated.loss
        powers = (power.exp for power in loss.atoms(sp.Pow) if power.base.has(THETA, DECISION))
        has_logs = any(log.has(THETA, DECISION) for log in loss.atoms(sp.log))
        return not has_logs and all(power.is_Integer and power > 0 for power in powers)

    @property
    def nonzero(self) -> list[sp.Symbol]:
        """The constants at whose zero the loss does not depend on the decision."""
        return [c for c in self.constants if not self.stated.loss.subs(c, 0).has(DECISION)]


@cache
def standard_losses() -> dict[str, Loss]:
    table = read_table(catalog.FOLDER / "losses.toml", SpecError)
    return {name: derive_loss(loss) for name, loss in read_losses(table.table("losses")).items()}


def derive_loss(stated: LossSpec) -> Loss:
    """Solve d/dd E[L(theta, d)] = 0, keep the root that is a minimum, and substitute it back."""
    late = SpecError(f"{stated.source}: losses.{stated.name}.loss: no rule was found in 60 seconds")
    with deadline(60, late):
        expected, moments = _expected_loss(stated)
        where = _trial_points(stated, moments)
        minima = [
            root
            for root in _roots(sp.diff(expected, DECISION))
            if probe.signs(root, where) == {1}
            and probe.signs(sp.diff(expected, DECISION, 2).subs(DECISION, root), where) == {1}
        ]
        if len(minima) != 1:
            _fail(stated, f"its expectation has no single minimum in closed form. {_CLASS}")
        rule = minima[0]
        risk = sp.expand(sp.powdenest(expected.subs(DECISION, rule), force=True), force=True)
        return Loss(stated, moments, rule, risk)


def _fail(stated: LossSpec, cause: str) -> NoReturn:
    raise SpecError(f"{stated.source}: losses.{stated.name}.loss: {cause}")


def _expected_loss(stated: LossSpec) -> tuple[sp.Expr, dict[sp.Symbol, Moment]]:
    symbols: dict[Moment, sp.Symbol] = {}
    expected = sp.S.Zero
    # `expand` would multiply exp(-theta) into a denominator such as v + w.
    divisors = {
        power: sp.Dummy()
        for power in stated.loss.atoms(sp.Pow)
        if power.base.is_Add and power.exp.is_negative and not power.has(THETA)
    }
    expanded = sp.expand_log(sp.expand(stated.loss.xreplace(divisors)), force=True)
    expanded = sp.expand_power_exp(expanded).xreplace({v: k for k, v in divisors.items()})
    for unknown, known in linear_form(expanded, [THETA]).items():
        moment = as_moment(unknown)
        if not isinstance(moment, Moment):
            _fail(stated, f"the factor {moment} has no posterior moment in closed form. {_CLASS}")
        if moment == Moment():
            expected += known
            continue
        sign = "real" if moment.logs else "positive"
        expected += known * symbols.setdefault(
            moment, sp.Symbol(f"_moment{len(symbols)}", **{sign: True})
        )
    return expected, {symbol: moment for moment, symbol in symbols.items()}


def as_moment(integrand: sp.Expr) -> Moment | sp.Expr:
    """The moment with this integrand in `THETA`, or else the factor that fits none."""
    power, decay, logs = sp.S.Zero, sp.S.Zero, 0
    for factor in factors(integrand) if integrand != 1 else []:
        base, exponent = factor.as_base_exp()
        slope = sp.expand(exponent * sp.log(base) / THETA)
        if base == THETA and not exponent.has(THETA, DECISION):
            power += exponent
        elif base == sp.log(THETA) and exponent.is_Integer and exponent > 0:
            logs += int(exponent)
        elif not slope.has(THETA, DECISION):
            decay -= slope
        else:
            return factor
    return Moment(power, decay, logs)


def _roots(slope: sp.Expr) -> list[sp.Expr]:
    real = sp.Dummy(real=True)
    powers = [power.exp for power in slope.atoms(sp.Pow) if power.base == DECISION]
    try:
        if not all(power.is_number for power in powers):
            # In log d, a symbolic power of d becomes an exponential, which `solve` can invert.
            logs = sp.solve(sp.expand(slope.subs(DECISION, sp.exp(real)) * sp.exp(real)), real)
            roots = [sp.exp(root) for root in logs]
        else:
            roots = sp.solve(slope, DECISION, check=False)
    except NotImplementedError:
        return []
    tidy = (sp.powdenest(sp.expand_log(root, force=True), force=True) for root in roots)
    return [root for root in tidy if not root.has(sp.LambertW, sp.I)]


def _trial_points(stated: LossSpec, moments: dict[sp.Symbol, Moment]) -> list[probe.Point]:
    """Moments of small discrete distributions, since arbitrary numbers need not be moments."""
    where = []
    for number, point in enumerate(probe.points(dict(stated.constants))):
        atoms = [sp.Rational(k * (number + 1), 10) for k in (3, 4, 7)]
        for symbol, moment in moments.items():
            point[symbol] = sum(probe.value(moment.integrand(atom), point) for atom in atoms) / 3
        where.append(point)
    return where
