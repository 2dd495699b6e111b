"""Printing SymPy expressions as NumPy code that keeps its digits."""

import builtins
import keyword
from collections.abc import Iterable
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p
from sympy.printing.str import StrPrinter

from derive._errors import SpecError

_FUNCTIONS = {
    **{name: f"np.{name}" for name in ("exp", "log", "expm1", "log1p", "sinh", "cosh", "tanh")},
    **{name: f"np.arc{name[1:]}" for name in ("atan", "asin", "asinh", "atanh")},
    **{name: f"special.{name}" for name in ("gamma", "beta", "erf", "erfi")},
    "loggamma": "special.gammaln",
    "Abs": "np.abs",
    "sign": "np.sign",
}
_TEMPLATE_NAMES = {
    *("np", "special", "moments", "centre", "value", "risk", "posterior", "batch", "simulate"),
    *("Component", "Domain", "Kernel", "Law", "Loss", "Model", "Prior", "Rate", "Term", "Value"),
    *("l", "O", "I"),  # too like digits
}


class CodePrinter(StrPrinter):  # type: ignore[misc]
    """Prints the spec's symbols under their own names, unless Python or the template needs one."""

    def __init__(self, symbols: Iterable[sp.Symbol] = ()) -> None:
        super().__init__()
        self._taken = {symbol.name for symbol in symbols}

    def identifier(self, name: str) -> str:
        if not (keyword.iskeyword(name) or name in _TEMPLATE_NAMES or hasattr(builtins, name)):
            return name
        name += "_"
        while name in self._taken:
            name += "_"
        return name

    def code(self, expression: sp.Expr) -> str:
        return str(self.doprint(_stable(sp.S(expression))))

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return self.identifier(symbol.name)

    def _print_Verbatim(self, symbol: "Verbatim") -> str:
        return str(symbol.name)

    def _print_Function(self, call: sp.Function) -> str:
        name = call.func.__name__
        if name not in _FUNCTIONS:
            raise SpecError(f"{call} cannot be written in NumPy; restate the model without {name}")
        return f"{_FUNCTIONS[name]}({self.stringify(call.args, ', ')})"

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if abs(power.exp) == sp.S.Half:
            root = f"np.sqrt({self._print(power.base)})"
            return root if power.exp > 0 else f"1/{root}"
        return str(super()._print_Pow(power, True))

    def _print_Integer(self, number: sp.Integer) -> str:
        return str(number.p) if abs(number.p) < 2**53 else repr(float(number))

    def _print_Pi(self, _: Any) -> str:
        return "np.pi"

    def _print_Exp1(self, _: Any) -> str:
        return "np.e"

    def _print_Infinity(self, _: Any) -> str:
        return "np.inf"

    def _print_NegativeInfinity(self, _: Any) -> str:
        return "-np.inf"

    def _print_NaN(self, _: Any) -> str:
        return "np.nan"


class Verbatim(sp.Symbol):  # type: ignore[misc]
    """A piece of the template's own code, standing in an expression."""


def _stable(expression: sp.Expr) -> sp.Expr:
    """Use expm1 and log1p wherever an exposure would otherwise cancel near its zero."""
    if not expression.args:
        return expression
    if expression.is_Add:
        for term in expression.args:
            for growing in sp.Mul.make_args(term):
                base, exponent = growing.as_base_exp()
                scale = term / growing
                is_power = not exponent.is_Integer or (exponent != 1 and base.is_Add)
                if is_power and not growing.is_number and -scale in expression.args:
                    logarithm = _stable(exponent * sp.log(base))
                    return _stable(scale) * expm1(logarithm) + _stable(expression - term + scale)
    if isinstance(expression, sp.log) and sp.S.One in sp.Add.make_args(expression.args[0]):
        small = expression.args[0] - 1
        if not small.has(sp.exp):
            return log1p(_stable(small))
    return expression.func(*map(_stable, expression.args))
