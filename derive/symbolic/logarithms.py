"""Rewriting a formula's logarithm so that it keeps its digits, however large its parts grow.

Positive quantities enter by their logarithms, which are symbols of their own. Sums and
differences become the functions of the runtime's `stable` module.
"""

from functools import reduce

import numpy as np
import sympy as sp
from sympy.codegen.cfunctions import expm1

from derive.spec.functions import Phi, betainc, complement, gammainc, gammaincc
from derive.spec.records import Domains, Spec
from derive.symbolic.bounds import Range, bounds
from derive.symbolic.canonical import factored

STABLE = {
    name: sp.Function(name, real=True)
    for name in (
        *("softplus", "log_softplus", "log_rise", "log_minus_log_rise", "log_ndtr"),
        *("log_minus_log_ndtr", "log_gamma", "log_gammainc", "log_gammaincc", "log_betainc"),
        *("log_difference", "logaddexp"),
    )
}
_LOG_OF = {
    "softplus": "log_softplus",
    "log_rise": "log_minus_log_rise",
    "log_ndtr": "log_minus_log_ndtr",
}


class Logarithms:
    def __init__(
        self, spec: Spec, simplex: list[sp.Symbol], hyperparameters: Domains | None = None
    ) -> None:
        x, (start, end) = spec.variable, spec.support.ends
        self._thresholds = spec.thresholds
        self.known: dict[sp.Expr, Range] = {}
        for symbol, domain in {**(hyperparameters or {}), **spec.domains}.items():
            self.known[symbol] = (
                bounds(domain.low, self.known)[0],
                bounds(domain.high, self.known)[1],
            )
        varying = [x, *spec.parameters, *spec.covariates]
        # Each quantity whose logarithm the runtime knows exactly, and the key for that.
        names = {symbol: "time" if symbol == x else symbol.name for symbol in self.known}
        texts = {symbol: names[symbol] for symbol in varying if self.known[symbol][0] >= 0}
        texts |= {1 - p: f"1 - {p}" for p in spec.parameters if self.known[p][1] == 1}
        if simplex:
            texts[1 - sp.Add(*simplex)] = " - ".join(["1", *map(str, simplex)])
        if start in spec.parameters:
            texts[x - start] = f"time - {start}"
        if end in spec.parameters or end == 1:
            texts[end - x] = f"{end} - time"
        self.logs = {
            quantity: sp.Symbol(f"log({text})", real=True) for quantity, text in texts.items()
        }
        self.keys = names | {symbol: symbol.name for symbol in self.logs.values()}
        self.quantities = {symbol: quantity for quantity, symbol in self.logs.items()}
        for quantity, symbol in self.logs.items():
            low, high = bounds(quantity, self.known)
            self.known[quantity] = max(low, 0.0), high
            with np.errstate(divide="ignore"):
                self.known[symbol] = np.log(max(low, 0.0)), np.log(high)

    def underlying(self, expression: sp.Expr) -> set[sp.Symbol]:
        """The spec's symbols that a rewritten expression depends on."""
        return set().union(
            *(self.quantities.get(s, s).free_symbols for s in expression.free_symbols)
        )

    def restored(self, expression: sp.Expr) -> sp.Expr:
        return expression.xreplace({symbol: sp.log(q) for symbol, q in self.quantities.items()})

    def sign(self, expression: sp.Expr) -> int:
        """0 where it is not known."""
        low, high = bounds(expression, self.known)
        return 1 if low >= 0 else -1 if high <= 0 else 0

    def of(self, e: sp.Expr) -> sp.Expr:
        """log |e|."""
        if e.is_number and not (e.is_Mul or e.is_Pow):
            return sp.log(abs(e)) if e != 0 else -sp.oo
        if e in self.logs or -e in self.logs:
            return self.logs[e if e in self.logs else -e]
        if e.is_Mul:
            return sp.Add(*map(self.of, e.args))
        if isinstance(e, sp.exp):
            return sp.Add(*map(self._exponent, sp.Add.make_args(e.exp)))
        if e.is_Pow:
            return (
                self._exponent(e.exp * sp.log(e.base))
                if e.base.is_number and not e.exp.is_number
                else self.value(e.exp) * self.of(e.base)
            )
        if e.is_Add:
            return self._of_sum(e)
        if (
            isinstance(e, sp.log)
            and (inner := self.of(e.args[0])) != e
            and not isinstance(inner, sp.log)
        ):
            return self.of(inner)
        return self._of_call(e)

    def _of_call(self, e: sp.Expr) -> sp.Expr:
        name, arguments = e.func.__name__, e.args
        if name in _LOG_OF:
            return STABLE[_LOG_OF[name]](*arguments)
        if isinstance(e, sp.Abs):
            return self.of(*arguments)
        if isinstance(e, Phi):
            return STABLE["log_ndtr"](self.value(*arguments))
        if isinstance(e, gammainc | gammaincc):
            return STABLE[f"log_{name}"](self.value(arguments[0]), self.of(arguments[1]))
        if isinstance(e, betainc):
            a, b, z = arguments
            return STABLE["log_betainc"](self.value(a), self.value(b), self.of(z), self.of(1 - z))
        if isinstance(e, sp.gamma) and self.sign(*arguments) > 0:
            return STABLE["log_gamma"](self.of(*arguments))
        if isinstance(e, sp.beta):
            return self.of(
                sp.gamma(arguments[0]) * sp.gamma(arguments[1]) / sp.gamma(sp.Add(*arguments))
            )
        return self._plainly(e)

    def _plainly(self, e: sp.Expr) -> sp.Expr:
        sign, value = self.sign(e), self.value(e)
        return sp.log(sign * value if sign else sp.Abs(value, evaluate=False), evaluate=False)

    def _of_sum(self, e: sp.Expr) -> sp.Expr:
        if (common := sp.factor_terms(e, clear=False)).is_Mul and not any(
            a in (e, -e) for a in common.args
        ):
            return self.of(common)
        signs = {term: self.sign(term) for term in e.args}
        if 0 in signs.values():
            return self._plainly(e)
        above, below = (
            sp.Add(*(term * side for term in e.args if signs[term] == side)) for side in (1, -1)
        )
        if above == 0 or below == 0:
            return reduce(_log_add, sorted(map(self.of, e.args), key=lambda log: log != 0))
        if not any(s in self.quantities for s in e.free_symbols):
            for one, other in ((above, below), (below, above)):
                if one == 1 and (twin := complement(other)) != 1 - other:
                    return self.of(twin)
            # As in 1 - z/(1 + z), a common denominator may do the subtraction exactly.
            if not (product := factored(e)).is_Add and all(
                map(self._is_definite, sp.Mul.make_args(product))
            ):
                return self.of(product)
        if below.is_number:
            above, below = below, above
        if not above.is_number:
            return STABLE["log_difference"](self.of(above), self.of(below))
        exponent = self.of(below / above)
        if not self.sign(exponent):
            return sp.log(above) + STABLE["log_difference"](0, exponent)
        rise = STABLE["log_rise"](self.of(exponent))
        return sp.log(above) + rise + (exponent if self.sign(exponent) > 0 else 0)

    def _is_definite(self, factor: sp.Expr) -> bool:
        base = factor.as_base_exp()[0]
        is_known = base in self.logs or -base in self.logs
        return not base.is_Add or is_known or {*map(self.sign, base.args)} in ({1}, {-1})

    def _exponent(self, term: sp.Expr) -> sp.Expr:
        """A term of an exponent. A product of positive things is formed from their logarithms."""
        sign = self.sign(term)
        is_plain = any(self.sign(f.as_base_exp()[0]) == 0 for f in sp.Mul.make_args(term))
        if not sign or is_plain or not term.free_symbols & self.logs.keys():
            return self.value(term)
        return sign * sp.exp(self.of(term), evaluate=False)

    def value(self, e: sp.Expr) -> sp.Expr:
        if e.is_Atom or e.is_number or e.func in STABLE.values():
            return e
        if isinstance(e, sp.log):
            return e if e.has(*self.quantities) else self.of(*e.args)
        if e.is_Add:
            if (e in self.logs or -e in self.logs) and e.has(*self._thresholds):
                return self.sign(e) * sp.exp(self.of(e), evaluate=False)
            constant, rest = e.as_coeff_Add()
            power = -rest / constant if constant else rest
            if constant and (
                isinstance(power, sp.exp) or (power.is_Pow and not power.exp.is_Integer)
            ):
                return -constant * expm1(self.of(power))
        if isinstance(e, Phi | gammainc | gammaincc | betainc | sp.exp) or (
            e.is_Pow and not e.exp.is_number
        ):
            return sp.exp(self.of(e), evaluate=False)
        return e.func(*map(self.value, e.args))


def _log_add(first: sp.Expr, second: sp.Expr) -> sp.Expr:
    return STABLE["softplus"](second) if first == 0 else STABLE["logaddexp"](first, second)
