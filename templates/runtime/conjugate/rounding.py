"""Evaluating a user's function where floating point would lose its digits.

An exposure such as -log(1 - exp(-x)) cancels somewhere however it is written. So its rounding
error is tracked, and the few points where that matters are redone in decimal arithmetic.
"""

import decimal
import math
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from ..numerics import Function, Value, quiet

_TOLERANCE = 1e-13
_DIGITS = (40, 120, 400, 1000)
_NEGLIGIBLE = Decimal("1e-330")


class Arithmetic:
    """The elementary functions, over floats or decimals."""

    def __init__(self, functions: dict[str, Function], exact: Function, least: Value) -> None:
        self.functions, self.exact, self._least = functions, exact, least

    def number(self, value: Value) -> "Rounded":
        return value if isinstance(value, Rounded) else Rounded(self, self.exact(value), 0)

    def rounded(self, value: Value, inherited: Value) -> "Rounded":
        return Rounded(self, value, inherited + abs(value) + self._least)

    def _call(self, name: str, argument: Value, slope: Callable[..., Value]) -> "Rounded":
        z = self.number(argument)
        value = self.functions[name](z.value)
        return self.rounded(value, abs(slope(z.value, value)) * z.error)

    def exp(self, z: Value) -> "Rounded":
        return self._call("exp", z, lambda _, value: value)

    def log(self, z: Value) -> "Rounded":
        return self._call("log", z, lambda z, _: 1 / z)

    def expm1(self, z: Value) -> "Rounded":
        if "expm1" not in self.functions:
            return self.exp(z) - 1
        return self._call("expm1", z, lambda _, value: value + 1)

    def log1p(self, z: Value) -> "Rounded":
        if "log1p" not in self.functions:
            return self.log(z + 1)
        return self._call("log1p", z, lambda z, _: 1 / (1 + z))

    def sqrt(self, z: Value) -> "Rounded":
        return self.number(z) ** 0.5

    def abs(self, z: Value) -> "Rounded":
        z = self.number(z)
        return Rounded(self, abs(z.value), z.error)


class Rounded:
    """A value, and a first-order bound on its absolute error in units of the round-off."""

    def __init__(self, arithmetic: Arithmetic, value: Value, error: Value) -> None:
        self._in, self.value, self.error = arithmetic, value, error

    def __neg__(self) -> "Rounded":
        return Rounded(self._in, -self.value, self.error)

    def __add__(self, other: Value) -> "Rounded":
        b = self._in.number(other)
        return self._in.rounded(self.value + b.value, self.error + b.error)

    def __sub__(self, other: Value) -> "Rounded":
        return self + -self._in.number(other)

    def __mul__(self, other: Value) -> "Rounded":
        b = self._in.number(other)
        inherited = abs(b.value) * self.error + abs(self.value) * b.error
        return self._in.rounded(self.value * b.value, inherited)

    def __truediv__(self, other: Value) -> "Rounded":
        b = self._in.number(other)
        value = self.value / b.value
        return self._in.rounded(value, (self.error + abs(value) * b.error) / abs(b.value))

    def __pow__(self, other: Value) -> "Rounded":
        b = self._in.number(other)
        value, relative = self.value**b.value, abs(b.value / self.value) * self.error
        if np.any(b.error):
            relative += abs(self._in.functions["log"](self.value)) * b.error
        return self._in.rounded(value, abs(value) * relative)

    __radd__, __rmul__ = __add__, __mul__

    def __rsub__(self, other: Value) -> "Rounded":
        return self._in.number(other) - self

    def __rtruediv__(self, other: Value) -> "Rounded":
        return self._in.number(other) / self

    def __rpow__(self, other: Value) -> "Rounded":
        return self._in.number(other) ** self


_FLOATS = Arithmetic(
    {"exp": np.exp, "log": np.log, "expm1": np.expm1, "log1p": np.log1p},
    lambda value: np.asarray(value, float),
    np.finfo(float).tiny,  # below it the round-off no longer shrinks
)
_DECIMALS = Arithmetic({"exp": Decimal.exp, "log": Decimal.ln}, Decimal, 0)


def with_rounding_control(
    formula: Callable[..., Rounded], *constants: float, scale: int = 0
) -> Function:
    """`formula(arithmetic, x, *constants)` as a function of x, good to 1e-13 of |it| + scale."""

    def evaluate(arithmetic: Arithmetic, x: Value) -> Rounded:
        return formula(arithmetic, *map(arithmetic.number, (x, *constants)))

    @lru_cache(maxsize=4096)
    def in_decimals(x: float) -> float:
        for digits in _DIGITS:
            context = decimal.Context(
                digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[]
            )
            with decimal.localcontext(context):
                found = evaluate(_DECIMALS, x)
                allowed = (abs(found.value) + scale) * Decimal(_TOLERANCE) + _NEGLIGIBLE
                if found.error * Decimal(10) ** (1 - digits) < allowed:
                    break
        return float(found.value)

    @quiet
    def function(x: Value) -> Value:
        x = np.asarray(x, float)
        found = evaluate(_FLOATS, x)
        value = np.array(found.value)
        is_good = found.error * math.ulp(0.5) < (abs(value) + scale) * _TOLERANCE
        if (doubtful := ~is_good & np.isfinite(x)).any():
            points, places = np.unique(x[doubtful], return_inverse=True)
            value[doubtful] = np.array([*map(in_decimals, points.tolist())])[places]
        return value[()]

    return function
