"""A derived rule and risk, restated over the moments that the runtime computes stably."""

from dataclasses import dataclass

import sympy as sp
from sympy.codegen.cfunctions import expm1

from derive.codegen.python import CodePrinter, Verbatim
from derive.symbolic.losses import Loss, Moment

_MEAN = Moment(sp.S.One)


@dataclass(frozen=True)
class LossCode:
    name: str
    stated: str
    arguments: list[str]
    constants: dict[str, str]
    nonzero: list[str]
    value: str
    risk: str
    needs_mean: bool
    any_sign: bool


def loss_code(loss: Loss) -> LossCode:
    printer = CodePrinter(loss.constants)
    # Asking for the mean by name refuses where it is infinite; the centre always exists.
    has_mean = _MEAN in loss.moments.values()
    centre = Verbatim("moments.mean" if has_mean else "moments.centre", positive=True)

    def call(method: str, *arguments: sp.Expr) -> Verbatim:
        listed = list(arguments)
        while len(listed) > 1 and listed[-1] == 0:
            listed.pop()
        return Verbatim(f"moments.{method}({', '.join(map(printer.code, listed))})", real=True)

    def restated(moment: Moment, centred: bool) -> sp.Expr:
        tilt = (moment.power, moment.decay)
        if tilt in ((0, 0), (1, 0)):
            size = (
                centre**moment.power
                if has_mean or tilt == (0, 0)
                else sp.exp(call("log_moment", 1))
            )
        elif centred:
            size = Moment(*tilt).integrand(centre) * sp.exp(call("gap", *tilt))
        else:
            size = sp.exp(call("log_moment", *tilt))
        deviations = [1, *(call("log_deviation", k, *tilt) for k in range(1, moment.logs + 1))]
        return size * sum(
            sp.binomial(moment.logs, k) * sp.log(centre) ** (moment.logs - k) * deviation
            for k, deviation in enumerate(deviations)
        )

    def over_runtime(formula: sp.Expr, centred: bool) -> sp.Expr:
        replaced = formula.xreplace({s: restated(m, centred) for s, m in loss.moments.items()})
        expanded = sp.expand(sp.powdenest(replaced, force=True), force=True)
        return sp.powsimp(expanded, combine="exp", deep=True)

    return LossCode(
        name=loss.stated.name,
        stated=str(loss.stated.loss),
        arguments=[printer.identifier(constant.name) for constant in loss.constants],
        constants=printer.domains(loss.stated.constants),
        nonzero=[constant.name for constant in loss.nonzero],
        value=printer.code(over_runtime(loss.rule, centred=False)),
        risk=printer.code(_without_leading_order(over_runtime(loss.risk, centred=True))),
        needs_mean=has_mean,
        any_sign=loss.any_sign,
    )


def _without_leading_order(risk: sp.Expr) -> sp.Expr:
    """Write exp(gaps) as 1 + expm1(gaps), so the ones cancel here, not in floating point."""
    total = sp.S.Zero
    for term in sp.Add.make_args(risk):
        gaps = [symbol for symbol in term.free_symbols if symbol.name.startswith("moments.gap")]
        exponent = sp.Add(*(f.args[0] for f in sp.Mul.make_args(term) if isinstance(f, sp.exp)))
        small = sp.Add(*(part for part in sp.Add.make_args(exponent) if part.has(*gaps)))
        rest = sp.powsimp(term * sp.exp(-small), combine="exp")
        total += rest + rest * expm1(small)
    return sp.factor_terms(total)
