"""Printed integrals over parameters, done exactly at a numeric point.

The integrand is evaluated with each variable of integration left as a symbol. Its value is then
a sum of products of kernels z**power * exp(-rate * z**q), which integrate term by term.
"""

import math
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

from derive.audit.evaluate.arithmetic import Arithmetic, Number
from derive.audit.evaluate.budget import spend
from derive.audit.evaluate.errors import NoValueError, UnsupportedError

REST = "#rest"  # one minus the free weights
_MAX_TERMS = 3000
_STEPS_PER_TERM = 100


class _Factor(NamedTuple):
    name: str
    power: Number = 0
    rate: Number = 0
    q: Number = 1


_Product = tuple[_Factor, ...]


@dataclass(frozen=True)
class KernelSum:
    terms: dict[_Product, Number]
    weights: tuple[str, ...]

    @staticmethod
    def symbol(name: str, weights: tuple[str, ...]) -> "KernelSum":
        return KernelSum({(_Factor(name, 1),): 1}, weights)

    def _of(self, pairs: list[tuple[_Product, Number]]) -> "KernelSum":
        terms: dict[_Product, Number] = {}
        for product, coefficient in pairs:
            terms[product] = terms.get(product, 0) + coefficient
        if len(terms) > _MAX_TERMS:
            raise UnsupportedError
        return replace(self, terms={product: c for product, c in terms.items() if c != 0})

    def __add__(self, other: Number) -> "KernelSum":
        spend(len(self.terms) * _STEPS_PER_TERM)
        return self._of([*self.terms.items(), *_terms(other)])

    def __mul__(self, other: Number) -> "KernelSum":
        spend(len(self.terms) * len(_terms(other)) * _STEPS_PER_TERM)
        return self._of(
            [(_merged(p + o), c * d) for p, c in self.terms.items() for o, d in _terms(other)]
        )

    __radd__, __rmul__ = __add__, __mul__

    def __neg__(self) -> "KernelSum":
        return self * -1

    def __truediv__(self, other: Number) -> "KernelSum":
        return self.__mul__(other**-1)

    def __rtruediv__(self, other: Number) -> "KernelSum":
        return (self**-1).__mul__(other)

    def __pow__(self, exponent: Number) -> "KernelSum":
        rest: dict[_Product, Number] = {(): 1, **{(_Factor(w, 1),): -1 for w in self.weights}}
        if self.weights and self.terms == rest:
            return replace(self, terms={(_Factor(REST, exponent),): 1})
        if len(self.terms) == 1:
            [(product, coefficient)] = self.terms.items()
            if coefficient < 0 and exponent != int(exponent):
                raise UnsupportedError
            raised = (f._replace(power=f.power * exponent, rate=f.rate * exponent) for f in product)
            return replace(self, terms={_merged(tuple(raised)): coefficient**exponent})
        if exponent != int(exponent) or not 0 <= exponent <= 60:
            raise UnsupportedError
        return math.prod([self] * int(exponent), start=replace(self, terms={(): 1}))

    def exponential(self, arithmetic: Arithmetic) -> "KernelSum":
        coefficient, factors = 1, []
        for product, value in self.terms.items():
            if len(product) > 1 or any(factor.rate for factor in product):
                raise UnsupportedError
            factors += [_Factor(factor.name, 0, -value, factor.power) for factor in product]
            coefficient *= 1 if product else arithmetic.functions["exp"](value)
        return replace(self, terms={_merged(tuple(factors)): coefficient})

    def integral(
        self, names: list[str], low: Number, high: Number, arithmetic: Arithmetic
    ) -> Number:
        """Over one rate from `low` to `high`, or over all the weights."""
        pairs = []
        for product, coefficient in self.terms.items():
            own = {factor.name: factor for factor in product}
            if names[0] in self.weights:
                if len(names) < len(self.weights) or (low, high) != (0, 1):
                    raise UnsupportedError
                shapes = [own.pop(name, _Factor(name)) for name in (*names, REST)]
                value = _dirichlet(shapes, arithmetic)
            else:
                value = _gamma(own.pop(names[0], _Factor(names[0])), low, high, arithmetic)
            pairs.append((tuple(own.values()), coefficient * value))
        result = self._of(pairs)
        return result if any(result.terms) else result.terms.get((), 0)


def _terms(value: Number) -> list[tuple[_Product, Number]]:
    return list(value.terms.items()) if isinstance(value, KernelSum) else [((), value)]


def _merged(factors: _Product) -> _Product:
    merged: dict[str, _Factor] = {}
    for new in factors:
        old = merged.get(new.name, _Factor(new.name))
        if old.rate and new.rate and old.q != new.q:
            raise UnsupportedError
        rate = old.rate + new.rate
        q = (new.q if new.rate else old.q) if rate else 1
        merged[new.name] = _Factor(new.name, old.power + new.power, rate, q)
    return tuple(sorted(factor for factor in merged.values() if factor.power or factor.rate))


def _dirichlet(factors: list[_Factor], arithmetic: Arithmetic) -> Number:
    gamma = arithmetic.functions["gamma"]
    if any(factor.rate for factor in factors):
        raise UnsupportedError
    if any(factor.power <= -1 for factor in factors):
        raise NoValueError("an integral diverges")
    return math.prod(gamma(f.power + 1) for f in factors) / gamma(sum(f.power + 1 for f in factors))


def _gamma(factor: _Factor, low: Number, high: Number, arithmetic: Arithmetic) -> Number:
    shape = (factor.power + 1) / factor.q
    whole = low == 0 and high == math.inf
    if factor.rate <= 0 or shape <= 0 or low < 0 or high < 0:
        raise NoValueError("an integral diverges") if whole else UnsupportedError

    def below(limit: Number) -> Number:
        if limit in (0, math.inf):
            return int((limit == 0) == (factor.q < 0))
        return arithmetic.functions["gammainc"](shape, factor.rate * limit**factor.q)

    scale = arithmetic.functions["gamma"](shape) / factor.rate**shape / factor.q
    return scale * (below(high) - below(low))


@cache
def with_symbols(arithmetic: Arithmetic) -> Arithmetic:
    """The same arithmetic, able to take a `KernelSum` where that stays one."""

    def lifted(name: str) -> Number:
        def function(*arguments: Number) -> Number:
            if name == "square" or not any(isinstance(a, KernelSum) for a in arguments):
                return arithmetic.functions[name](*arguments)
            if name != "exp":
                raise UnsupportedError
            return arguments[0].exponential(arithmetic)

        return function

    functions = {name: lifted(name) for name in arithmetic.functions}

    def power(base: Number, exponent: Number) -> Number:
        if isinstance(exponent, KernelSum):
            return functions["exp"](exponent * functions["log"](base))
        return base**exponent if isinstance(base, KernelSum) else arithmetic.power(base, exponent)

    return replace(arithmetic, power=power, functions=functions)
