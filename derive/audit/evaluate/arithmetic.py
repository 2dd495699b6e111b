"""The two number systems that formulas are evaluated in: float64, and 40 digits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import mpmath

from derive.audit.evaluate.errors import NoValueError

Number = Any  # a float, mpmath's untyped mpf, or inside an integral a KernelSum
MAX_MAGNITUDE = 1e6  # of an exponent, or of the argument of a gamma function
_MAX_EXACT_BINOMIAL = 3000
# Each sums a series in 40 digits, whichever arithmetic asks for it.
SERIES = ("polygamma", "lowergamma", "uppergamma", "gammainc", "betainc", "hyp1f1")


@dataclass(frozen=True, eq=False)
class Arithmetic:
    number: Callable[[Fraction], Number]
    power: Callable[[Number, Number], Number]
    functions: dict[str, Callable[..., Number]]
    tolerance: float
    cost: int  # of one operation, in float64 operations


_MP = mpmath.mp.clone()
_MP.dps = 40


def _modest(x: Number) -> Number:
    if not abs(x) < MAX_MAGNITUDE:
        raise OverflowError("a number is too large")
    return x


def _real(x: Number) -> Number:
    if isinstance(x, _MP.mpc):
        raise NoValueError("a value is complex")
    return x


def _binomial(n: Number, k: Number) -> Number:
    if k == int(k) and n == int(_modest(n)) and 0 <= n <= _MAX_EXACT_BINOMIAL:
        return math.comb(int(n), int(k)) if k >= 0 else 0
    return _MP.binomial(n, _modest(k))


def _no_value(*_: Number) -> Number:
    raise NoValueError("a stray bracket has no value")


_gamma = lru_cache(maxsize=20_000)(lambda x: _MP.gamma(_modest(x)))
_PRECISE: dict[str, Callable[..., Number]] = {
    "gamma": _gamma,
    "beta": lambda a, b: _gamma(a) * _gamma(b) / _gamma(a + b),
    "binom": lru_cache(maxsize=20_000)(lambda n, k: _MP.mpf(_binomial(n, k))),
    "factorial": lambda n: _gamma(n + 1),
    "exp": lambda x: _MP.exp(_modest(x)) if x > -MAX_MAGNITUDE else _MP.exp(-MAX_MAGNITUDE),
    "log": lambda x: _real(_MP.log(x)) if x else 1 / 0,
    "abs": abs,
    "square": lambda x: x,
    "polygamma": lambda k, x: _MP.psi(int(_modest(1e4 * k) / 1e4), _modest(x)),
    "lowergamma": lambda a, x: _real(_MP.gammainc(_modest(a), 0, _modest(x))),
    "uppergamma": lambda a, x: _real(_MP.gammainc(_modest(a), _modest(x))),
    "gammainc": lambda a, x: _real(_MP.gammainc(_modest(a), 0, _modest(x), regularized=True)),
    "betainc": lambda x, a, b: _real(_MP.betainc(_modest(a), _modest(b), 0, x, regularized=True)),
    "hyp1f1": lambda *arguments: _MP.hyp1f1(*map(_modest, arguments)),
    "infinity": lambda: _MP.inf,
    "pi": lambda: +_MP.pi,
    "stray": _no_value,
}
for _name in (*SERIES, "beta"):
    _PRECISE[_name] = lru_cache(maxsize=20_000, typed=True)(_PRECISE[_name])


def _rounded(function: Callable[..., Number]) -> Callable[..., float]:
    return lambda *arguments: float(function(*arguments))


@lru_cache(maxsize=20_000)
def _float_binomial(n: float, k: float) -> float:
    if n % 1 == 0 == k % 1:
        return float(_binomial(n, k))
    return math.gamma(n + 1) / math.gamma(k + 1) / math.gamma(n - k + 1)


PRECISE = Arithmetic(
    number=lambda value: _MP.mpf(value.numerator) / value.denominator,
    power=lru_cache(maxsize=50_000)(lambda base, power: _real(_MP.power(base, _modest(power)))),
    functions=_PRECISE,
    tolerance=1e-25,
    cost=20,
)
FLOAT = Arithmetic(
    number=float,
    power=math.pow,
    functions={
        **{name: _rounded(function) for name, function in _PRECISE.items()},
        "gamma": math.gamma,
        "beta": lambda a, b: math.gamma(a) * math.gamma(b) / math.gamma(a + b),
        "binom": _float_binomial,
        "square": lambda x: x,
        "exp": math.exp,
        "log": math.log,
    },
    tolerance=1e-8,
    cost=1,
)
